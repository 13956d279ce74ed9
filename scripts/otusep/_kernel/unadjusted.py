"""AUCs of models without covariates, for a batch of pairs at a time.

The probability of the class with the highest slope rises with the log-ratio, and that of the
class with the lowest falls, so one sort of the log-ratio serves both. Only the classes in
between, whose probability peaks, need scores and a sort of their own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._jit import inline, inner
from otusep._kernel.fitting import TIE, Workspace, resolution
from otusep._kernel.logit import Fit, aligned
from otusep._kernel.network import Columns, count_leads, sort_columns
from otusep._kernel.ranks import BEYOND, Ranks, class_size, quantise
from otusep._kernel.simd import KEY_LANES, exp, lanes, load, rough_log2, splat, store, vmin
from otusep._records import Floats, Ints


class Batch(NamedTuple):
    """A lane for each pair. In the keys, classes are numbered by rising slope."""

    columns: NDArray[np.int32]  # (C − 1, rows, lanes): the log-ratio, then each class between
    slopes: Floats  # (lanes, C)
    by_slope: Ints  # (lanes, C): the classes, from the lowest slope to the highest
    leads: NDArray[np.int32]  # (lanes,)
    mask: int  # the bits of a key that hold the class


@inline
def _odds_against(fit: Fit, slopes: Floats, c: int, scores: Floats) -> None:
    """Into the first row of `scores`."""
    own = fit.beta[c - 1] if c else 0.0
    for i in range(0, fit.x.shape[1], lanes(scores)):
        odds = splat(scores, 0)
        for d in range(len(slopes)):
            if d != c:
                offset = (fit.beta[d - 1] if d else 0.0) - own
                odds += exp(vmin(load(fit.x, (1, i)) * (slopes[d] - slopes[c]) + offset, 300))
        store(scores, (0, i), rough_log2(odds))


@inner
def _fill(ranks: Ranks, by_slope: Ints, mask: int, columns: Columns, lane: int) -> None:
    column, keys, members = columns[:, lane], ranks.keys, ranks.members
    for place in range(len(by_slope)):
        bounds = ranks.member_bounds[by_slope[place] :]
        for row in range(np.uint64(bounds[0]), np.uint64(bounds[1])):
            column[row] = keys[members[row]] & ~mask | place


@inline
def enter(work: Workspace, batch: Batch, lane: int, scale: float) -> None:
    """Put the pair that has just been fitted into a lane."""
    fit, slopes, by_slope = work.exact, batch.slopes[lane], batch.by_slope[lane]
    classes = len(slopes)
    for c in range(1, classes):
        slopes[c] = fit.beta[classes - 2 + c]
    for c in range(classes):
        place = 0
        for d in range(classes):
            place += slopes[d] < slopes[c] or (slopes[d] == slopes[c] and d < c)
        by_slope[place] = c
    for place in range(classes - 1):
        if place == 0:
            scores, row, tied = fit.x, 1, max(scale, 1e-6) * TIE
        else:
            _odds_against(fit, slopes, by_slope[place], work.scores)
            scores, row, tied = work.scores, 0, resolution(fit, scale)
        quantise(scores, row, tied / (batch.mask + 1), work.ranks.keys)
        _fill(work.ranks, by_slope, batch.mask, batch.columns[place], lane)


@inline
def settle(ranks: Ranks, batch: Batch, auc: Floats) -> None:
    """The AUC of the pairs in the first `len(auc)` lanes."""
    n, classes = len(ranks.members), batch.slopes.shape[1]
    last = classes - 1
    auc[:] = 0.0
    for place in range(last):
        sort_columns(batch.columns[place], n)
    for c in range(last + (classes > 2)):
        # Â(lowest|highest) is Â(highest|lowest): count it once, for both.
        for d in range(c == last, classes):
            if d == c:
                continue
            count_leads(batch.columns[c % last], n, batch.mask, c, d, batch.leads)
            times = 1 if c == last else -2 if c == 0 and d == last else -1
            for lane in range(len(auc)):
                own, other = batch.by_slope[lane, c], batch.by_slope[lane, d]
                sizes = class_size(ranks, own) * class_size(ranks, other)
                auc[lane] += times * batch.leads[lane] / sizes
    for lane in range(len(auc)):
        slopes, by_slope = batch.slopes[lane], batch.by_slope[lane]
        flat = slopes[by_slope[last]] - slopes[by_slope[0]] < 1e-11
        auc[lane] = 0.5 if flat else 0.5 + auc[lane] / (2 * classes * last)


def allocate(n: int, classes: int) -> Batch:
    rows = 2 ** max(3, (n - 1).bit_length())
    return Batch(
        columns=aligned(np.full((classes - 1, rows, KEY_LANES), BEYOND), np.int32),
        slopes=np.zeros((KEY_LANES, classes)),
        by_slope=np.zeros((KEY_LANES, classes), np.int64),
        leads=np.zeros(KEY_LANES, np.int32),
        mask=2 ** (classes - 1).bit_length() - 1,
    )
