"""The text that ends a run."""

import math
import textwrap
from collections.abc import Iterator, Mapping

from otusep._prepare.names import counted
from otusep._results.summary import Conclusion
from otusep._separability.validation import Validation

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
