"""One model's row of summary.tsv, and its verdict."""

from dataclasses import dataclass

import numpy as np

from otusep._prepare.design import Model
from otusep._separability.joint_variance import interval
from otusep._separability.uncertainty import Separability


@dataclass(frozen=True)
class Summary:
    """The fields are the columns, which docs/results.md explains. NaN is what was turned off."""

    model: str
    covariates: str
    n_samples: int
    n_otus: int
    k: int
    separability: float
    se: float
    ci_low: float
    ci_high: float
    ci_method: str
    baseline_auc: float
    gain: float
    p_value: float
    p_separability: float
    cv_separability: float
    cv_baseline: float
    otus: str
    k_knee: int
    confidence: float
    rho: float
    joint_se: float
    joint_ci_low: float
    joint_ci_high: float
    gain_se: float
    gain_ci_low: float
    gain_ci_high: float
    n_permutations: int
    n_unconverged: int
    verdict: str  # "evidence", "no evidence" or "not tested"


@dataclass(frozen=True)
class Conclusion:
    """A model's summary, with what the closing text and the report say beside it."""

    summary: Summary
    statement: str  # the verdict as a plain sentence
    selected: list[str]
    replicates: dict[str, int]  # how many of each kind
    warnings: list[str]


def conclude(model: Model, result: Separability) -> Conclusion:
    observed, (method, _, _, confidence) = result.observed, result.variance
    se = {name: float(column[observed.k - 2]) for name, column in result.standard_errors.items()}
    value, held_out = observed.separability, result.cross_validation
    gain = value - observed.baseline
    low, high = map(float, interval(value, se[method], confidence))
    joint_low, joint_high = map(float, interval(value, se["joint"], confidence))
    gain_low, gain_high = map(float, interval(gain, observed.gain_se, confidence, floor=-1))
    counts = {kind: len(drawn.index) if drawn else 0 for kind, drawn in result.draws.items()}
    p_value = float(result.p_adjusted.min())
    word, statement = verdict(p_value, counts["permutation"], confidence, model.covariate_names)
    summary = Summary(
        model=model.name,
        covariates=",".join(model.covariate_names),
        n_samples=model.n_samples,
        n_otus=model.n_otus,
        k=observed.k,
        separability=value,
        se=se[method],
        ci_low=low,
        ci_high=high,
        ci_method=method,
        baseline_auc=observed.baseline,
        gain=gain,
        p_value=p_value,
        p_separability=result.p_separability,
        cv_separability=held_out.separability.mean() if held_out else np.nan,
        cv_baseline=held_out.baseline.mean() if held_out else np.nan,
        otus=",".join(result.selected),
        k_knee=observed.knee,
        confidence=confidence,
        rho=result.rho,
        joint_se=se["joint"],
        joint_ci_low=joint_low,
        joint_ci_high=joint_high,
        gain_se=observed.gain_se,
        gain_ci_low=gain_low,
        gain_ci_high=gain_high,
        n_permutations=counts["permutation"],
        n_unconverged=result.scores.unconverged,
        verdict=word,
    )
    return Conclusion(summary, statement, result.selected, counts, model.named(result.warnings()))


def verdict(p: float, permutations: int, confidence: float, names: list[str]) -> tuple[str, str]:
    """The word and the sentence. α is 1 − confidence."""
    alpha = round(1 - confidence, 12)
    if 1 / (1 + permutations) > alpha:
        cause = (
            f"{permutations} permutations cannot reach p ≤ {alpha:g}"
            if permutations
            else "the permutation test is off"
        )
        return "not tested", f"Not tested: {cause}, so the selected OTUs may be chance findings."
    claim = "that the OTUs separate the groups"
    if names:
        claim += f" beyond {', '.join(names)}"
    claim += f" (p = {p:.2g}, {permutations} permutations)."
    if p <= alpha:
        return "evidence", f"There is evidence {claim}"
    return "no evidence", f"There is no evidence {claim} The selected OTUs may be chance findings."
