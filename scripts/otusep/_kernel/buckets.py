"""Count how scores of one class are ordered against another's, in linear time.

Scores become 32-bit keys. Keys at most 1 apart are tied, which, unlike rounding, has no
boundary for rounding noise to fall across. One class's keys are put into buckets; a key
of another class then finds its place by comparing with a window of keys from its bucket on.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._jit import inline, inner
from otusep._kernel.simd import (
    KEY_LANES,
    aligned,
    count_window,
    lanes,
    largest,
    load,
    smallest,
    store,
    vmax,
    vmin,
)
from otusep._records import Floats, Ints

_REACH = 2**31 - 128  # keys stay within ± this
BEYOND = 2**31 - 1
_CROWD = 64  # a bucket with more keys is sorted and searched, so that ties cannot cost n²


class Buckets(NamedTuple):
    """Data and working memory. Rows are distinct samples, sorted by class."""

    bounds: Ints  # (C + 1,): class c has the rows from bounds[c] to bounds[c + 1]
    copies: Ints  # (n,): how often the row was drawn
    members: NDArray[np.uint32]  # the rows, each as often as it was drawn
    member_bounds: Ints  # (C + 1,)
    keys: NDArray[np.int32]  # (n,)
    bucketed: NDArray[np.int32]  # one class's keys, by bucket
    starts: NDArray[np.uint32]  # where each bucket starts in `bucketed`
    shift: int  # a key's bucket is given by its bits above this one


@inner
def quantise(scores: Floats, row: int, resolution: float, keys: NDArray[np.int32]) -> None:
    """Spread a row of scores over the keys; scores within `resolution` will be tied."""
    low = high = load(scores, (row, 0))
    for i in range(0, len(keys), lanes(scores)):
        low, high = vmin(low, load(scores, (row, i))), vmax(high, load(scores, (row, i)))
    bottom, top = smallest(low), largest(high)
    scale = 1 / max(resolution, (top - bottom) / (2 * _REACH))
    for i in range(0, len(keys), lanes(scores)):
        store(keys, i, (load(scores, (row, i)) - bottom) * scale - _REACH)


@inline
def _bucket(key: int, shift: int) -> np.uint64:
    return np.uint64((key + 2**31) >> shift)


@inner
def fill_buckets(buckets: Buckets, c: int) -> None:
    """Sort the keys of class c into buckets."""
    keys, starts, shift = buckets.keys, buckets.starts, buckets.shift
    members = buckets.members[buckets.member_bounds[c] : buckets.member_bounds[c + 1]]
    for b in range(len(starts)):
        starts[b] = 0
    for row in members:
        starts[_bucket(keys[row], shift)] += 1
    end = fullest = 0
    for b in range(len(starts)):
        fullest = max(fullest, starts[b])
        end += starts[b]
        starts[b] = end
    for row in members:
        bucket = _bucket(keys[row], shift)
        starts[bucket] -= 1
        buckets.bucketed[starts[bucket]] = keys[row]
    for i in range(KEY_LANES):
        buckets.bucketed[len(members) + i] = BEYOND
    for b in range(len(starts) - 1 if fullest > _CROWD else 0):
        if starts[b + 1] - starts[b] > _CROWD:
            _shell_sort(buckets.bucketed[starts[b] : starts[b + 1]])


@inner
def _shell_sort(keys: NDArray[np.int32]) -> None:
    gap = len(keys)
    while gap > 1:
        gap = max(gap // 3, 1)
        for i in range(gap, len(keys)):
            key, j = keys[i], i
            while j >= gap and keys[j - gap] > key:
                keys[j] = keys[j - gap]
                j -= gap
            keys[j] = key


@inner
def _search(bucketed: NDArray[np.int32], starts: NDArray[np.uint32], shift: int, limit: int) -> int:
    """How many bucketed keys are below `limit`, in a bucket that may be crowded."""
    low = np.int64(starts[_bucket(limit, shift)])
    high = np.int64(starts[_bucket(limit, shift) + np.uint64(1)])
    while high - low > _CROWD:
        middle = (low + high) // 2
        low, high = (middle, high) if bucketed[middle] < limit else (low, middle)
    count = int(low)
    for position in range(low, high, KEY_LANES):
        count += count_window(bucketed, position, limit)
    return count


@inline
def _twice_rank(buckets: Buckets, key: int) -> int:
    """Twice the number of bucketed keys below `key`, plus the number tied with it."""
    bucketed, starts, shift = buckets.bucketed, buckets.starts, buckets.shift
    position = np.int64(starts[_bucket(key - 1, shift)])
    end = starts[_bucket(key + 1, shift) + np.uint64(1)]
    count = 2 * position
    while True:
        count += count_window(bucketed, position, key - 1) + count_window(
            bucketed, position, key + 2
        )
        position += KEY_LANES
        if position >= end:
            return count
        if end - position > _CROWD:
            return _search(bucketed, starts, shift, key - 1) + _search(
                bucketed, starts, shift, key + 2
            )


@inline
def class_size(buckets: Buckets, c: int) -> int:
    return buckets.member_bounds[c + 1] - buckets.member_bounds[c]


@inner
def share_above(buckets: Buckets, c: int, d: int) -> float:
    """The chance that a key of class d is above one of the bucketed class c, ties counting ½."""
    count = 0
    for row in range(np.uint64(buckets.bounds[d]), np.uint64(buckets.bounds[d + 1])):
        count += buckets.copies[row] * _twice_rank(buckets, buckets.keys[row])
    return count / (2 * class_size(buckets, c) * class_size(buckets, d))


@inner
def add_placements(buckets: Buckets, c: int, d: int, above: bool, phi: Floats) -> None:
    """For each row of class d, add the share of the bucketed class c that it is above, or below."""
    scale = 1 / (2 * class_size(buckets, c))
    for row in range(np.uint64(buckets.bounds[d]), np.uint64(buckets.bounds[d + 1])):
        share = _twice_rank(buckets, buckets.keys[row]) * scale
        phi[row] += share if above else 1 - share


def allocate(labels: Ints, copies: Ints, padded: int) -> Buckets:
    """Working memory for rows with these (sorted) labels."""
    bounds = np.searchsorted(labels, np.arange(labels[-1] + 2))
    member_bounds = np.concatenate([[0], np.cumsum(copies)])[bounds]
    bits = max(3, int(np.log2(member_bounds[-1] / (len(bounds) - 1))) + 1)
    return Buckets(
        bounds=bounds,
        copies=copies,
        members=np.repeat(np.arange(len(labels), dtype=np.uint32), copies),
        member_bounds=member_bounds,
        keys=aligned(np.zeros(padded), np.int32),
        bucketed=np.zeros(member_bounds[-1] + KEY_LANES, np.int32),
        starts=np.zeros(2**bits + 1, np.uint32),
        shift=32 - bits,
    )
