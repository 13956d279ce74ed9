"""A shortcut for models without covariates.

The probability of the class with the highest slope rises with the log-ratio, and that of the
class with the lowest falls, so one sort of the log-ratio serves both. Only the classes in
between, whose probability peaks, need scores and a sort of their own.
"""

import math

from otusep._jit import inline
from otusep._kernel.batch import Batch, enter
from otusep._kernel.fitting import TIE, Workspace, resolution
from otusep._kernel.logit import Fit
from otusep._kernel.simd import exp, lanes, load, rough_log2, splat, store, vmax, vmin
from otusep._records import Floats


@inline
def _line(fit: Fit, c: int) -> tuple[float, float]:
    """The intercept and slope of a class's logit."""
    return (fit.beta[c - 1], fit.beta[len(fit.target) + c - 1]) if c else (0.0, 0.0)


@inline
def _odds_against(fit: Fit, c: int, scores: Floats) -> None:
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
def enter_by_slope(work: Workspace, batch: Batch, lane: int, scale: float) -> None:
    """Put the pair that has just been fitted into a lane, its classes placed by rising slope."""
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
            scores, row, tied = work.scores, 0, resolution(fit, scale)
        enter(batch, place, lane, scores, row, math.inf if flat else tied)
