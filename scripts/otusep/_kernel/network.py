"""Sort several pairs' scores at once, a pair in each lane, and count wins between classes.

Sparse data give scores that crowd into few values, where buckets are slow. A bitonic
network has no branches, and takes the same time whatever the scores.
The lowest bits of a key hold its sample's class.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._jit import inline, inner
from otusep._kernel.buckets import BEYOND, Buckets, class_size, quantise
from otusep._kernel.simd import KEY_LANES, aligned, load, load_column, splat, store, vmax, vmin
from otusep._records import Floats, Ints

Columns = NDArray[Any]  # (a power of two, lanes); rows past the samples hold the largest key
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
def _order(a: Any, b: Any) -> tuple[Any, Any]:
    return vmin(a, b), vmax(a, b)


@inline
def _read(columns: Columns, row: int, step: int) -> tuple[Any, Any, Any, Any]:
    return (
        load(columns, (row, 0)),
        load(columns, (row + step, 0)),
        load(columns, (row + 2 * step, 0)),
        load(columns, (row + 3 * step, 0)),
    )


@inline
def _finish(columns: Columns, row: int, step: int, a: Any, b: Any, c: Any, d: Any) -> None:
    """Store a bitonic sequence of four in order."""
    (a, c), (b, d) = _order(a, c), _order(b, d)
    (a, b), (c, d) = _order(a, b), _order(c, d)
    store(columns, (row, 0), a)
    store(columns, (row + step, 0), b)
    store(columns, (row + 2 * step, 0), c)
    store(columns, (row + 3 * step, 0), d)


@inline
def _merge(columns: Columns, low: int, high: int, step: int, mirrored: bool) -> None:
    """Three stages of a merge, in registers: four rows from `low` and four from `high`."""
    a, b, c, d = _read(columns, low, step)
    e, f, g, h = _read(columns, high + 3 * step * mirrored, -step if mirrored else step)
    (a, e), (b, f), (c, g), (d, h) = _order(a, e), _order(b, f), _order(c, g), _order(d, h)
    _finish(columns, low, step, a, b, c, d)
    _finish(columns, high, step, e, f, g, h)


@inner
def sort_columns(columns: Columns, n: int) -> None:
    """Sort the first `n` rows. Padding is largest and never moves, so its blocks are skipped."""
    for row in range(0, n, 4):
        a, b, c, d = _read(columns, row, 1)
        (a, b), (d, c) = _order(a, b), _order(c, d)
        _finish(columns, row, 1, a, b, c, d)
    size = 8
    while size <= len(columns):
        step = size // 8
        for block in range(0, n - size // 2, size):
            for i in range(step):
                _merge(columns, block + i, block + 5 * step - 1 - i, step, True)
        while step > 1:
            step = max(step // 8, 1)  # a stage that is done twice changes nothing
            for block in range(0, n, 8 * step):
                for row in range(block, block + step):
                    _merge(columns, row, row + 4 * step, step, False)
        size *= 2


@inner
def _count_leads(
    columns: Columns, n: int, mask: int, c: int, d: int, out: NDArray[np.int32]
) -> None:
    """For each sorted column, how much more often class c is above class d than below it.

    A key that is, without its class bits `mask`, next to the one before is tied with it.
    """
    lead = seen_c = seen_d = under_c = under_d = splat(columns, 0)
    reach = load(columns, (0, 0))
    for row in range(n):
        key = load(columns, (row, 0))
        label, untied = key & mask, key > reach
        under_c, under_d = vmax(under_c, seen_c & untied), vmax(under_d, seen_d & untied)
        is_c, is_d = label == c, label == d
        lead += (is_c & under_d) - (is_d & under_c)
        seen_c -= is_c
        seen_d -= is_d
        reach = key - label + (2 * mask + 1)
    store(out, 0, lead)


@inline
def add_to_batch(
    batch: Batch, place: int, lane: int, scores: Floats, row: int, tied: float
) -> None:
    quantise(scores, row, tied / (batch.mask + 1), batch.keys[place, lane])


@inline
def _fill(buckets: Buckets, batch: Batch, keys: NDArray[np.int32], columns: Columns) -> None:
    """Turn each lane's row of keys into a column, with the place in the lowest bits."""
    for c in range(len(batch.places)):
        place = load(batch.places, (c, 0))
        for row in range(buckets.member_bounds[c], buckets.member_bounds[c + 1]):
            key = load_column(keys, np.int64(buckets.members[row]))
            store(columns, (row, 0), key & ~batch.mask | place)


@inner
def batch_aucs(buckets: Buckets, batch: Batch, auc: Floats) -> None:
    """The AUC of the pairs in the first `len(auc)` lanes."""
    n, lists, classes = len(buckets.members), len(batch.keys), len(batch.places)
    auc[:] = 0.0
    for place in range(lists):
        _fill(buckets, batch, batch.keys[place], batch.columns[place])
        sort_columns(batch.columns[place], n)
    for c in range(classes):
        for d in range(classes):
            # Where the first and last place share a list, Â(first|last) is Â(last|first).
            if d == c or (c == lists and d == 0):
                continue
            _count_leads(batch.columns[c % lists], n, batch.mask, c, d, batch.leads)
            times = 1 if c == lists else -2 if c == 0 and d == lists else -1
            for lane in range(len(auc)):
                own, other = batch.classes[lane, c], batch.classes[lane, d]
                sizes = class_size(buckets, own) * class_size(buckets, other)
                auc[lane] += times * batch.leads[lane] / sizes
    for lane in range(len(auc)):
        auc[lane] = 0.5 + auc[lane] / (2 * classes * (classes - 1))


def allocate(buckets: Buckets, adjusted: bool) -> Batch:
    n, classes = len(buckets.members), len(buckets.bounds) - 1
    lists = classes if adjusted and classes > 2 else classes - 1
    if adjusted and (n > MOST_SAMPLES or classes > MOST_CLASSES):
        lists = 0
    in_order = np.tile(np.arange(classes), (KEY_LANES, 1))
    rows = 2 ** max(3, (n - 1).bit_length())
    return Batch(
        keys=aligned(np.zeros((lists, KEY_LANES, len(buckets.keys))), np.int32),
        columns=aligned(np.full((lists, rows, KEY_LANES), BEYOND), np.int32),
        places=aligned(in_order.T, np.int32),
        classes=in_order,
        leads=np.zeros(KEY_LANES, np.int32),
        mask=2 ** (classes - 1).bit_length() - 1,
    )
