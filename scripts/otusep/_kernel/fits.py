"""Fit many pairs' multinomial models, each with no more work than it needs.

A pair sets out from the covariate-only fit, with the slopes of a discriminant analysis. Most have
converged after two steps in single precision. The others are gathered for some more, and what is
still left, mostly separated pairs, starts again in double precision.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from otusep._base.records import Floats, Ints
from otusep._kernel import logit
from otusep._kernel.newton import ITERATION_LIMIT
from otusep._kernel.ratios import tiled, whole_batches

Fitted = tuple[Floats, NDArray[np.bool_]]  # beta (u, pairs), and whether each fit converged
_DECREMENT, _SCALE = -2, -1  # the rows below beta in the state of `logit.FIT`


def compile_single_precision() -> None:
    """Fit no pair. A screen compiles this code too, but only after that for double precision."""
    memory = logit.allocate(np.ones((1, 1)), np.ones((2, 1)), np.float32)
    pairs, state = np.zeros((2, 0), np.int64), np.zeros((4, 0), np.float32)
    logit.FIT[state.dtype](*memory, tiled(1, 1), pairs, state, False, 0, 0)


class Fits:
    """`logs` (m, n) have no part in `basis`; `target` is that of `logit.Model`."""

    def __init__(self, logs: Floats, basis: Floats, target: Floats) -> None:
        self._logs, self._others, self._size = logs, len(target) - 1, target[-1].sum()
        self._models = {
            np.dtype(dtype): logit.allocate(basis, target, dtype)
            for dtype in (np.float32, np.float64)
        }
        nothing = whole_batches(np.zeros(1, np.int64))
        state = np.zeros(((len(basis) + 1) * self._others + 2, len(nothing)))
        for _ in range(3):  # where covariates separate, each further step is nearer the limit
            state[_DECREMENT] = 0
            self._steps(np.array([nothing, nothing]), state, ITERATION_LIMIT)
        self._start = np.append(state[:_DECREMENT, 0], [0, 0])[:, None]

        logits = state[: _DECREMENT - self._others, 0].reshape(len(basis), -1).T @ basis
        p = np.exp(logits - np.logaddexp.reduce(logits, axis=0, initial=0))
        weighted = p * target[-1]
        curvature = np.diag(weighted.sum(axis=1) + 1e-9 * self._size) - weighted @ p.T
        # Each OTU's share in the gradient of the slopes, and in their first step.
        self._pulls = (target[:-1] - weighted) @ logs[:, : basis.shape[1]].T
        self._leads = np.linalg.solve(curvature, self._pulls)

    def for_ranking(self, pairs: Ints, exact: bool) -> Fitted:
        """Fit only as far as ranking needs. For two classes without covariates, that is a sign."""
        if len(self._start) > 4:
            return self.exact(pairs) if exact else self._fit(pairs, polish=False)
        pull = np.subtract(*self._pulls[0, pairs])
        slope = np.sign(pull) * (np.abs(pull) > 1e-12 * self._size)
        return np.array([0 * slope, slope]), np.ones(len(slope), np.bool_)

    def exact(self, pairs: Ints) -> Fitted:
        """Fit to the end in double precision, for the results that users see."""
        return self._fit(pairs, polish=True)

    def _fit(self, pairs: Ints, polish: bool) -> Fitted:
        pull, lead = (
            by_otu.take(pairs[0], axis=1) - by_otu.take(pairs[1], axis=1)
            for by_otu in (self._pulls, self._leads)
        )
        quick = self._start.astype(np.float32).repeat(pairs.shape[1], axis=1)
        quick[_DECREMENT - self._others : _DECREMENT] = lead
        quick[_DECREMENT] = np.abs((pull * lead).sum(axis=0))
        logit.FIT[quick.dtype](*self._models[quick.dtype], self._logs, pairs, quick, True, 2, 1)
        # Single precision cannot tell a very weak slope, or its sign, from none.
        weak = np.abs(pull).sum(axis=0) * quick[_SCALE] <= 1e-4 * self._size
        self._go_on(pairs, quick, ~(quick[_DECREMENT] < 0) & ~weak, 6)

        state = quick.astype(np.float64)
        again = ~(state[_DECREMENT] < 0) | weak
        if polish:
            state[_DECREMENT] *= -1
            self._go_on(pairs, state, ~again, ITERATION_LIMIT)
        state[:, again] = self._start
        self._go_on(pairs, state, again, ITERATION_LIMIT)
        return state[:_DECREMENT], state[_DECREMENT] < 0

    def _go_on(self, pairs: Ints, state: NDArray[Any], chosen: NDArray[Any], limit: int) -> None:
        if chosen.any():
            columns = whole_batches(np.flatnonzero(chosen))
            part = state.take(columns, axis=1)
            self._steps(pairs.take(columns, axis=1), part, limit)
            state[:, columns] = part

    def _steps(self, pairs: Ints, state: NDArray[Any], limit: int) -> None:
        logit.FIT[state.dtype](
            *self._models[state.dtype], self._logs, pairs, state, False, limit, limit
        )
