"""Rank the scores of several pairs at once with the sorting network, a pair in each lane."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._jit import inline, inner
from otusep._kernel.logit import aligned
from otusep._kernel.network import Columns, count_leads, sort_columns
from otusep._kernel.ranks import BEYOND, Ranks, class_size, quantise
from otusep._kernel.simd import KEY_LANES, load, load_column, store
from otusep._records import Floats, Ints

# Past these, buckets are quicker, unless there are no covariates to spread the scores.
MOST_SAMPLES, MOST_CLASSES = 2048, 6


class Batch(NamedTuple):
    """Each class has a place, and each place a list of keys: the lower, the likelier the class.

    If there is a list too few, the first also serves the last place, in reverse.
    """

    keys: NDArray[np.int32]  # (lists, lanes, n); no lists if the batch is not to be used
    columns: NDArray[np.int32]  # (lists, rows, lanes): the same, to be sorted
    places: NDArray[np.int32]  # (C, lanes): each class's place
    classes: Ints  # (lanes, C): each place's class
    leads: NDArray[np.int32]  # (lanes,)
    mask: int  # the bits of a key that hold the place


@inline
def enter(batch: Batch, place: int, lane: int, scores: Floats, row: int, tied: float) -> None:
    quantise(scores, row, tied / (batch.mask + 1), batch.keys[place, lane])


@inline
def _fill(ranks: Ranks, batch: Batch, keys: NDArray[np.int32], columns: Columns) -> None:
    """Turn each lane's row of keys into a column, with the place in the lowest bits."""
    for c in range(len(batch.places)):
        place = load(batch.places, (c, 0))
        for row in range(ranks.member_bounds[c], ranks.member_bounds[c + 1]):
            key = load_column(keys, np.int64(ranks.members[row]))
            store(columns, (row, 0), key & ~batch.mask | place)


@inner
def settle(ranks: Ranks, batch: Batch, auc: Floats) -> None:
    """The AUC of the pairs in the first `len(auc)` lanes."""
    n, lists, classes = len(ranks.members), len(batch.keys), len(batch.places)
    auc[:] = 0.0
    for place in range(lists):
        _fill(ranks, batch, batch.keys[place], batch.columns[place])
        sort_columns(batch.columns[place], n)
    for c in range(classes):
        for d in range(classes):
            # Where the first and last place share a list, Â(first|last) is Â(last|first).
            if d == c or (c == lists and d == 0):
                continue
            count_leads(batch.columns[c % lists], n, batch.mask, c, d, batch.leads)
            times = 1 if c == lists else -2 if c == 0 and d == lists else -1
            for lane in range(len(auc)):
                own, other = batch.classes[lane, c], batch.classes[lane, d]
                sizes = class_size(ranks, own) * class_size(ranks, other)
                auc[lane] += times * batch.leads[lane] / sizes
    for lane in range(len(auc)):
        auc[lane] = 0.5 + auc[lane] / (2 * classes * (classes - 1))


def allocate(ranks: Ranks, adjusted: bool) -> Batch:
    n, classes = len(ranks.members), len(ranks.bounds) - 1
    lists = classes if adjusted and classes > 2 else classes - 1
    if adjusted and (n > MOST_SAMPLES or classes > MOST_CLASSES):
        lists = 0
    in_order = np.tile(np.arange(classes), (KEY_LANES, 1))
    rows = 2 ** max(3, (n - 1).bit_length())
    return Batch(
        keys=aligned(np.zeros((lists, KEY_LANES, len(ranks.keys))), np.int32),
        columns=aligned(np.full((lists, rows, KEY_LANES), BEYOND), np.int32),
        places=aligned(in_order.T, np.int32),
        classes=in_order,
        leads=np.zeros(KEY_LANES, np.int32),
        mask=2 ** (classes - 1).bit_length() - 1,
    )
