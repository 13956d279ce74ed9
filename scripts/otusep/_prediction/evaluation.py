"""How well the predictor does on samples, or studies, that it has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from otusep._folds import draw_folds
from otusep._outcomes.base import Outcome
from otusep._outcomes.classes import Classes
from otusep._outcomes.concordance import Concordant
from otusep._prediction.predictor import Keep, Predictor, fit_predictors
from otusep._records import Floats, Ints

PANEL_SIZES = (1, 2, 3, 5, 10, 20, 30, 50, 100)
# Two folds each train the other's model, so a chance likeness between them is counted twice.
# Without signal, that doubles the variance of a linear model's score.
SHARED_TRAINING = 2.0


class Auc(NamedTuple):
    """The outcome's concordance, with its interval. All NaN if there is nothing to compare."""

    auc: float
    ci_low: float
    ci_high: float


class Panel(NamedTuple):
    """The held-out AUC with at most so many taxa."""

    n_otus: int
    auc: float
    ci_low: float
    ci_high: float


class Transfer(NamedTuple):
    """The AUC in one study of the predictor trained on the others."""

    study: int  # as numbered in `studies`
    n_samples: int
    auc: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True)
class Evaluation:
    """Nested cross-validation. An AUC is the mean over folds, so it never compares two models."""

    auc: float
    ci_low: float
    ci_high: float
    baseline: Auc  # the covariates alone; exactly 0.5 if there are none
    brier: float  # NaN unless the outcome is classes
    baseline_brier: float
    logits: Floats  # (n, K), each from the model that was fitted without the sample's fold
    baseline_logits: Floats
    folds: Ints  # (n,), from 0
    curve: tuple[Panel, ...]  # by size; the last has all taxa, as many as in the largest fold


def cross_validate(
    table: Any,
    outcome: Outcome,
    covariates: Floats,
    subjects: Ints,
    *,
    max_otus: int | None = None,
    seed: int = 1,
    studies: Ints | None = None,
    keep: Keep | None = None,
    folds: int = 5,
    confidence: float = 0.95,
) -> Evaluation | None:
    """Repeat all of `fit_predictor` without each fold. None if there cannot be two folds."""
    fold_of = draw_folds(outcome.strata, subjects, folds, np.random.default_rng(seed), studies)
    if not fold_of.any():
        return None
    sizes = list(dict.fromkeys([0, *PANEL_SIZES, max_otus, None]))
    logits = {size: np.empty((len(fold_of), outcome.n_scores)) for size in sizes}
    n_otus = 0
    for fold in np.unique(fold_of):
        rows = fold_of == fold
        models = _fit_on(~rows, table, outcome, covariates, subjects, sizes, seed, studies, keep)
        held = _rows(table, rows), covariates[rows]
        for size, model in zip(sizes, models, strict=True):
            logits[size][rows] = model.table_logits(*held)
            n_otus = max(n_otus, len(model.columns))

    def held_out(size: int | None) -> Auc:
        aucs, phi = [], np.empty(len(fold_of))
        for fold in np.unique(fold_of):
            rows = fold_of == fold
            auc, phi[rows] = outcome.take(rows).placements(logits[size][rows])
            aucs.append(auc)
        return _interval(float(np.mean(aucs)), phi, outcome, subjects, confidence, SHARED_TRAINING)

    smaller = sorted(size for size in sizes if size and size < n_otus)
    return Evaluation(
        *held_out(max_otus),
        baseline=held_out(0) if covariates.shape[1] else Auc(0.5, 0.5, 0.5),
        brier=brier_score(logits[max_otus], outcome),
        baseline_brier=brier_score(logits[0], outcome),
        logits=logits[max_otus],
        baseline_logits=logits[0],
        folds=fold_of,
        curve=(*(Panel(size, *held_out(size)) for size in smaller), Panel(n_otus, *held_out(None))),
    )


def leave_one_study_out(
    table: Any,
    outcome: Outcome,
    covariates: Floats,
    subjects: Ints,
    studies: Ints,
    *,
    max_otus: int | None = None,
    seed: int = 1,
    keep: Keep | None = None,
    confidence: float = 0.95,
) -> list[Transfer]:
    """A record for each study, by number. Its subjects' samples in other studies are not used.

    The AUC is NaN if the study has nothing to compare, or the others have nothing to learn from.
    """
    transfers = []
    for study in np.unique(studies):
        rows = studies == study
        rest, found = ~np.isin(subjects, subjects[rows]), Auc(np.nan, np.nan, np.nan)
        if _comparable(outcome.take(rows)) and _comparable(outcome.take(rest)):
            (model,) = _fit_on(
                rest, table, outcome, covariates, subjects, [max_otus], seed, studies, keep
            )
            logits = model.table_logits(_rows(table, rows), covariates[rows])
            found = assess(logits, outcome.take(rows), subjects[rows], confidence)
        transfers.append(Transfer(int(study), int(rows.sum()), *found))
    return transfers


def assess(logits: Floats, outcome: Outcome, subjects: Ints, confidence: float = 0.95) -> Auc:
    """Of a fixed model's linear predictors (n, K) on new samples, which may lack some classes."""
    if not _comparable(outcome):
        return Auc(np.nan, np.nan, np.nan)
    return _interval(*outcome.placements(logits), outcome, subjects, confidence, 1.0)


def brier_score(logits: Floats, outcome: Outcome) -> float:
    """Half the mean squared distance of the probabilities from the truth: from 0 to 1.

    With two classes that is the usual mean of (p − y)². NaN unless the outcome is classes.
    """
    if not isinstance(outcome, Classes):
        return np.nan
    return float(np.square(outcome.loss(logits.T).residuals).sum() / (2 * len(logits)))


def _rows(table: Any, chosen: Any) -> Any:
    return (table.tocsr() if sparse.issparse(table) else table)[np.flatnonzero(chosen)]


def _fit_on(
    rows: Any,
    table: Any,
    outcome: Outcome,
    covariates: Floats,
    subjects: Ints,
    sizes: Sequence[int | None],
    seed: int,
    studies: Ints | None,
    keep: Keep | None,
) -> list[Predictor]:
    training = _rows(table, rows), outcome.take(rows), covariates[rows], subjects[rows]
    return fit_predictors(*training, sizes, seed, None if studies is None else studies[rows], keep)


def _comparable(outcome: Outcome) -> bool:
    """Whether any two samples have an order that a score could get right."""
    if isinstance(outcome, Concordant):
        return len(outcome.labels) > 1 and bool(outcome.comparisons().any())
    return len(np.unique(outcome.labels)) > 1


def _interval(
    auc: float, phi: Floats, outcome: Outcome, subjects: Ints, confidence: float, inflation: float
) -> Auc:
    """Wilson's interval, for the number of trials that would give the AUC's variance.

    That number is drawn a little towards the number of subjects, so that an AUC of 1, whose
    estimated variance is 0, still gets an interval. There is none if a class has one subject.
    """
    present, labels = np.unique(outcome.labels, return_inverse=True)
    units = np.array([len(np.unique(subjects[labels == label])) for label in range(len(present))])
    if isinstance(outcome, Classes):
        outcome = Classes.numbered(labels)
    else:
        units = np.array([len(np.unique(subjects))])
    if units.min() < 2:
        return Auc(auc, np.nan, np.nan)
    balanced = len(units) ** 2 / (1 / units).sum()
    variance = outcome.variance(phi[None], subjects)[0]
    trials = (auc * (1 - auc) + 1 / balanced) / (variance + 1 / balanced**2) / inflation
    pull = special.stdtrit(balanced - 1, (1 + confidence) / 2) ** 2 / trials
    half = np.sqrt(pull * auc * (1 - auc) + pull**2 / 4)
    low, high = ((auc + pull / 2 + side * half) / (1 + pull) for side in (-1, 1))
    return Auc(auc, float(np.clip(low, 0, auc)), float(np.clip(high, auc, 1)))
