"""Each pair's coefficients by least squares, or in Cox's model with Breslow's ties.

A sum over risk sets runs from sample to sample, so Cox's model is fitted with a pair in each
lane. Lanes share no arithmetic, and one that has converged stays where it is.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._jit import entry, inline, inner
from otusep._kernel.newton import ITERATION_LIMIT, TIE, converged, decompose, newton_step, overshot
from otusep._kernel.simd import DOUBLE_LANES, aligned, exp, load, splat, store, total, vmax
from otusep._records import Floats, Ints

_NEGLIGIBLE = -100.0  # a log relative risk; products of lower ones would be subnormal, and slow


class CoxFit(NamedTuple):
    """Data and working memory for q columns, the log-ratio last. The latest time comes first."""

    covariates: Floats  # (n, q − 1)
    copies: Floats  # (n,)
    events: Floats  # (n,): `copies` for an event, else 0
    closing: Floats  # (n,): at the last sample of each time, that time's events
    ratios: Floats  # (n, lanes)
    beta: Floats  # (q, lanes)
    mean: Floats  # (q, lanes): over the risk set so far
    deviation: Floats  # (q, lanes): of the current sample from `mean`
    gradient: Floats  # (q, lanes)
    covariance: Floats  # (q·q, lanes): over the risk set so far; the lower triangle
    hessian: Floats  # (q·q, lanes): likewise


class Search(NamedTuple):
    """Where each lane's Newton iteration stands."""

    start: Floats  # (q,): the covariate-only fit
    scale: Floats  # (lanes,): what standardises the log-ratio
    step: Floats  # (lanes, q)
    length: Floats  # (lanes,): the share of the step that is taken
    decrement: Floats  # (lanes,)
    done: NDArray[np.bool_]  # (lanes,)
    gradient: Floats  # (q,): of one lane
    factor: Floats  # (q, q): of one lane


@inline
def _inverse_sd(logs: Floats, share: Floats, one: int, other: int) -> float:
    """Of the pair's log-ratio, whose mean is 0; 0 if it is constant."""
    squares = splat(logs, 0)
    for i in range(0, logs.shape[1], DOUBLE_LANES):
        z = load(logs, (one, i)) - load(logs, (other, i))
        squares += z * z * load(share, i)
    spread = math.sqrt(total(squares))
    return 1 / spread if spread > TIE else 0.0


@entry
def least_squares(
    logs: Floats, share: Floats, products: Floats, first: Ints, second: Ints, beta: Floats
) -> None:
    """Fill in the slopes, the last column. `products` are each OTU's with the response."""
    for pair in range(len(first)):
        one, other = first[pair], second[pair]
        scale = _inverse_sd(logs, share, one, other)
        beta[pair, -1] = (products[one] - products[other]) * scale * scale


@inner
def _set_derivatives(fit: CoxFit) -> None:
    """The gradient and Hessian at `beta`, in one pass that lets the risk set grow.

    Risks are relative to the highest so far, so that no size of `beta` makes them overflow.
    """
    q, zero = len(fit.beta), splat(fit.beta, 0)
    for r in range(q * q):
        store(fit.covariance, (r, 0), zero)
        store(fit.hessian, (r, 0), zero)
    for a in range(q):
        store(fit.mean, (a, 0), zero)
        store(fit.gradient, (a, 0), zero)
    top, at_risk, one = splat(fit.beta, -math.inf), zero, exp(zero)
    for i in range(len(fit.ratios)):
        z = load(fit.ratios, (i, 0))
        score = z * load(fit.beta, (q - 1, 0))
        for a in range(q - 1):
            score += fit.covariates[i, a] * load(fit.beta, (a, 0))
        before, top = top, vmax(top, score)
        # `exp` is not quite 1 at 0, and that error would add up.
        others = at_risk * (exp(vmax(before - top, _NEGLIGIBLE)) / one)
        risk = fit.copies[i] * exp(vmax(score - top, _NEGLIGIBLE))
        at_risk = others + risk
        inverse = 1 / at_risk
        own, rest, events, closing = risk * inverse, others * inverse, fit.events[i], fit.closing[i]
        for a in range(q):
            value = z if a == q - 1 else splat(fit.beta, fit.covariates[i, a])
            deviation = value - load(fit.mean, (a, 0))
            mean = value - rest * deviation
            store(fit.deviation, (a, 0), deviation)
            store(fit.mean, (a, 0), mean)
            store(
                fit.gradient, (a, 0), load(fit.gradient, (a, 0)) + (events * value - closing * mean)
            )
            for b in range(a + 1):
                cell = (a * q + b, 0)
                added = own * deviation * load(fit.deviation, (b, 0))
                covariance = rest * (load(fit.covariance, cell) + added)
                store(fit.covariance, cell, covariance)
                store(fit.hessian, cell, load(fit.hessian, cell) + closing * covariance)


@inline
def _advance(fit: CoxFit, search: Search, lane: int, evaluation: int, size: float) -> None:
    """Take the lane's next Newton step, or take back half of its last."""
    q, step = len(fit.beta), search.step[lane]
    slope = trace = 0.0
    for a in range(q):
        search.gradient[a] = fit.gradient[a, lane]
        slope += search.gradient[a] * step[a]
        for b in range(a + 1):
            search.factor[a, b] = fit.hessian[a * q + b, lane]
        trace += search.factor[a, a]
    previous = search.decrement[lane]
    if overshot(slope, previous, evaluation, size):
        search.length[lane] /= 2
        change = -search.length[lane]
    else:
        decompose(search.factor, 0, 1e-15 * trace + 1e-18 * size)
        search.decrement[lane] = newton_step(search.factor, search.gradient, step)
        search.done[lane] = converged(search.decrement[lane], previous, size)
        change = search.length[lane] = 1.0
    for a in range(q):
        fit.beta[a, lane] += change * step[a]


@inner
def _maximise(fit: CoxFit, search: Search, used: int) -> None:
    """Fit the first `used` lanes, from `search.start`."""
    size = 0.0
    for copies in fit.copies:
        size += copies
    for lane in range(DOUBLE_LANES):
        search.done[lane], search.decrement[lane] = lane >= used, 1e-300
        for a in range(len(fit.beta)):
            fit.beta[a, lane], search.step[lane, a] = search.start[a], 0.0
    for evaluation in range(ITERATION_LIMIT):
        _set_derivatives(fit)
        finished = True
        for lane in range(used):
            if not search.done[lane]:
                _advance(fit, search, lane, evaluation, size)
                finished &= search.done[lane]
        if finished:
            return


@entry
def cox(
    fit: CoxFit,
    search: Search,
    logs: Floats,
    share: Floats,
    first: Ints,
    second: Ints,
    beta: Floats,
    done: NDArray[np.bool_],
) -> None:
    """Fill in `beta` (pairs, q), and whether each fit converged."""
    for batch in range(0, len(first), DOUBLE_LANES):
        used = min(DOUBLE_LANES, len(first) - batch)
        for lane in range(used):
            one, other = first[batch + lane], second[batch + lane]
            scale = search.scale[lane] = _inverse_sd(logs, share, one, other)
            for i in range(len(fit.ratios)):
                fit.ratios[i, lane] = (logs[one, i] - logs[other, i]) * scale
        _maximise(fit, search, used)
        for lane in range(used):
            done[batch + lane] = search.done[lane]
            for a in range(len(fit.beta)):
                beta[batch + lane, a] = fit.beta[a, lane]
            beta[batch + lane, -1] *= search.scale[lane]


def allocate(
    covariates: Floats, times: Floats, events: Floats, copies: Floats
) -> tuple[CoxFit, Search]:
    """For samples by falling time."""
    q, last = covariates.shape[1] + 1, np.flatnonzero(np.diff(times, append=-np.inf))
    closing = np.zeros(len(times))
    closing[last] = np.diff(np.cumsum(events)[last], prepend=0)
    by_lane = (
        aligned(np.zeros((rows, DOUBLE_LANES))) for rows in (len(times), q, q, q, q, q * q, q * q)
    )
    return CoxFit(aligned(covariates), copies, events, closing, *by_lane), Search(
        start=np.zeros(q),
        scale=np.zeros(DOUBLE_LANES),
        step=np.zeros((DOUBLE_LANES, q)),
        length=np.zeros(DOUBLE_LANES),
        decrement=np.zeros(DOUBLE_LANES),
        done=np.zeros(DOUBLE_LANES, np.bool_),
        gradient=np.zeros(q),
        factor=np.zeros((q, q)),
    )
