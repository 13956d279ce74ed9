"""The text that ends a run."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

from otusep._base.notice import Notice
from otusep._base.wording import counted, estimate, named_taxa
from otusep._model.layout import labelled
from otusep._questions.separate.validation import Validation
from otusep._report.summary import Conclusion

SCREEN = 40  # lines. A longer closing text is shown in brief, and summary.txt has it whole.
# In brief, there are so many lists of taxa at most, and so many lines for a list or another entry.
MOST_LISTS, LIST_LINES, ENTRY_LINES = 4, 2, 3
# The labels of the lines that it leaves out.
DETAILS = ("", "units", "time", "other tests", "higher ranks", "gain", "prior")


def describe(
    conclusion: Conclusion,
    validations: Mapping[str, Validation],
    noun: str,
    serious: Sequence[Notice] = (),
    brief: bool = False,
) -> Iterator[str]:
    """Write one model's lines, in the report's order. `validations` are by study."""
    facts, n_tested = conclusion.facts, len(conclusion.answers["differ"].detail.otus)
    adjusted = f"adjusted for {', '.join(facts.covariate_names)}" if facts.covariates else ""
    sizes = f"{counted(facts.n_samples, 'sample')}, {counted(n_tested, noun)}"
    write = _in_brief if brief else _in_full
    yield f"Model {facts.name} ({adjusted or 'no covariates'}; {sizes})"
    yield from write(facts.layout.in_short())
    yield from (f"Warning: {notice}" for notice in serious)
    for answer in conclusion.answers.values():
        is_off = not answer.methods.sentences and answer.detail is None
        yield from write([] if brief and is_off else answer.lines)
    for study, other in validations.items():
        yield labelled("validation", f"{study}: {'; '.join(_validated(other, noun))}")


def _validated(other: Validation, noun: str) -> Iterator[str]:
    if other.n_otus_found > 1:
        result = estimate(other.separability, other.ci_low, other.ci_high)
        yield f"{result} against a baseline of {other.baseline_auc:.3f}"
    elif other.n_otus_selected:
        yield "no pair to score"
    if other.n_otus_selected:
        yield f"{other.n_otus_found} of {counted(other.n_otus_selected, noun)} found"
    if not math.isnan(other.predictor_auc):
        limits = other.predictor_ci_low, other.predictor_ci_high
        yield f"predictor {estimate(other.predictor_auc, *limits)}"
    elif not other.n_otus_selected:
        yield "nothing to score"


def _in_full(lines: Sequence[tuple[str, str]]) -> Iterator[str]:
    return (labelled(*line) for line in lines)


def _in_brief(lines: Sequence[tuple[str, str]]) -> Iterator[str]:
    """Leave out the details, and cut lists after a taxon and all else after a sentence."""
    n_lists = 0
    for label, text in lines:
        if label.endswith((" found", " selected")):
            n_lists += 1
            if n_lists <= MOST_LISTS:
                words, colon, names = text.rpartition(": ")
                first, *others = names.split(", ")
                yield _cut(label, [words + colon + first, *others], ", ", LIST_LINES)
            elif n_lists == MOST_LISTS + 1:
                yield labelled("", "…")
        elif label not in DETAILS:
            yield _cut(label, re.split(r"(?<=\.) (?=[A-Z0-9])", text), " ", ENTRY_LINES)


def _cut(label: str, parts: Sequence[str], joint: str, most_lines: int) -> str:
    """Write as many of the parts as fit in so many lines, and the first in any case."""
    for count in range(len(parts), 0, -1):
        shown = parts if count == len(parts) else [*parts[:count], "…"]
        if (text := labelled(label, joint.join(shown))).count("\n") < most_lines:
            break
    return text


def overview(
    conclusions: Sequence[Conclusion],
    taxa: Mapping[str, str],
    validations: Mapping[str, Mapping[str, Validation]],
) -> Iterator[str]:
    """Several models side by side. `validations` are by study and then model."""
    heading = ["model", "found", "predictor", "selected", "held-out S", "its baseline"]
    table = [[*heading, *(f"predictor in {study}" for study in validations), "adjusted for"]]
    for row in (conclusion.summary for conclusion in conclusions):
        held_out = estimate(row.cv_separability, row.cv_ci_low, row.cv_ci_high)
        elsewhere = [results[row.model].predictor_auc for results in validations.values()]
        cells = [f"{row.n_found:,.0f}", f"{row.predictor_auc:.3f}", f"{row.k:,.0f}", held_out]
        cells += [f"{value:.3f}" for value in (row.cv_baseline, *elsewhere)]
        shown = ["–" if cell.startswith("nan") else cell for cell in cells]
        table.append([row.model, *shown, row.covariates.replace(",", ", ") or "–"])
    filled = [column for column in zip(*table, strict=True) if set(column[1:]) != {"–"}]
    table = [list(cells) for cells in zip(*filled, strict=True)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    yield from ("  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table)
    yield "\nIn every model:"
    for word, lists in (
        ("found", [conclusion.verdict.found for conclusion in conclusions]),
        ("selected", [conclusion.selected for conclusion in conclusions]),
    ):
        if word == "selected" and not any(lists):
            continue  # the search is off
        common = set(lists[0]).intersection(*lists)
        names = named_taxa([otu for otu in lists[-1] if otu in common], taxa)
        yield labelled(f"{len(common):,} {word}", names) if common else f"  none {word}"
    yield "summary.txt describes each model in full."
