"""The compiled loop over OTU pairs: form the log-ratio, fit, score, rank.

A pair is fitted in single precision from the covariate-only fit, whose Hessian it shares but
for its own rows. The few that do not settle quickly, mostly separated ones, go on in double
precision. Scores are always computed in double precision.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._jit import entry, inline, inner
from otusep._kernel.logit import (
    Fit,
    climb,
    differentiate,
    direct,
    exponentiate,
    factorise,
    maximise,
    predict,
    weigh,
)
from otusep._kernel.ranks import Ranks, add_placements, deal, quantise, share_above
from otusep._kernel.simd import lanes, load, rough_log2, splat, store, total
from otusep._records import Floats, Ints

TIE = 1e-9  # log-ratios this close are equal
QUICK_LIMIT = 8
ITERATION_LIMIT = 300


class Workspace(NamedTuple):
    logs: Floats  # (m, n): log abundances less their regression on the covariates
    exact: Fit  # double precision
    quick: Fit  # single precision
    start: Fit  # single precision, held at the covariate-only fit; shares `x` with `quick`
    ranks: Ranks
    scores: Floats  # (C, n): the lower, the likelier the class


class Output(NamedTuple):
    """A row for each pair. The last three have no rows unless details are wanted."""

    auc: Floats
    converged: NDArray[np.bool_]
    beta: Floats  # (pairs, pK), the slopes per unit of log-ratio
    directed: Floats  # (pairs, C, C): Â(c|d)
    placements: Floats  # (pairs, n): each row's sum of placements


@inline
def _copy(source: Floats, destination: Floats) -> None:
    for r in range(len(source)):
        destination[r] = source[r]


@inner
def _fit_covariates(exact: Fit, start: Fit) -> None:
    exact.x[-1, :] = 0.0
    start.x[-1, :] = 0.0
    exact.beta[:] = 0.0
    maximise(exact, ITERATION_LIMIT)
    _copy(exact.beta, start.beta)
    predict(start)
    differentiate(start, 0)
    weigh(start)
    factorise(start, 0)


@inline
def _set_ratio(work: Workspace, one: int, other: int, standardise: bool) -> float:
    """Make the pair's log-ratio the last column. Returns its factor, 0 if it is constant."""
    logs, exact, last = work.logs, work.exact, work.exact.x.shape[0] - 1
    scale = 1.0
    if standardise:
        squares = splat(logs, 0)
        for i in range(0, logs.shape[1], lanes(logs)):
            z = load(logs, (one, i)) - load(logs, (other, i))
            squares += z * z * load(exact.weight, i)
        spread = math.sqrt(total(squares) / exact.size)
        scale = 1 / spread if spread > TIE else 0.0
    for i in range(0, logs.shape[1], lanes(logs)):
        z = (load(logs, (one, i)) - load(logs, (other, i))) * scale
        store(exact.x, (last, i), z)
        store(work.quick.x, (last, i), z)
    return scale


@inline
def _fit_pair(work: Workspace, sign_suffices: bool) -> bool:
    """Fit the current log-ratio into `exact.beta`. Returns whether that converged."""
    exact, quick, start = work.exact, work.quick, work.start
    last = start.x.shape[0] - 1
    differentiate(start, last)
    _copy(start.beta, exact.beta)
    pull = 0.0
    for r in range(len(exact.beta) - len(exact.target), len(exact.beta)):
        pull += abs(start.gradient[r])
    # Single precision cannot tell a very weak slope, or its sign, from none.
    if pull > 1e-4 * start.size:
        if sign_suffices:
            exact.beta[-1] = math.copysign(1.0, start.gradient[-1])
            return True
        factorise(start, last)
        _copy(start.beta, quick.beta)
        decrement = direct(start.factor, start.gradient, quick.step)
        if climb(quick, start.factor, decrement, QUICK_LIMIT):
            _copy(quick.beta, exact.beta)
            return True
    return maximise(exact, ITERATION_LIMIT)


@inner
def _score(fit: Fit, scores: Floats) -> None:
    """The log odds against each class, which keep their order where probabilities saturate."""
    x, others, parts = fit.x, len(fit.target), fit.probability
    for i in range(0, x.shape[1], lanes(x)):
        if others == 1:
            logit = splat(x, 0)
            for a in range(1, x.shape[0]):
                logit += load(x, (a, i)) * fit.beta[a]
            store(scores, (0, i), logit)
            continue
        reference = exponentiate(x, fit.beta, parts, i)
        # Sum the other classes from both ends: subtracting one from the total would cancel.
        before = reference
        for k in range(others):
            store(scores, (k + 1, i), before)
            before += load(parts, (k, i))
        after = splat(x, 0)
        for k in range(others - 1, -1, -1):
            own = load(parts, (k, i))
            store(scores, (k + 1, i), rough_log2((load(scores, (k + 1, i)) + after) / own))
            after += own
        store(scores, (0, i), rough_log2(after / reference))


@inline
def _resolution(fit: Fit, scale: float) -> float:
    """The difference in score that `TIE` makes, kept above the scores' rounding error."""
    steepest = 0.0
    for r in range(len(fit.beta) - len(fit.target), len(fit.beta)):
        steepest = max(steepest, abs(fit.beta[r]) * scale)
    return min(max(steepest * TIE, 1e-11), 1e-6)


@inline
def _rank(work: Workspace, resolution: float, out: Output, pair: int) -> float:
    """The Hand–Till AUC of the current scores, with its details if `out` has room for them."""
    ranks, classes = work.ranks, len(work.scores)
    scored = classes if classes > 2 else 1  # with two classes, Â(0|1) is Â(1|0)
    auc = 0.0
    for c in range(scored):
        quantise(work.scores, c, resolution, ranks.keys)
        deal(ranks, c)
        for d in range(classes):
            if d != c:
                share = share_above(ranks, c, d)
                auc += share
                if len(out.beta):
                    out.directed[pair, c, d] = share
                    add_placements(ranks, c, d, np.bool_(True), out.placements[pair])
        for d in range(classes if len(out.beta) else 0):
            if d != c:
                deal(ranks, d)
                add_placements(ranks, d, c, np.bool_(False), out.placements[pair])
    return auc / (scored * (classes - 1))


@entry
def screen(work: Workspace, first: Ints, second: Ints, frozen: bool, out: Output) -> None:
    """Score each pair, after fitting it or, if `frozen`, with the coefficients in `out.beta`."""
    exact = work.exact
    slopes = len(exact.beta) - len(exact.target)
    # Two classes and no covariates: the order of the samples needs only the slope's sign.
    sign_suffices = len(exact.beta) == 2 and len(out.beta) == 0
    if not frozen:
        _fit_covariates(exact, work.start)
    for pair in range(len(first)):
        scale = _set_ratio(work, first[pair], second[pair], not frozen)
        if frozen:
            _copy(out.beta[pair], exact.beta)
        else:
            out.converged[pair] = _fit_pair(work, sign_suffices)
            for r in range(len(exact.beta) if len(out.beta) else 0):
                out.beta[pair, r] = exact.beta[r] * (scale if r >= slopes else 1.0)
        _score(exact, work.scores)
        out.auc[pair] = _rank(work, _resolution(exact, scale), out, pair)
