"""The text that ends a run."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence

from otusep._base.names import counted
from otusep._questions.separate.validation import Validation
from otusep._report.summary import Conclusion

NAMED_OTUS = 12


def describe(
    conclusion: Conclusion,
    taxa: Mapping[str, str],
    signature: str,
    validations: Mapping[str, Validation],
    noun: str,
) -> Iterator[str]:
    """One model's lines. `signature` is that statement, and `validations` are by study."""
    row = conclusion.summary
    covariates = row.covariates.replace(",", ", ")
    adjusted = f"adjusted for {covariates}" if covariates else "no covariates"
    yield f"Model {row.model} ({adjusted}; {row.n_samples} samples, {counted(row.n_otus, noun)})"
    verdict = conclusion.verdict
    yield _item("verdict", verdict.statement)
    if verdict.found:
        yield _item(f"{len(verdict.found):,} found", _names(verdict.found, taxa))
    if verdict.prior:
        yield _item("prior", verdict.prior)
    yield _item(f"{row.k} selected", _names(conclusion.selected, taxa))
    level = f"{100 * row.confidence:g}%"
    intervals = f"{level} {row.ci_method} interval {row.ci_low:.3f} to {row.ci_high:.3f}"
    if row.ci_method != "joint":
        intervals += f"; joint {row.joint_ci_low:.3f} to {row.joint_ci_high:.3f}"
    yield _item("separability", f"{row.separability:.3f} ({intervals})")
    gain = _estimate(row.gain, row.gain_ci_low, row.gain_ci_high)
    yield _item("gain", f"{gain} over a baseline of {row.baseline_auc:.3f}")
    if not math.isnan(row.cv_separability):
        held_out = f"{row.cv_separability:.3f} against a baseline of {row.cv_baseline:.3f}"
        yield _item("held out", held_out)
    yield _item("signature", signature)
    yield _item("predictor", conclusion.prediction)
    for study, other in validations.items():
        result = "no pair to score"
        if other.n_otus_found > 1:
            result = _estimate(other.separability, other.ci_low, other.ci_high)
            result += f" against a baseline of {other.baseline_auc:.3f}"
        found = f"{other.n_otus_found} of {counted(other.n_otus_selected, noun)} found"
        if not math.isnan(other.predictor_auc):
            limits = other.predictor_ci_low, other.predictor_ci_high
            found += f"; predictor {_estimate(other.predictor_auc, *limits)}"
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
        separability = _estimate(row.separability, row.ci_low, row.ci_high)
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
        names = _names([otu for otu in lists[-1] if otu in common], taxa)
        yield _item(f"{len(common):,} {word}", names) if common else f"  none {word}"
    yield "summary.txt describes each model in full."


def _item(name: str, content: str) -> str:
    return textwrap.fill(content, 100, initial_indent=f"  {name:<13} ", subsequent_indent=" " * 16)


def _estimate(value: float, low: float, high: float) -> str:
    return f"{value:.3f} ({low:.3f} to {high:.3f})"


def _names(otus: list[str], taxa: Mapping[str, str]) -> str:
    more = f", and {len(otus) - NAMED_OTUS} more" if len(otus) > NAMED_OTUS else ""
    return ", ".join(_name(otu, taxa.get(otu, "")) for otu in otus[:NAMED_OTUS]) + more


def _name(otu: str, taxon: str) -> str:
    if taxon and (taxon in otu or ";" in otu):  # the id is the name or its lineage
        return taxon
    short = otu if len(otu) <= 60 else f"{otu[:12]}…{otu[-8:]}"
    return f"{taxon} ({short})" if taxon else short
