"""How well the predictor does on samples, or studies, that it has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from otusep._base.records import Floats, Ints
from otusep._design.folds import draw_folds
from otusep._design.held_out import (
    CHANCE,
    Block,
    at_least_chance,
    comparable_blocks,
    concordance,
    covariates_inform,
)
from otusep._design.outcomes.base import Outcome
from otusep._design.outcomes.classes import Classes
from otusep._questions.predict.predictor import Keep, Predictor, fit_predictors

PANEL_SIZES = (1, 2, 3, 5, 10, 20, 30, 50, 100)
# Two folds each train the other's model, so a chance likeness between them is counted twice.
# Without signal, that doubles the variance of a linear model's score.
SHARED_TRAINING = 2.0
LARGEST_VARIANCE = 0.25  # of anything between 0 and 1; for a study too small to give its own


class Auc(NamedTuple):
    """The outcome's concordance, with its interval. All NaN if there is nothing to compare."""

    auc: float
    ci_low: float
    ci_high: float


BY_CHANCE = Auc(CHANCE, CHANCE, CHANCE)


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
    """Nested cross-validation. An AUC compares samples within a fold and a study only."""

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
    blocks = comparable_blocks(outcome, fold_of, studies)
    if not fold_of.any() or not blocks:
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
        training = covariates[~rows], subjects[~rows], None if studies is None else studies[~rows]
        if not covariates_inform(outcome.take(~rows), *training):
            logits[0][rows] = models[0].table_logits(_rows(table, ~rows), training[0]).mean(axis=0)

    def held_out(size: int | None) -> Auc:
        return _with_interval(logits[size], outcome, subjects, blocks, confidence, SHARED_TRAINING)

    smaller = sorted(size for size in sizes if size and size < n_otus)
    return Evaluation(
        *held_out(max_otus),
        baseline=Auc(*map(at_least_chance, held_out(0))) if covariates.shape[1] else BY_CHANCE,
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
        if outcome.take(rows).n_comparable() and outcome.take(rest).n_comparable():
            (model,) = _fit_on(
                rest, table, outcome, covariates, subjects, [max_otus], seed, studies, keep
            )
            logits = model.table_logits(_rows(table, rows), covariates[rows])
            found = assess(logits, outcome.take(rows), subjects[rows], confidence)
        transfers.append(Transfer(int(study), int(rows.sum()), *found))
    return transfers


def assess(logits: Floats, outcome: Outcome, subjects: Ints, confidence: float = 0.95) -> Auc:
    """Of a fixed model's linear predictors (n, K) on new samples, which may lack some classes."""
    if not (blocks := comparable_blocks(outcome, np.zeros_like(subjects), None)):
        return Auc(np.nan, np.nan, np.nan)
    return _with_interval(logits, outcome, subjects, blocks, confidence, 1.0)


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


def _with_interval(
    logits: Floats,
    outcome: Outcome,
    subjects: Ints,
    blocks: list[Block],
    confidence: float,
    inflation: float,
) -> Auc:
    """Studies are independent, so their variances add. There is no interval unless some study has
    two subjects in each of its classes."""
    auc, phi = concordance(logits, outcome, blocks)
    variance, n_subjects, estimable = 0.0, 0.0, False
    for study in {block.study for block in blocks}:
        own = [block for block in blocks if block.study == study]
        rows, weight = np.concatenate([b.rows for b in own]), sum(b.weight for b in own)
        spread, size = _variance(phi[rows], outcome.take(rows), subjects[rows])
        estimable |= spread is not None
        variance += weight**2 * (LARGEST_VARIANCE if spread is None else spread)
        n_subjects += size
    if not estimable:
        return Auc(auc, np.nan, np.nan)
    return Auc(auc, *_wilson(auc, variance, n_subjects, confidence, inflation))


def _variance(phi: Floats, outcome: Outcome, subjects: Ints) -> tuple[float | None, float]:
    """DeLong's, or None if a class has one subject; and the number of subjects that would be as
    informative if the classes were of one size."""
    units = np.array([len(np.unique(subjects))])
    if isinstance(outcome, Classes):
        outcome = Classes.numbered(np.unique(outcome.labels, return_inverse=True)[1])
        classes = range(len(outcome.groups))
        units = np.array([len(np.unique(subjects[outcome.labels == c])) for c in classes])
    balanced = len(units) ** 2 / (1 / units).sum()
    return outcome.variance(phi[None], subjects)[0] if units.min() > 1 else None, balanced


def _wilson(
    auc: float, variance: float, n_subjects: float, confidence: float, inflation: float
) -> tuple[float, float]:
    """Wilson's (1927) interval, for the number of trials that would give this variance.

    A proportion a of N trials has the variance a(1 − a)/N. N is drawn a little towards the number
    of subjects, so that an AUC of 1, whose estimated variance is 0, still gets an interval. With
    t the quantile and c = t²/N, the limits are (a + c/2 ± √(c·a(1 − a) + c²/4)) / (1 + c).
    """
    bernoulli = max(auc * (1 - auc), 0)
    trials = (bernoulli + 1 / n_subjects) / (variance + 1 / n_subjects**2) / inflation
    c = special.stdtrit(n_subjects - 1, (1 + confidence) / 2) ** 2 / trials
    centre = (auc + c / 2) / (1 + c)
    margin = np.sqrt(c * bernoulli + c**2 / 4) / (1 + c)
    return float(np.clip(centre - margin, 0, auc)), float(np.clip(centre + margin, auc, 1))
