"""One model's row of summary.tsv."""

from dataclasses import dataclass

import numpy as np

from otusep._base.records import Floats
from otusep._design.held_out import at_least_chance
from otusep._design.model import Model
from otusep._questions.differ.answer import Verdict
from otusep._questions.predict.answer import NO_AUC, Prediction
from otusep._questions.separate.joint_variance import interval
from otusep._questions.separate.uncertainty import Separability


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
    n_found: float
    predictor_auc: float
    predictor_ci_low: float
    predictor_ci_high: float
    predictor_baseline_auc: float


@dataclass(frozen=True)
class Conclusion:
    """A model's summary, with what the closing text and the report say beside it."""

    summary: Summary
    verdict: Verdict
    prediction: str  # in plain sentences
    selected: list[str]
    replicates: dict[str, int]  # how many of each kind
    warnings: list[str]


def conclude(
    model: Model, verdict: Verdict, result: Separability, prediction: Prediction
) -> Conclusion:
    observed, (method, _, _, confidence) = result.observed, result.variance
    se = {name: float(column[observed.k - 2]) for name, column in result.standard_errors.items()}
    value, held_out = observed.separability, result.cross_validation
    gain = value - observed.baseline
    low, high = map(float, interval(value, se[method], confidence))
    joint_low, joint_high = map(float, interval(value, se["joint"], confidence))
    gain_low, gain_high = map(float, interval(gain, observed.gain_se, confidence, floor=-1))
    counts = {kind: len(drawn.index) if drawn else 0 for kind, drawn in result.draws.items()}
    predicted = prediction.held_out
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
        p_value=verdict.p_value,
        p_separability=result.p_separability,
        cv_separability=_mean_of_folds(held_out.separability) if held_out else np.nan,
        cv_baseline=at_least_chance(_mean_of_folds(held_out.baseline)) if held_out else np.nan,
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
        verdict=verdict.word,
        n_found=np.nan if verdict.word == "not tested" else len(verdict.found),
        predictor_auc=(predicted or NO_AUC).auc,
        predictor_ci_low=(predicted or NO_AUC).ci_low,
        predictor_ci_high=(predicted or NO_AUC).ci_high,
        predictor_baseline_auc=predicted.baseline.auc if predicted else np.nan,
    )
    warnings = [*verdict.warnings, *model.named([*result.warnings(), *prediction.warnings])]
    return Conclusion(summary, verdict, prediction.statement, result.selected, counts, warnings)


def _mean_of_folds(values: Floats) -> float:
    """A fold in which no study has two samples to compare has no value."""
    return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan
