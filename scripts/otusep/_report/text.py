"""The text that ends a run."""

import math
from collections.abc import Iterator, Mapping, Sequence

from otusep._base.notice import Notice
from otusep._base.wording import counted, estimate, named_taxa
from otusep._model.layout import labelled
from otusep._questions.separate.validation import Validation
from otusep._report.summary import Conclusion


def describe(
    conclusion: Conclusion,
    validations: Mapping[str, Validation],
    noun: str,
    serious: Sequence[Notice] = (),
) -> Iterator[str]:
    """One model's lines, in the report's order. `validations` are by study."""
    facts = conclusion.facts
    adjusted = f"adjusted for {', '.join(facts.covariate_names)}" if facts.covariates else ""
    sizes = f"{counted(facts.n_samples, 'sample')}, {counted(facts.n_otus, noun)}"
    yield f"Model {facts.name} ({adjusted or 'no covariates'}; {sizes})"
    yield from (labelled(*line) for line in facts.layout.in_short())
    yield from (f"Warning: {notice}" for notice in serious)
    for answer in conclusion.answers.values():
        yield from (labelled(*line) for line in answer.lines)
    for study, other in validations.items():
        result = "no pair to score"
        if other.n_otus_found > 1:
            result = estimate(other.separability, other.ci_low, other.ci_high)
            result += f" against a baseline of {other.baseline_auc:.3f}"
        found = f"{other.n_otus_found} of {counted(other.n_otus_selected, noun)} found"
        if not math.isnan(other.predictor_auc):
            limits = other.predictor_ci_low, other.predictor_ci_high
            found += f"; predictor {estimate(other.predictor_auc, *limits)}"
        yield labelled("validation", f"{study}: {result}; {found}")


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
        cells = [f"{row.n_found:,.0f}", f"{row.predictor_auc:.3f}", f"{row.k:,}", held_out]
        cells += [f"{value:.3f}" for value in (row.cv_baseline, *elsewhere)]
        shown = ["–" if cell.startswith("nan") else cell for cell in cells]
        table.append([row.model, *shown, row.covariates.replace(",", ", ") or "–"])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    yield from ("  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table)
    yield "\nIn every model:"
    for word, lists in (
        ("found", [conclusion.verdict.found for conclusion in conclusions]),
        ("selected", [conclusion.selected for conclusion in conclusions]),
    ):
        common = set(lists[0]).intersection(*lists)
        names = named_taxa([otu for otu in lists[-1] if otu in common], taxa)
        yield labelled(f"{len(common):,} {word}", names) if common else f"  none {word}"
    yield "summary.txt describes each model in full."
