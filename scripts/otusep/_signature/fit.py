"""The signature of a study, and how well the whole procedure predicts new samples."""

from dataclasses import dataclass

import numpy as np

from otusep._records import Floats, Ints
from otusep._signature.model import Model, Samples, log_odds, log_softmax
from otusep._signature.selection import Curve, cross_validate, lambda_path
from otusep._signature.solver import PRECISE, ROUGH, Solver
from otusep._stats.auc import hand_till
from otusep._stats.folds import draw_folds

_OUTER_FOLDS = 5
# A smaller gradient at the fit without log-ratios is rounding noise.
_NOTHING_TO_EXPLAIN = 1e-7


@dataclass(frozen=True)
class Settings:
    alpha: float
    rule: str | float  # "1se", "min", or λ itself
    folds: int


@dataclass(frozen=True)
class Signature:
    model: Model
    baseline: Model  # the covariates alone
    penalty: float | None  # None if λ could not be chosen; `model` is then the baseline
    lambda_max: float  # 0 if no log-ratio can improve on the baseline
    curve: Curve | None
    sizes: list[tuple[int, int]]  # log-ratios and OTUs, along the curve
    converged: bool


@dataclass(frozen=True)
class OutOfFold:
    probabilities: Floats  # (n, C)
    auc: float  # the mean over folds
    baseline_auc: float
    folds: int
    converged: bool


def fit_signature(samples: Samples, settings: Settings, folds: Ints) -> Signature:
    """Choose λ on `folds` (all zeros for none) and fit all samples."""
    solver = Solver(samples, settings.alpha)
    baseline, rule = solver.baseline, settings.rule
    penalty = None if isinstance(rule, str) else rule
    if solver.lambda_max * settings.alpha < _NOTHING_TO_EXPLAIN:
        return Signature(baseline, baseline, penalty, 0.0, None, [], baseline.converged)
    if not folds.any():
        model = baseline if penalty is None else solver.fit(penalty)
        return Signature(model, baseline, penalty, solver.lambda_max, None, [], model.converged)

    lambdas = lambda_path(solver.lambda_max)
    if penalty is None:
        curve = cross_validate(samples, folds, settings.alpha, lambdas)
        penalty = curve.lambda_1se if rule == "1se" else curve.lambda_min
    else:
        lambdas = np.union1d(lambdas, [penalty])[::-1]
        curve = cross_validate(samples, folds, settings.alpha, lambdas, reach=penalty)
    sizes = []
    for step in curve.lambdas:
        fitted = solver.fit(step, PRECISE if step == penalty else ROUGH)
        sizes.append((fitted.n_ratios, fitted.n_otus))
        if step == penalty:
            model = fitted
    converged = model.converged and curve.converged
    return Signature(model, baseline, penalty, solver.lambda_max, curve, sizes, converged)


def out_of_fold(samples: Samples, settings: Settings, rng: np.random.Generator) -> OutOfFold | None:
    """Repeat the choice of λ and the fit in each training part; None if samples are too few.

    AUCs are averaged over folds. Pooling would let the folds' intercepts rank the samples,
    which puts even an empty signature below 0.5.
    """
    outer = draw_folds(samples.labels, samples.subjects, _OUTER_FOLDS, rng)
    if not outer.any():
        return None
    probabilities = np.empty((len(outer), samples.labels.max() + 1))
    aucs, converged = [], True
    for fold in range(outer.max() + 1):
        train, test = samples.take(outer != fold), samples.take(outer == fold)
        inner = np.zeros_like(train.labels)
        if isinstance(settings.rule, str):
            inner = draw_folds(train.labels, train.subjects, settings.folds, rng)
            if not inner.any():
                return None
        fitted = fit_signature(train, settings, inner)
        probabilities[outer == fold] = np.exp(log_softmax(fitted.model.logits(test)))
        aucs.append((model_auc(fitted.model, test), model_auc(fitted.baseline, test)))
        converged &= fitted.converged
    auc, baseline_auc = np.mean(aucs, axis=0).tolist()
    return OutOfFold(probabilities, auc, baseline_auc, len(aucs), converged)


def model_auc(model: Model, samples: Samples) -> float:
    return float(hand_till(log_odds(model.logits(samples)), samples.labels))
