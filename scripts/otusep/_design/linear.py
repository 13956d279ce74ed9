"""Regress scores on the outcome and the covariates, with subjects as the independent units.

A contrast's estimate is a sum over subjects. Each adds a *between* part, its weight times its
mean score, and a *within* part from the differences among its own samples. Without an
association, the weights can be dealt to other subjects and the within parts can change sign.
That one rule serves independent samples, pairs, cages and any mixture of them.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from otusep._base.records import Floats, Ints
from otusep._design.outcomes.base import Outcome

_TINY = 1e-9


class Layout:
    """Which samples share a subject, and how alike those are taken to be.

    `correlation` only weighs the between parts against the within parts: a wrong value costs
    power, since the variance is estimated from the subjects.
    """

    def __init__(self, subjects: Ints, correlation: float = 0.0) -> None:
        self.subjects = np.unique(subjects, return_inverse=True)[1]
        self.visits = np.bincount(self.subjects)
        n = len(subjects)
        self.repeated = len(self.visits) < n
        self._member = csr_array((np.ones(n), (self.subjects, np.arange(n))))
        self._shrink = 1 - np.sqrt((1 - correlation) / (1 + (self.visits - 1) * correlation))

    def sums(self, values: Floats) -> Floats:
        """(subjects, k), of values (n, k)."""
        return self._member @ values

    def means(self, values: Floats) -> Floats:
        return self.sums(values) / self.visits[:, None]

    def between(self, values: Floats) -> Floats:
        """Subject means, scaled so that decorrelated values give them all one variance."""
        return self.sums(values) / np.sqrt(self.visits)[:, None]

    def within(self, values: Floats) -> Floats:
        return values - self.means(values)[self.subjects]

    def decorrelate(self, values: Floats) -> Floats:
        if not self.repeated:
            return values
        return values - (self._shrink[:, None] * self.means(values))[self.subjects]


class Draws(NamedTuple):
    """Versions of one contrast: a row for each, a column for each subject."""

    between: Floats  # the weight of the subject's mean
    signs: Floats  # of its within part
    share: Floats  # its share of the squared weights
    inflation: Floats  # undoes the shrinking of its squared residual by the fit


class Parts(NamedTuple):
    """(subjects, taxa), of the scores' residuals in the model without the contrast."""

    between: Floats
    within: Floats
    scatter: Floats  # (taxa,): the sum of squares within subjects


@dataclass(frozen=True)
class Question:
    """One comparison: two classes, or the slope along any other outcome."""

    name: str
    coefficients: Floats  # (q,), of the outcome's terms
    rising: Floats  # (n,): how many steps a sample lies above the low end
    falling: Floats  # (n,): and below the high end
    step: float = 1.0  # in units of the effect

    @property
    def samples(self) -> Ints:
        return np.flatnonzero(self.rising + self.falling)


def questions(outcome: Outcome, terms: Floats) -> list[Question]:
    if outcome.kind == "classes":
        member = (outcome.labels == np.arange(len(outcome.groups))[:, None]).astype(float)
        unit, names = np.eye(len(member))[:, 1:], outcome.groups
        return [
            Question(f"{names[b]} vs {names[a]}", unit[b] - unit[a], member[b], member[a])
            for a, b in combinations(range(len(member)), 2)
        ]
    values = terms[:, 0] if outcome.kind == "survival" else outcome.values
    step = 2 * float(values.std()) or 1.0  # as far as two classes of equal size lie apart
    rising, falling = (values - values.min()) / step, (values.max() - values) / step
    return [Question(outcome.name, np.ones(1), rising, falling, step)]


class Contrast:
    """The generalised least-squares estimate for one question, and its t statistic."""

    def __init__(self, question: Question, terms: Floats, covariates: Floats, layout: Layout):
        self.question, self.layout = question, layout
        fixed = basis(layout.decorrelate(with_intercept(covariates)))
        terms, wanted = layout.decorrelate(terms), question.coefficients
        others = terms - np.outer(terms @ wanted, wanted) / (wanted @ wanted)
        self._nuisance = basis(np.column_stack([fixed, others]))
        weights = self._residuals(terms @ wanted[:, None])
        size = float(np.linalg.norm(weights))
        weights /= max(size, _TINY)
        #: (n,): the estimate is `weights @ scores`
        self.weights = layout.decorrelate(weights)[:, 0]

        self._within = layout.within(weights)
        self._within_share = layout.sums(self._within**2)[:, 0]
        between = layout.between(weights)[:, 0]
        self._has_between = between @ between > _TINY
        self._has_within = self._within_share.sum() > _TINY
        directions, lengths, _ = np.linalg.svd(layout.between(self._nuisance), full_matrices=False)
        self._subject_level = directions[:, lengths > 0.95]
        self._between_df = len(between) - (lengths**2).sum() - 1
        self._within_df = len(weights) - self._nuisance.shape[1] - self._between_df - 2

        share = between**2 + self._within_share
        absorbed = (layout.sums(weights * self._nuisance) ** 2).sum(axis=1)
        self.observed = _draws(between[None], np.ones((1, len(share))), share[None], absorbed)
        spare = len(weights) - self._nuisance.shape[1] - 1 if self._has_within else self._between_df
        involved = np.count_nonzero(share > _TINY)
        #: false if the covariates leave nothing to compare, or nothing to estimate a variance from
        self.estimable = bool(size > 1e-7 and spare > 0.5 and involved > 1)
        pooled_df = max(1.0, min(spare, involved - 1))
        satterthwaite = np.clip(1 / max(float(share @ share), _TINY) - 1, 1, pooled_df)
        #: between those of the two variances in `estimate`
        self.df = float(np.sqrt(satterthwaite * pooled_df))

    def _residuals(self, values: Floats) -> Floats:
        return values - self._nuisance @ (self._nuisance.T @ values)

    def parts(self, scores: Floats) -> Parts:
        residuals = self._residuals(self.layout.decorrelate(scores))
        between = self.layout.between(residuals)
        if not self._has_within:
            return Parts(between, between[:, :0], between[0, :0])
        scatter = (residuals**2).sum(axis=0) - (between**2).sum(axis=0)
        return Parts(between, self.layout.sums(self._within * residuals), scatter)

    def redraw(self, orders: Ints, signs: Floats) -> Draws:
        """Deal the between weights out in these orders, and keep them clear of the covariates."""
        original, level, within = map(
            single, (self.observed.between[0], self._subject_level, self._within_share)
        )
        between = original[orders]
        between -= between @ level @ level.T
        lengths = np.linalg.norm(between, axis=1, keepdims=True)
        between = np.where(  # a draw that coincides with a covariate counts as the observed one
            lengths > 1e-7, between * np.linalg.norm(original) / np.maximum(lengths, 1e-7), original
        )
        absorbed = between**2 * (level**2).sum(axis=1)
        return _draws(between, signs, between**2 + within, absorbed)

    def estimate(self, parts: Parts, draws: Draws) -> tuple[Floats, Floats]:
        """The estimates and their standard errors, each (draws, taxa).

        The variance is the sandwich estimate over subjects, corrected for leverage, but no less
        than the pooled one: a small class that happens to hold only zeros is not that certain.
        """
        (b, s, share, inflation), (means, within, scatter) = draws, parts
        total = squares = shared = pooled = np.zeros(1, means.dtype)
        if self._has_between:
            total = b @ means
            squares = (inflation * b**2) @ means**2
            shared = (inflation * share * b) @ means
            if self._between_df > 0.5:
                pooled = (b[0] @ b[0]) * (means**2).sum(axis=0) - total**2
                pooled /= float(self._between_df)
        if self._has_within:
            inner = s @ within
            total = total + inner
            if self._within_df > 0.5:
                left = float(self._within_share.sum()) * scatter - inner**2
                pooled = pooled + left / float(self._within_df)
            squares = squares + inflation @ within**2
            shared = shared + (inflation * share * s) @ within
            if self._has_between:
                squares += (2 * inflation * b * s) @ (means * within)
        sandwich = squares - total * (2 * shared - total * (inflation * share**2).sum(1)[:, None])
        # The floor keeps t finite, and equal for equal data, when the fit is perfect.
        variance = np.maximum(np.maximum(sandwich, pooled), 1e-4 * squares + 1e-24)
        return total, np.sqrt(variance)

    def fit(self, scores: Floats, noise: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The estimate and its standard error for each column of the scores (n, taxa).

        A score's variance is taken to be at least `noise`.
        """
        total, error = self.estimate(self.parts(scores), self.observed)
        return total[0], np.maximum(error[0], np.sqrt(noise * (self.weights @ self.weights)))

    def t(self, scores: Floats, noise: Floats | float = 0.0) -> Floats:
        return np.divide(*self.fit(scores, noise))


def _draws(between: Floats, signs: Floats, share: Floats, absorbed: Floats) -> Draws:
    left = 1 - share - absorbed / np.maximum(share, _TINY)
    return Draws(between, signs, share, 1 / np.maximum(left, 0.05))


def single(values: NDArray[np.number]) -> Floats:
    """The redrawn statistics are computed in single precision, which halves their time."""
    return values.astype(np.float32)


def with_intercept(covariates: Floats) -> Floats:
    varying = covariates[:, np.ptp(covariates, axis=0) > 0]
    scaled = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    return np.column_stack([np.ones(len(covariates)), scaled])


def basis(columns: Floats) -> Floats:
    """Orthonormal columns with the same span."""
    directions, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return directions[:, lengths > _TINY * lengths[0]]


def correlation_within(scores: Floats, terms: Floats, covariates: Floats, subjects: Ints) -> float:
    """Of two samples of one subject, once the model is taken off: the median over the taxa."""
    layout = Layout(subjects)
    if not layout.repeated:
        return 0.0
    model = basis(np.column_stack([with_intercept(covariates), terms]))
    residuals = scores - model @ (model.T @ scores)
    squares = (residuals**2).sum(axis=0)
    products = (layout.sums(residuals) ** 2).sum(axis=0) - squares
    pairs = layout.visits @ (layout.visits - 1)
    each = products / pairs / np.maximum(squares / len(scores), _TINY**2)
    return float(np.clip(np.median(each), 0, 0.95))
