"""What the compiled fits share: Newton's step in every lane, and when to halve it or stop."""

from typing import Any, NamedTuple

import numpy as np

from otusep._kernel.jit import inner
from otusep._kernel.ratios import Lanes, by_lane
from otusep._kernel.simd import largest, load, splat, store, vmax, vmin, where

ITERATION_LIMIT = 300
# The Newton decrement per sample that counts as converged: an error near 1e-6 in the logits.
# Under separation it shrinks by a factor e per step, so there too the fit ends, at its limit.
_TOLERANCE = 1e-12
_SMALLEST = 1e-30


class Search(NamedTuple):
    """Where each lane's iteration stands, for u unknowns."""

    beta: Lanes  # (u,)
    step: Lanes  # (u + 2,): the last Newton step, its decrement, and the share of it that is taken
    system: Lanes  # (u + 1, u): the lower triangle of the Hessian, and below it the gradient


def allocate(unknowns: int, dtype: Any = np.float64) -> Search:
    shapes = (unknowns,), (unknowns + 2,), (unknowns + 1, unknowns)
    return Search(*(by_lane(*shape, dtype=dtype) for shape in shapes))


@inner
def decompose(system: Lanes, damping: Any) -> None:
    """Turn the Hessian into its LDLᵀ: L below the diagonal, 1/D on it, and DLᵀ above it."""
    for r in range(system.shape[1]):
        pivot = load(system, (r, r))
        for c in range(r):
            value = load(system, (r, c))
            for j in range(c):
                value -= load(system, (c, j)) * load(system, (j, r))
            lower = value * load(system, (c, c))
            store(system, (c, r), value)
            store(system, (r, c), lower)
            pivot -= value * lower
        store(system, (r, r), 1 / (vmax(pivot, 0) + damping))


@inner
def advance(search: Search, evaluation: int, size: float) -> bool:
    """Take each lane's next step, or take back half of its last. Returns whether all are done.

    A lane that has converged stays where it is, and the sign of its decrement turns negative.
    """
    beta, step, system = search
    u = len(beta)
    slope = decrement = splat(beta, 0)
    for r in range(u):
        value = load(system, (u, r))
        slope += value * load(step, r)
        for c in range(r):
            value -= load(system, (r, c)) * load(system, (u, c))
        store(system, (u, r), value)
        decrement += value * value * load(system, (r, r))
    # A step that ends well downhill is halved. Allowing less and less of that makes every late
    # step a certain gain, as the likelihood is concave, and needs no logarithms.
    previous, enough = load(step, u), _TOLERANCE * size
    downhill = previous * (-0.5 / (1 + evaluation)) - enough
    length = where(slope, downhill, 1, load(step, u + 1) * 0.5)
    for r in range(u - 1, -1, -1):
        value = load(system, (u, r)) * load(system, (r, r))
        for c in range(r + 1, u):
            value -= load(system, (c, r)) * load(system, (u, c))
        store(system, (u, r), value)
        last, place = load(step, r), load(beta, r)
        store(step, r, where(length, 0.75, value, last))
        moved = place + where(length, 0.75, value, 0 - length * last)
        store(beta, r, where(0 - previous, 0, place, moved))
    # The next decrement would be smaller again by about the same ratio.
    expected = decrement * vmin(decrement / previous, 1)
    signed = where(enough - expected, 0, 0 - decrement - _SMALLEST, decrement)
    signed = where(0 - previous, 0, previous, where(length, 0.75, signed, previous))
    store(step, u, signed)
    store(step, u + 1, length)
    return largest(where(0 - signed, 0, 0, 1)) == 0
