"""The compiled loop over OTU pairs for classes: fit, score in double precision, rank.

A pair is fitted in single precision from the covariate-only fit, whose Hessian it shares but
for its own rows. The few that do not converge quickly, mostly separated ones, go on in double
precision, and so do all whose details are wanted: those are the AUCs that users see.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._jit import entry, inline, inner
from otusep._kernel.buckets import Buckets, add_placements, fill_buckets, quantise, share_above
from otusep._kernel.logit import (
    LogitFit,
    classifies_all,
    exponentiate,
    logit_of,
    maximise,
    round_beta,
    set_derivatives,
    set_gradient,
    set_hessian,
)
from otusep._kernel.network import Batch, add_to_batch, batch_aucs
from otusep._kernel.newton import ITERATION_LIMIT, TIE, tied_scores
from otusep._kernel.simd import (
    KEY_LANES,
    exp,
    lanes,
    largest,
    load,
    rough_log2,
    splat,
    store,
    total,
    vmax,
    vmin,
)
from otusep._records import Floats, Ints

_QUICK_LIMIT: Any = np.int64(8)


class Workspace(NamedTuple):
    logs: Floats  # (m, n): log abundances less their regression on the covariates
    exact: LogitFit  # double precision
    quick: LogitFit  # single precision
    start: LogitFit  # single precision, held at the covariate-only fit; shares `x` with `quick`
    buckets: Buckets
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


@inline
def _fit_covariates(exact: LogitFit, start: LogitFit) -> None:
    exact.x[-1, :] = 0.0
    start.x[-1, :] = 0.0
    exact.beta[:] = 0.0
    set_derivatives(exact)
    maximise(exact, ITERATION_LIMIT)
    _copy(exact.beta, start.beta)
    set_derivatives(start)


@inline
def _set_ratio(work: Workspace, one: int, other: int, standardise: bool) -> float:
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
def _fit_pair(work: Workspace, sign_suffices: bool, polish: bool) -> bool:
    """Fit the current log-ratio into `exact.beta`. Returns whether that converged."""
    exact, quick, start = work.exact, work.quick, work.start
    last = start.x.shape[0] - 1
    set_gradient(start, last)
    _copy(start.beta, exact.beta)
    pull = 0.0
    for r in range(len(exact.beta) - len(exact.target), len(exact.beta)):
        pull += abs(start.gradient[r])
    # Single precision cannot tell a very weak slope, or its sign, from none.
    if pull > 1e-4 * start.size:
        if sign_suffices:
            exact.beta[-1] = math.copysign(1.0, start.gradient[-1])
            return True
        set_hessian(start, last)
        _copy(start.beta, quick.beta)
        _copy(start.gradient, quick.gradient)
        for r in range(len(start.factor)):
            _copy(start.factor[r], quick.factor[r])
        if maximise(quick, _QUICK_LIMIT):
            _copy(quick.beta, exact.beta)
            if not polish:
                return True
    set_derivatives(exact)
    return maximise(exact, ITERATION_LIMIT) or classifies_all(exact)


@inline
def _resolution(fit: LogitFit, scale: float) -> float:
    steepest = 0.0
    for r in range(len(fit.beta) - len(fit.target), len(fit.beta)):
        steepest = max(steepest, abs(fit.beta[r]) * scale)
    return tied_scores(steepest)


@inline
def _line(fit: LogitFit, c: int) -> tuple[float, float]:
    """The intercept and slope of a class's logit."""
    return (fit.beta[c - 1], fit.beta[len(fit.target) + c - 1]) if c else (0.0, 0.0)


@inline
def _odds_against(fit: LogitFit, c: int, scores: Floats) -> None:
    """Into the first row of `scores`."""
    own = _line(fit, c)
    for i in range(0, fit.x.shape[1], lanes(scores)):
        odds = splat(scores, 0)
        for d in range(len(scores)):
            if d != c:
                intercept, slope = _line(fit, d)
                logit = load(fit.x, (1, i)) * (slope - own[1]) + (intercept - own[0])
                odds += exp(vmin(vmax(logit, -fit.safe), fit.safe))
        store(scores, (0, i), rough_log2(odds))


@inline
def _add_by_slope(work: Workspace, batch: Batch, lane: int, scale: float) -> None:
    """Put the pair that has just been fitted into a lane, its classes placed by rising slope.

    Without covariates, the probability of the class with the highest slope rises with the
    log-ratio and that of the lowest falls, so one sort of the log-ratio serves both. Only the
    classes in between, whose probability peaks, need scores and a sort of their own.
    """
    fit, classes = work.exact, batch.classes[lane]
    for c in range(len(classes)):
        place = 0
        for d in range(len(classes)):
            place += (_line(fit, d)[1], d) < (_line(fit, c)[1], c)
        classes[place], batch.places[c, lane] = c, place
    flat = _line(fit, classes[-1])[1] - _line(fit, classes[0])[1] < 1e-11
    for place in range(len(classes) - 1):
        if place == 0:
            scores, row, tied = fit.x, 1, scale * TIE
        else:
            _odds_against(fit, classes[place], work.scores)
            scores, row, tied = work.scores, 0, _resolution(fit, scale)
        add_to_batch(batch, place, lane, scores, row, math.inf if flat else tied)


@inner
def _score(fit: LogitFit, scores: Floats) -> None:
    """The log odds against each class, which keep their order where probabilities saturate."""
    x, others, parts = fit.x, len(fit.target), fit.probability
    if others == 1:
        round_beta(fit)
        for i in range(0, x.shape[1], lanes(x)):
            store(scores, (0, i), logit_of(fit, others - 1, i))
        return
    exponentiate(fit)
    for i in range(0, x.shape[1], lanes(x)):
        # Sum the other classes from both ends: subtracting one from the total would cancel.
        reference = before = load(parts, (others, i))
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
def _rank(work: Workspace, tied: float, out: Output, pair: int) -> float:
    """The Hand–Till AUC of the current scores, with its details if `out` has room for them."""
    buckets, classes = work.buckets, len(work.scores)
    scored = classes if classes > 2 else 1  # with two classes, Â(0|1) is Â(1|0)
    auc = 0.0
    for c in range(scored):
        quantise(work.scores, c, tied, buckets.keys)
        fill_buckets(buckets, c)
        for d in range(classes):
            if d != c:
                share = share_above(buckets, c, d)
                auc += share
                if len(out.beta):
                    out.directed[pair, c, d] = share
                    add_placements(buckets, c, d, True, out.placements[pair])
        for d in range(classes if len(out.beta) else 0):
            if d != c:
                fill_buckets(buckets, d)
                add_placements(buckets, d, c, False, out.placements[pair])
    return auc / (scored * (classes - 1))


@entry
def logit_aucs(
    work: Workspace, batch: Batch, first: Ints, second: Ints, frozen: bool, out: Output
) -> None:
    """Score each pair, after fitting it or, if `frozen`, with the coefficients in `out.beta`."""
    exact = work.exact
    slopes = len(exact.beta) - len(exact.target)
    detailed = len(out.beta) > 0
    batched = len(batch.keys) > 0 and not detailed
    by_slope = batched and len(exact.x) == 2
    if not frozen:
        _fit_covariates(exact, work.start)
    for pair in range(len(first)):
        scale = _set_ratio(work, first[pair], second[pair], not frozen)
        if frozen:
            _copy(out.beta[pair], exact.beta)
        else:
            out.converged[pair] = _fit_pair(work, by_slope and len(exact.target) == 1, detailed)
            for r in range(len(exact.beta) if detailed else 0):
                out.beta[pair, r] = exact.beta[r] * (scale if r >= slopes else 1.0)
        lane, tied = pair % KEY_LANES, _resolution(exact, scale)
        if by_slope:
            _add_by_slope(work, batch, lane, scale)
        else:
            _score(exact, work.scores)
            for c in range(len(batch.keys) if batched else 0):
                add_to_batch(batch, c, lane, work.scores, c, tied)
        if not batched:
            out.auc[pair] = _rank(work, tied, out, pair)
        elif lane == KEY_LANES - 1 or pair == len(first) - 1:
            batch_aucs(work.buckets, batch, out.auc[pair - lane : pair + 1])
