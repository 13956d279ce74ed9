"""What the compiled fits share: Newton's step, when to halve it or stop, and what is a tie."""

from typing import Any

import numpy as np

from otusep._jit import inline, inner
from otusep._records import Floats

TIE = 1e-9  # log-ratios this close are equal
ITERATION_LIMIT: Any = np.int64(300)
# The Newton decrement per sample that counts as converged: an error near 1e-6 in the logits.
# Under separation it shrinks by a factor e per step, so there too the fit ends, at its limit.
_TOLERANCE = 1e-12


@inline
def decompose(factor: Floats, first: int, damping: float) -> None:
    """Turn a Hessian's lower rows from `first` on into its LDLᵀ, in place.

    L is below the diagonal, 1/D on it, and DLᵀ above it.
    """
    for r in range(first, len(factor)):
        pivot = factor[r, r]
        for c in range(r):
            value = factor[r, c]
            for j in range(c):
                value -= factor[c, j] * factor[j, r]
            factor[c, r] = value
            factor[r, c] = value * factor[c, c]
            pivot -= value * factor[r, c]
        factor[r, r] = 1 / (max(pivot, 0.0) + damping)


@inner
def newton_step(factor: Floats, gradient: Floats, step: Floats) -> float:
    """Solve for the Newton step, and return its decrement."""
    decrement = 0.0
    for r in range(len(step)):
        value = gradient[r]
        for c in range(r):
            value -= factor[r, c] * step[c]
        step[r] = value
    for r in range(len(step)):
        decrement += step[r] * step[r] * factor[r, r]
        step[r] *= factor[r, r]
    for r in range(len(step) - 1, 0, -1):
        value = step[r]
        for c in range(r):
            step[c] -= factor[r, c] * value
    return decrement


@inline
def overshot(slope: float, decrement: float, evaluation: int, size: float) -> bool:
    """Whether a step ended well downhill, and should be halved.

    Allowing less and less of that makes every late step a certain gain, as the likelihood is
    concave, and needs no logarithms.
    """
    return not slope > -0.5 * decrement / (1 + evaluation) - _TOLERANCE * size


@inline
def converged(decrement: float, previous: float, size: float) -> bool:
    """The next decrement would be smaller again by about the same ratio."""
    return decrement * min(1.0, decrement / previous) < _TOLERANCE * size


@inline
def tied_scores(slope: float) -> float:
    """The difference in score that `TIE` makes, kept above the scores' rounding error."""
    return min(max(slope * TIE, 1e-11), 1e-6)
