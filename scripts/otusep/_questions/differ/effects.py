"""Effects by inverting the test: how far must a taxon be thinned until the difference is gone?

That fold change has the test's sign, needs no pseudocount, and is not pulled towards zero when
many counts are zero.
"""

import numpy as np

from otusep._base.records import Floats
from otusep._design.linear import Contrast
from otusep._questions.differ.scores import Scores

#: The log2 fold changes that are tried, with straight lines between them.
_FOLDS = np.concatenate([[0.1], np.arange(0.25, 4, 0.25), np.arange(4, 8, 0.5), np.arange(8, 25)])


def effects(scores: Scores, contrast: Contrast, critical: float) -> tuple[Floats, Floats]:
    """Each taxon's log2 effect and its standard error.

    The error is such that effect ∓ critical·error is the change nearest to zero that the test
    does not reject. Where the test does not reject zero itself, it is effect / t.
    """
    question, (unchanged, noise) = contrast.question, scores.at()
    start, error = contrast.fit(unchanged, noise)
    sign, start = np.where(start < 0, -1.0, 1.0), np.abs(start)
    steps = np.where(sign > 0, question.rising[:, None], question.falling[:, None])

    # A taxon that is absent at the low end would have to be thinned for ever. It stops at half
    # of its faintest sighting, and one more sighting there is always thought possible.
    low = np.maximum(-sign * contrast.weights[:, None], 0)
    typical = (low**2).sum(axis=0) / low.sum(axis=0)
    faintest = unchanged.min(axis=0, where=unchanged > 0, initial=1)
    end = sign * (contrast.weights @ scores.at(np.exp2(-_FOLDS[-1] * steps))[0])
    half = np.minimum(typical * faintest, start - end) / 2
    goal = np.where(end > -1e-3 * half, end + half, 0)
    absent = (low * ~scores.present).sum(axis=0) / low.sum(axis=0)
    sighting = unchanged.sum(axis=0) / np.maximum(scores.present.sum(axis=0), 1)
    least_error = typical * sighting * absent**2

    # Row 0 falls through zero at the effect, row 1 at the limit of its interval.
    before = np.array([start - goal, start - critical * error])
    roots = np.where(before > 0, np.nan, 0.0)
    slope = np.zeros(len(start))
    for last, fold in zip([0, *_FOLDS], _FOLDS, strict=False):
        which = np.flatnonzero(np.isnan(roots[0]) | (last == 0))
        if not len(which):
            break
        total, spread = contrast.fit(*scores.at(np.exp2(-fold * steps[:, which]), which))
        total, spread = total * sign[which], np.maximum(spread, least_error[which])
        now = np.array([total - goal[which], total - critical * spread])
        drop = np.maximum(before[:, which] - now, 1e-300)
        crossed = np.isnan(roots[:, which]) & (now <= 0)
        share = np.where(crossed, before[:, which], 0) / drop
        roots[:, which] = np.where(crossed, last + (fold - last) * share, roots[:, which])
        before[:, which] = now
        if last == 0:
            slope = drop[0] / fold

    size, limit = roots
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        secant = np.where(size > 1e-6, size * error / start, error / slope)
    se = np.where(limit > 0, (size - limit) / critical, secant)
    known = np.isfinite(size) & (se > 0) & (se < 1e3)
    return np.where(known, sign * size, np.nan), np.where(known, se, np.nan)
