"""Sort eight columns of keys at once, one in each lane, and count wins between classes.

Sparse data give scores that crowd into few values, where buckets are slow. A bitonic
network has no branches, and takes the same time whatever the scores.
The lowest bits of a key hold its sample's class.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from otusep._jit import inline, inner
from otusep._kernel.simd import load, splat, store, vmax, vmin

Columns = NDArray[np.int32]  # (a power of two, KEY_LANES); rows past the samples hold BEYOND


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
def count_leads(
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
