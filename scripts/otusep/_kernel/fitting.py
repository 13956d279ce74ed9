"""Form one pair's log-ratio, and fit its model.

A pair is fitted in single precision from the covariate-only fit, whose Hessian it shares but
for its own rows. The few that do not settle quickly, mostly separated ones, go on in double
precision, and so do all whose details are wanted: those are the AUCs that users see.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from otusep._jit import inline, inner
from otusep._kernel.logit import Fit, classifies_all, climb, differentiate, factorise, survey
from otusep._kernel.ranks import Ranks
from otusep._kernel.simd import lanes, largest, load, splat, store, total, vmax
from otusep._records import Floats

TIE = 1e-9  # log-ratios this close are equal
QUICK_LIMIT: Any = np.int64(8)
ITERATION_LIMIT: Any = np.int64(300)


class Workspace(NamedTuple):
    logs: Floats  # (m, n): log abundances less their regression on the covariates
    exact: Fit  # double precision
    quick: Fit  # single precision
    start: Fit  # single precision, held at the covariate-only fit; shares `x` with `quick`
    ranks: Ranks
    scores: Floats  # (C, n): the lower, the likelier the class


@inline
def copy(source: Floats, destination: Floats) -> None:
    for r in range(len(source)):
        destination[r] = source[r]


@inline
def fit_covariates(exact: Fit, start: Fit) -> None:
    exact.x[-1, :] = 0.0
    start.x[-1, :] = 0.0
    exact.beta[:] = 0.0
    survey(exact)
    climb(exact, ITERATION_LIMIT)
    copy(exact.beta, start.beta)
    survey(start)


@inline
def set_ratio(work: Workspace, one: int, other: int, standardise: bool) -> float:
    """Make the pair's log-ratio the last column. Returns its factor, 0 if it is constant."""
    logs, exact, last = work.logs, work.exact, work.exact.x.shape[0] - 1
    squares = peak = splat(logs, 0)
    for i in range(0, logs.shape[1], lanes(logs)):
        z = load(logs, (one, i)) - load(logs, (other, i))
        squares, peak = squares + z * z * load(exact.weight, i), vmax(peak, z * z)
    spread = math.sqrt(total(squares) / exact.size)
    scale = (1 / spread if spread > TIE else 0.0) if standardise else 1.0
    exact.reach[last] = work.quick.reach[last] = math.sqrt(largest(peak)) * scale
    for i in range(0, logs.shape[1], lanes(logs)):
        z = (load(logs, (one, i)) - load(logs, (other, i))) * scale
        store(exact.x, (last, i), z)
        store(work.quick.x, (last, i), z)
    return scale


@inner
def fit_pair(work: Workspace, sign_suffices: bool, polish: bool) -> bool:
    """Fit the current log-ratio into `exact.beta`. Returns whether that converged."""
    exact, quick, start = work.exact, work.quick, work.start
    last = start.x.shape[0] - 1
    differentiate(start, last)
    copy(start.beta, exact.beta)
    pull = 0.0
    for r in range(len(exact.beta) - len(exact.target), len(exact.beta)):
        pull += abs(start.gradient[r])
    # Single precision cannot tell a very weak slope, or its sign, from none.
    if pull > 1e-4 * start.size:
        if sign_suffices:
            exact.beta[-1] = math.copysign(1.0, start.gradient[-1])
            return True
        factorise(start, last)
        copy(start.beta, quick.beta)
        copy(start.gradient, quick.gradient)
        for r in range(len(start.factor)):
            copy(start.factor[r], quick.factor[r])
        if climb(quick, QUICK_LIMIT):
            copy(quick.beta, exact.beta)
            if not polish:
                return True
    survey(exact)
    return climb(exact, ITERATION_LIMIT) or classifies_all(exact)


@inline
def resolution(fit: Fit, scale: float) -> float:
    """The difference in score that `TIE` makes, kept above the scores' rounding error."""
    steepest = 0.0
    for r in range(len(fit.beta) - len(fit.target), len(fit.beta)):
        steepest = max(steepest, abs(fit.beta[r]) * scale)
    return min(max(steepest * TIE, 1e-11), 1e-6)
