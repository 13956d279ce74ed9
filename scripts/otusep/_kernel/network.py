"""Sort each lane's scores with a bitonic network.

Sparse data give scores that crowd into few values. A network has no branches, and takes the same
time whatever the scores. To learn where each sample went, scores become whole numbers in double
precision, with a tag in the lowest bits. Keys that are otherwise next to each other are tied.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._base.records import Ints
from otusep._kernel.jit import inline, inner
from otusep._kernel.ratios import Lanes, by_lane
from otusep._kernel.simd import as_keys, load, splat, store, vmax, vmin

_CACHED_BYTES = 2**15  # so many are finished together, while they are in the first-level cache
# As plain numbers, these would make numba compile the callee again.
_SORTED: Any = np.int64(1)
_FIRST_RUN: Any = np.int64(8)
_LARGEST_KEY = 2.0**51  # below twice this, halves are exact
_ROUNDER = 1.5 * 2.0**52  # adding this rounds to a whole number, of either sign


class Order(NamedTuple):
    """Data and working memory. Members are the samples, each as often as it was drawn."""

    members: Ints  # their rows
    tags: NDArray[np.int32]
    bits: int  # how many bits a tag takes
    keys: Lanes  # (a power of two,); rows past the members hold the largest key
    order: Lanes  # (members,): see `set_order`


def allocate(members: Ints, tags: Ints) -> Order:
    keys = by_lane(2 ** max(3, (len(members) - 1).bit_length()))
    keys[:] = 2.0**60
    order = by_lane(len(members), dtype=np.int32)
    return Order(members, tags.astype(np.int32), int(tags.max()).bit_length(), keys, order)


@inline
def _order(a: Any, b: Any) -> tuple[Any, Any]:
    return vmin(a, b), vmax(a, b)


@inline
def _read(columns: Lanes, row: int, step: int) -> tuple[Any, Any, Any, Any]:
    return (
        load(columns, (row, 0)),
        load(columns, (row + step, 0)),
        load(columns, (row + 2 * step, 0)),
        load(columns, (row + 3 * step, 0)),
    )


@inline
def _finish(columns: Lanes, row: int, step: int, a: Any, b: Any, c: Any, d: Any) -> None:
    """Store a bitonic sequence of four in order."""
    (a, c), (b, d) = _order(a, c), _order(b, d)
    (a, b), (c, d) = _order(a, b), _order(c, d)
    store(columns, (row, 0), a)
    store(columns, (row + step, 0), b)
    store(columns, (row + 2 * step, 0), c)
    store(columns, (row + 3 * step, 0), d)


@inline
def _merge(columns: Lanes, low: int, high: int, step: int, mirrored: bool) -> None:
    """Three stages of a merge, in registers: four rows from `low` and four from `high`."""
    a, b, c, d = _read(columns, low, step)
    e, f, g, h = _read(columns, high + 3 * step * mirrored, -step if mirrored else step)
    (a, e), (b, f), (c, g), (d, h) = _order(a, e), _order(b, f), _order(c, g), _order(d, h)
    _finish(columns, low, step, a, b, c, d)
    _finish(columns, high, step, e, f, g, h)


@inner
def _join(columns: Lanes, n: int, size: int) -> int:
    """Begin to merge sorted runs into runs of `size`. Returns the size of the blocks left."""
    step = size // 8
    for block in range(0, n - size // 2, size):
        for i in range(step):
            _merge(columns, block + i, block + 5 * step - 1 - i, step, True)
    return step


@inner
def _split(columns: Lanes, n: int, size: int, smallest: int) -> int:
    """Go on from bitonic blocks of `size` to those of at most `smallest`, and return that size."""
    while size > smallest:
        size = max(size // 8, 1)  # a stage that is done twice changes nothing
        for block in range(0, n, 8 * size):
            for row in range(block, block + size):
                _merge(columns, row, row + 4 * size, size, False)
    return size


@inner
def sort_columns(columns: Lanes, n: int) -> None:
    """Sort the first `n` rows. Padding is largest and never moves, so its blocks are skipped."""
    cached = min(len(columns), _CACHED_BYTES // columns.strides[0])
    for start in range(0, n, cached):
        part, count, size = columns[start:], min(cached, n - start), _FIRST_RUN
        for row in range(0, count, 4):
            a, b, c, d = _read(part, row, 1)
            (a, b), (d, c) = _order(a, b), _order(c, d)
            _finish(part, row, 1, a, b, c, d)
        while size <= cached:
            _split(part, count, _join(part, count, size), _SORTED)
            size *= 2
    size = 2 * cached
    while size <= len(columns):
        left = _split(columns, n, _join(columns, n, size), cached)
        for start in range(0, n, cached):
            _split(columns[start:], min(cached, n - start), left, _SORTED)
        size *= 2


@inner
def extremes(scores: Lanes) -> tuple[Any, Any]:
    low = high = load(scores, (0, 0))
    for i in range(len(scores)):
        low, high = vmin(low, load(scores, (i, 0))), vmax(high, load(scores, (i, 0)))
    return low, high


@inner
def set_order(wide: Order, scores: Lanes, tied: Any) -> None:
    """List the tags by rising score. Scores within `tied` of each other are tied.

    Above a tag's bits goes the gap to the next score: 0 or 1 for a tie, otherwise 2.
    """
    members, tags, bits, keys, order = wide
    (low, high), unit = extremes(scores), float(1 << bits)
    scale, rounder = vmin(unit / tied, _LARGEST_KEY / (high - low)), _ROUNDER * unit
    for row in range(len(members)):
        key = (load(scores, (members[row], 0)) - low) * scale + rounder - rounder
        store(keys, (row, 0), key + tags[row])
    sort_columns(keys, len(members))
    following = splat(keys, np.inf)
    for row in range(len(members) - 1, -1, -1):
        key = load(keys, (row, 0))
        score = key - (unit - 1) / 2 + rounder - rounder
        store(order, (row, 0), as_keys(key - score + vmin(following - score, 2 * unit)))
        following = score
