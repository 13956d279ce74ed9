"""Maximum likelihood for each pair's multinomial logistic model, in single or double precision.

Class 0 is the reference, so K = C − 1 classes have coefficients. That of column `a` for class
`k + 1` is row `a * K + k` of beta, and the log-ratio is the last column. Samples are taken a
chunk at a time, which stays in the first-level cache, and columns four at a time, in registers.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._base.records import Floats, Ints
from otusep._kernel import newton
from otusep._kernel.jit import entry, inline, inner
from otusep._kernel.newton import Search, advance, decompose
from otusep._kernel.ratios import Lanes, by_lane, load_ratios, standardise
from otusep._kernel.simd import TILE, aligned, exp, lanes, largest, load, splat, store, vmax, where

CHUNK = 32


class Model(NamedTuple):
    """Data and working memory, in one precision."""

    table: NDArray[Any]  # (n, a multiple of 5): intercept and covariates, then their products
    target: NDArray[Any]  # (K + 1, n): the weight where the sample is of the class; the weight
    cells: Ints  # as `Search.system`: the row of `sums` that holds each entry
    z: Lanes  # (n,)
    parts: Lanes  # (K + 2, CHUNK): see `exponentiate`; the last is spare
    sums: Lanes


@inner
def set_logits(table: NDArray[Any], z: Lanes, beta: Lanes, parts: Lanes) -> float:
    """Write a chunk's logits into the first K of `parts`.

    Returns at least the largest square of one.
    """
    others = len(parts) - 2
    last, peak = len(beta) // others - 1, splat(z, 0)
    for k in range(others):
        source, factor = z, load(beta, last * others + k)
        for a in range(0, last, 4):
            b0 = load(beta, a * others + k)
            b1 = load(beta, min(a + 1, last) * others + k) * (a + 1 < last)
            b2 = load(beta, min(a + 2, last) * others + k) * (a + 2 < last)
            b3 = load(beta, min(a + 3, last) * others + k) * (a + 3 < last)
            for i in range(len(table)):
                logit = load(source, i) * factor + b0 * table[i, a] + b1 * table[i, a + 1]
                logit = logit + b2 * table[i, a + 2] + b3 * table[i, a + 3]
                store(parts, (k, i), logit)
                peak = vmax(peak, logit * logit)
            source, factor = parts[k], splat(z, 1)
    return largest(peak)


@inner
def exponentiate(parts: Lanes, count: int, peak: float) -> bool:
    """Turn logits into probabilities up to a factor for each sample. Class 0's come K-th.

    Returns whether those are all 1.
    """
    others = len(parts) - 2
    safe = 40.0 if parts.itemsize == 4 else 300.0  # products of probabilities stay normal numbers
    for i in range(count):
        top = size = splat(parts, 0)
        if peak < safe * safe:
            store(parts, (others, i), top + 1)
            continue
        for k in range(others):
            logit = load(parts, (k, i))
            top, size = vmax(top, logit), vmax(size, logit * logit)
        top = where(size, safe * safe, top, 0)  # the other lanes get what they would alone
        for k in range(others):
            store(parts, (k, i), vmax(load(parts, (k, i)) - top, -safe))
        store(parts, (others, i), where(top, 0, exp(vmax(0 - top, -safe)), 1))
    for k in range(others):
        for i in range(count):
            store(parts, (k, i), exp(load(parts, (k, i))))
    return peak < safe * safe


@inline
def _add_five(sums: Lanes, row: int, five: tuple[Any, Any, Any, Any, Any]) -> None:
    for at in range(5):
        store(sums, row + at, load(sums, row + at) + five[at])


@inline
def _add_plain(values: Lanes, table: NDArray[Any], sums: Lanes, row: int) -> int:
    """Add Σ value × column to `sums` from `row` on, for all of `table`. Returns the next row."""
    for a in range(0, table.shape[1], 5):
        s0 = s1 = s2 = s3 = s4 = splat(values, 0)
        for i in range(len(table)):
            value = load(values, i)
            s0, s1 = s0 + value * table[i, a], s1 + value * table[i, a + 1]
            s2, s3 = s2 + value * table[i, a + 2], s3 + value * table[i, a + 3]
            s4 += value * table[i, a + 4]
        _add_five(sums, row + a, (s0, s1, s2, s3, s4))
    return row + table.shape[1]


@inline
def _add_moments(
    values: Lanes, z: Lanes, table: NDArray[Any], width: int, sums: Lanes, row: int
) -> int:
    """Do as `_add_plain` for the first `width` columns, with Σ value × z after every four."""
    for a in range(0, width, 4):
        s0 = s1 = s2 = s3 = s4 = splat(z, 0)
        for i in range(len(table)):
            value = load(values, i)
            s0, s1 = s0 + value * table[i, a], s1 + value * table[i, a + 1]
            s2, s3 = s2 + value * table[i, a + 2], s3 + value * table[i, a + 3]
            s4 += value * load(z, i)
        _add_five(sums, row, (s0, s1, s2, s3, s4))
        row += 5
    return row


@inner
def _set_sums(model: Model, beta: Lanes, curved: bool) -> None:
    """Compute the sums of the gradient at `beta` and, if `curved`, of the Hessian."""
    table, target, _, ratios, parts, sums = model
    others = len(target) - 1
    weights, spare, columns = target[others], parts[others + 1], len(beta) // others - 1
    last = parts[others]  # class 0's odds, then 1 over the sum of all odds, and then spare
    for row in range(len(sums)):
        store(sums, row, splat(beta, 0))
    for at in range(0, len(table), CHUNK):
        x, z, weight = table[at : at + CHUNK], ratios[at:], weights[at:]
        row = int(np.intp(0))  # for a plain 0, numba would compile each callee a second time
        exponentiate(parts, len(x), set_logits(x, z, beta, parts))
        for k in range(others):
            for i in range(len(x)):
                total = load(last, i) + load(parts, (k, i))
                store(last, i, total if k < others - 1 else 1 / total)
        for k in range(others):
            odds, own = parts[k], target[k][at:]
            for i in range(len(x)):
                p = load(odds, i) * load(last, i)
                if curved:
                    store(odds, i, p)
                store(spare, i, own[i] - p * weight[i])
            row = _add_moments(spare, z, x, columns, sums, row)
        for k in range(others * curved):
            for h in range(k + 1):
                one, other, same = parts[k], parts[h], splat(beta, h == k)
                for i in range(len(x)):
                    share = load(one, i) * weight[i] * (same - load(other, i))
                    store(spare, i, share)
                    store(last, i, share * load(z, i))
                row = _add_plain(spare, x, sums, row)
                row = _add_moments(last, z, x, columns, sums, row)


def _fit_logits(
    model: Model,
    search: Search,
    logs: Floats,
    pairs: Ints,
    state: NDArray[Any],
    fresh: bool,
    limit: int,
    hessians: int,
) -> None:
    """Take up to `limit` steps for each pair, the first `hessians` with a Hessian of their own.

    `state` (u + 2, pairs) holds beta and the decrement, and receives 1/SD of the log-ratio. If
    `fresh`, the slopes and the decrement are yet to be divided by its variance.
    """
    table, target, cells, ratios, _, sums = model
    beta, step, system = search
    u, others, size, one = len(beta), len(target) - 1, 0.0, splat(beta, 1)
    weight = target[others]
    for copies in weight:
        size += copies
    damping = 4 * size * (2.0**-23 if table.itemsize == 4 else 2.0**-52)  # just above rounding
    for batch in range(0, pairs.shape[1], lanes(beta)):
        load_ratios(logs, pairs, batch, ratios)
        scale = standardise(ratios, weight, size)
        factor = scale if fresh else where(scale, 0, 1 / scale, 0)
        for r in range(u):
            store(beta, r, load(state, (r, batch)) * (one if r < u - others else factor))
            store(step, r, splat(beta, 0))
        store(step, u, load(state, (u, batch)) * (scale * scale if fresh else one))
        store(step, u + 1, one)
        for evaluation in range(limit):
            curved = evaluation < hessians
            _set_sums(model, beta, curved)
            for r in range(0 if curved else u, u + 1):
                for c in range(u):
                    store(system, (r, c), load(sums, cells[r, c]))
            if curved:
                decompose(system, splat(beta, damping))
            if advance(search, evaluation, size):
                break
        for r in range(u):
            store(state, (r, batch), load(beta, r) * (one if r < u - others else scale))
        store(state, (u, batch), load(step, u))
        store(state, (u + 1, batch), scale)


FIT = {np.dtype(dtype): entry(_fit_logits) for dtype in (np.float32, np.float64)}


def products(basis: Floats) -> Floats:
    """Build `Model.table`, for a `basis` (columns, n) whose first row is 1."""
    a, b = np.triu_indices(len(basis))
    table = np.zeros((basis.shape[1], len(a) + -len(a) % 5))
    table[:, : len(a)] = (basis[a] * basis[b]).T
    return table


@cache
def _cells(columns: int, others: int) -> tuple[Ints, int]:
    """Build `Model.cells`, in the order in which `_fit_logits` sums, and the number of sums."""
    u, (a, b) = (columns + 1) * others, np.triu_indices(columns)
    cells, row = np.zeros((u + 1, u), np.int64), 0

    def take(count: int) -> Ints:
        """Take the rows of so many columns, and then that of z."""
        nonlocal row
        first, row = row, row + 5 * -(-count // 4)
        return first + np.append(np.arange(count) * 5 // 4, 4)

    for k in range(others):
        cells[u, k::others] = take(columns)
    for k, h in np.transpose(np.tril_indices(others)).tolist():
        block = np.empty((columns + 1, columns + 1), np.int64)
        block[a, b] = block[b, a] = row + np.arange(len(a))
        row += len(a) + -len(a) % 5
        block[-1] = block[:, -1] = take(columns)
        cells[k:u:others, h::others] = cells[h:u:others, k::others] = block
    return cells, row


def allocate(basis: Floats, target: Floats, dtype: Any) -> tuple[Model, Search]:
    (columns, n), others = basis.shape, len(target) - 1
    cells, sums = _cells(columns, others)
    shapes = (n + -n % TILE,), (others + 2, CHUNK), (sums,)
    memory = (by_lane(*shape, dtype=dtype) for shape in shapes)
    model = Model(aligned(products(basis), dtype), aligned(target, dtype), cells, *memory)
    return model, newton.allocate(cells.shape[1], dtype)
