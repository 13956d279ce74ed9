"""The text that ends a run."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence

from otusep._base.wording import counted, estimate, named_taxa
from otusep._questions.separate.validation import Validation
from otusep._report.summary import Conclusion


def describe(
    conclusion: Conclusion,
    validations: Mapping[str, Validation],
    noun: str,
) -> Iterator[str]:
    """One model's lines. `validations` are by study."""
    row = conclusion.summary
    covariates = row.covariates.replace(",", ", ")
    adjusted = f"adjusted for {covariates}" if covariates else "no covariates"
    yield f"Model {row.model} ({adjusted}; {row.n_samples} samples, {counted(row.n_otus, noun)})"
    for answer in conclusion.answers.values():
        yield from (_item(*line) for line in answer.lines)
    for study, other in validations.items():
        result = "no pair to score"
        if other.n_otus_found > 1:
            result = estimate(other.separability, other.ci_low, other.ci_high)
            result += f" against a baseline of {other.baseline_auc:.3f}"
        found = f"{other.n_otus_found} of {counted(other.n_otus_selected, noun)} found"
        if not math.isnan(other.predictor_auc):
            limits = other.predictor_ci_low, other.predictor_ci_high
            found += f"; predictor {estimate(other.predictor_auc, *limits)}"
        yield _item("validation", f"{study}: {result}; {found}")


def overview(
    conclusions: Sequence[Conclusion],
    taxa: Mapping[str, str],
    validations: Mapping[str, Mapping[str, Validation]],
) -> Iterator[str]:
    """Several models in a few lines. `validations` are by study and then model."""
    heading = ["model", "found", "selected", "separability", "held out", "baseline", "predictor"]
    table = [[*heading, *(f"predictor in {study}" for study in validations), "adjusted for"]]
    for row in (conclusion.summary for conclusion in conclusions):
        separability = estimate(row.separability, row.ci_low, row.ci_high)
        baseline = row.baseline_auc if math.isnan(row.cv_baseline) else row.cv_baseline
        elsewhere = [results[row.model].predictor_auc for results in validations.values()]
        figures = (row.cv_separability, baseline, row.predictor_auc, *elsewhere)
        cells = [f"{row.n_found:,.0f}", f"{row.k:,}", separability, *map("{:.3f}".format, figures)]
        shown = ["–" if cell == "nan" else cell for cell in cells]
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
        yield _item(f"{len(common):,} {word}", names) if common else f"  none {word}"
    yield "summary.txt describes each model in full."


def _item(name: str, content: str) -> str:
    return textwrap.fill(content, 100, initial_indent=f"  {name:<13} ", subsequent_indent=" " * 16)
