"""The OTU pairs, numbered (0, 1), (0, 2), …, (1, 2), …: a matrix's upper triangle by rows."""

import math
from collections.abc import Iterator

import numpy as np

from otusep._base.records import Floats, Ints

BLOCK = 2**13  # pairs whose coefficients fit in the CPU's cache


def count_pairs(m: int) -> int:
    return m * (m - 1) // 2


def count_otus(values: Floats) -> int:
    """The m for which `values` has one entry per pair."""
    return (1 + math.isqrt(1 + 8 * len(values))) // 2


def number(m: int, one: Ints, other: Ints) -> Ints:
    """The numbers of these pairs, given in either order."""
    low, high = np.minimum(one, other), np.maximum(one, other)
    return low * (2 * m - low - 1) // 2 + high - low - 1


def members(m: int, numbers: Ints) -> tuple[Ints, Ints]:
    """The two OTUs of each numbered pair."""
    rows = np.arange(m - 1)
    row_starts = number(m, rows, rows + 1)
    first = np.searchsorted(row_starts, numbers, "right") - 1
    return first, numbers - row_starts[first] + first + 1


def blocks(m: int, span: range, size: int = 2**18) -> Iterator[tuple[slice, Ints, Ints]]:
    """The pairs of `span`, a block at a time: their place within `span`, and their OTUs."""
    for start in range(span.start, span.stop, size):
        stop = min(start + size, span.stop)
        yield slice(start - span.start, stop - span.start), *members(m, np.arange(start, stop))


def among(otus: Ints) -> tuple[Ints, Ints]:
    """Every pair of these OTUs."""
    first, second = np.triu_indices(len(otus), 1)
    return otus[first], otus[second]


def square(values: Floats) -> Floats:
    """The symmetric matrix, with NaN on its diagonal."""
    m = count_otus(values)
    matrix, start = np.full((m, m), np.nan), 0
    for row in range(m - 1):
        matrix[row, row + 1 :] = matrix[row + 1 :, row] = values[start : start + m - 1 - row]
        start += m - 1 - row
    return matrix
