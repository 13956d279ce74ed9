"""Maximum likelihood for one multinomial logistic model, in single or double precision.

Class 0 is the reference, so K = C − 1 classes have coefficients. The coefficient of column
`a` for class `k + 1` is `beta[a * K + k]`. The log-ratio is the last column, which makes its
rows the last of the Hessian and of its factor: they can be redone alone.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._jit import inline, inner
from otusep._kernel.newton import converged, decompose, newton_step, overshot
from otusep._kernel.simd import aligned, exp, lanes, load, splat, store, total, vmax
from otusep._records import Floats

ALL: Any = np.int64(0)  # the first column; as a plain 0, numba would compile each callee again


class LogitFit(NamedTuple):
    """Data and working memory. Samples run along the last axis, padded with weight 0."""

    x: NDArray[Any]  # (p, n): intercept, covariates, log-ratio
    reach: Floats  # (p,): the largest absolute value in each row of x
    weight: NDArray[Any]  # (n,)
    target: NDArray[Any]  # (K, n): the weight where the sample is of the class, else 0
    probability: NDArray[Any]  # (K + 1, n); see `exponentiate` for the last row
    residual: NDArray[Any]  # (K, n)
    curvature: NDArray[Any]  # (K(K + 1)/2 + 1, n): for each two classes, and a spare row
    beta: Floats  # (pK,)
    rounded: NDArray[Any]  # (K, p): beta in the precision of x
    gradient: Floats  # (pK,)
    step: Floats  # (pK,)
    factor: Floats  # (pK, pK): the Hessian, as `decompose` leaves it
    size: float  # the sum of the weights
    safe: float  # the largest logit for which products of probabilities stay normal numbers
    damping: float  # added to the Hessian's diagonal: just above its rounding error


@inline
def _dots(left: NDArray[Any], a: int, right: NDArray[Any], b: int) -> tuple[float, float]:
    """Row a against row b and the next, if there is one: loads, not sums, limit the speed."""
    after = min(b + 1, len(right) - 1)
    first = second = splat(left, 0)
    for i in range(0, left.shape[1], lanes(left)):
        value = load(left, (a, i))
        first += value * load(right, (b, i))
        second += value * load(right, (after, i))
    return total(first), total(second)


@inline
def round_beta(fit: LogitFit) -> float:
    """Fill `rounded`, and return a bound on the size of any logit."""
    others, bound = len(fit.rounded), 0.0
    for k in range(others):
        size = 0.0
        for a in range(len(fit.x)):
            fit.rounded[k, a] = fit.beta[a * others + k]
            size += abs(fit.rounded[k, a]) * fit.reach[a]
        bound = max(bound, size)
    return bound


@inline
def logit_of(fit: LogitFit, k: int, i: int) -> Any:
    """For class k + 1 and the samples from `i` on, by `rounded`."""
    logit = splat(fit.x, fit.rounded[k, 0])
    for a in range(1, fit.x.shape[0]):
        logit += load(fit.x, (a, i)) * fit.rounded[k, a]
    return logit


@inner
def exponentiate(fit: LogitFit) -> None:
    """Probabilities at `beta` up to a factor for each sample, class 0's in the last row."""
    x, out, others = fit.x, fit.probability, len(fit.rounded)
    if round_beta(fit) < fit.safe:
        for k in range(others):
            for i in range(0, x.shape[1], lanes(x)):
                store(out, (k, i), exp(logit_of(fit, k, i)))
        for i in range(0, x.shape[1], lanes(x)):
            store(out, (others, i), splat(x, 1))
        return
    for i in range(0, x.shape[1], lanes(x)):
        top = splat(x, 0)
        store(out, (others, i), top)
        for k in range(others):
            logit = logit_of(fit, k, i)
            store(out, (k, i), logit)
            top = vmax(top, logit)
        for k in range(others + 1):
            store(out, (k, i), exp(vmax(load(out, (k, i)) - top, -fit.safe)))


@inner
def set_residuals(fit: LogitFit) -> None:
    """Probabilities and residuals at `beta`."""
    others = len(fit.target)
    exponentiate(fit)
    for i in range(0, fit.x.shape[1], lanes(fit.x)):
        denominator = load(fit.probability, (others, i))
        for k in range(others):
            denominator += load(fit.probability, (k, i))
        scale = 1 / denominator
        for k in range(others):
            p = load(fit.probability, (k, i)) * scale
            store(fit.probability, (k, i), p)
            store(fit.residual, (k, i), load(fit.target, (k, i)) - load(fit.weight, i) * p)


@inner
def set_gradient(fit: LogitFit, first: int) -> None:
    """The gradient for the columns from `first` on."""
    others = len(fit.target)
    for a in range(first, len(fit.x)):
        for k in range(0, others, 2):
            one, two = _dots(fit.x, a, fit.residual, k)
            fit.gradient[a * others + min(k + 1, others - 1)] = two
            fit.gradient[a * others + k] = one


@inner
def set_curvature(fit: LogitFit) -> None:
    """Each sample's share in the Hessian, for each two classes."""
    row = 0
    for k in range(fit.target.shape[0]):
        for h in range(k + 1):
            same = 1.0 if h == k else 0.0
            for i in range(0, fit.x.shape[1], lanes(fit.x)):
                weighted = load(fit.weight, i) * load(fit.probability, (k, i))
                store(fit.curvature, (row, i), weighted * (same - load(fit.probability, (h, i))))
            row += 1


@inner
def set_hessian(fit: LogitFit, first: int) -> None:
    """Compute and factorise the Hessian's rows for the columns from `first` on."""
    others, spare, factor = fit.target.shape[0], fit.curvature.shape[0] - 1, fit.factor
    row = 0
    for k in range(others):
        for h in range(k + 1):
            for a in range(first, fit.x.shape[0]):
                for i in range(0, fit.x.shape[1], lanes(fit.x)):
                    product = load(fit.curvature, (row, i)) * load(fit.x, (a, i))
                    store(fit.curvature, (spare, i), product)
                for b in range(0, a + 1, 2):
                    one, two = _dots(fit.curvature, spare, fit.x, b)
                    for column, value in ((min(b + 1, a), two), (b, one)):
                        factor[a * others + k, column * others + h] = value
                        factor[a * others + h, column * others + k] = value
            row += 1
    decompose(factor, first * others, fit.damping)


@inner
def maximise(fit: LogitFit, limit: int) -> bool:
    """Go to the maximum, given the gradient and factor at `beta`.

    Returns whether it got there within `limit` evaluations.
    """
    beta, step, length = fit.beta, fit.step, 1.0
    decrement = newton_step(fit.factor, fit.gradient, step)
    for r in range(len(beta)):
        beta[r] += step[r]
    for evaluation in range(limit):
        set_residuals(fit)
        set_gradient(fit, ALL)
        slope = 0.0
        for r in range(len(beta)):
            slope += fit.gradient[r] * step[r]
        if overshot(slope, decrement, evaluation, fit.size):
            length /= 2
            for r in range(len(beta)):
                beta[r] -= length * step[r]
            continue
        previous, length = decrement, 1.0
        # The first step mostly changes the log-ratio's rows of the Hessian. All of it is
        # redone only when convergence is slow.
        if evaluation == 0:
            set_curvature(fit)
            set_hessian(fit, len(fit.x) - 1)
        decrement = newton_step(fit.factor, fit.gradient, step)
        if not decrement < 0.01 * previous:
            set_curvature(fit)
            set_hessian(fit, ALL)
            decrement = newton_step(fit.factor, fit.gradient, step)
        for r in range(len(beta)):
            beta[r] += step[r]
        if converged(decrement, previous, fit.size):
            return True
    return False


@inline
def set_derivatives(fit: LogitFit) -> None:
    """The gradient and the factor at `beta`."""
    set_residuals(fit)
    set_gradient(fit, ALL)
    set_curvature(fit)
    set_hessian(fit, ALL)


@inline
def classifies_all(fit: LogitFit) -> bool:
    """Whether each sample's own class surely has a probability above ½, which makes the AUC 1."""
    missed = splat(fit.x, 0)
    for k in range(len(fit.residual)):
        for i in range(0, fit.x.shape[1], lanes(fit.x)):
            missed += vmax(load(fit.residual, (k, i)), 0 - load(fit.residual, (k, i)))
    return total(missed) < 0.5


def allocate(x: NDArray[Any], weight: Floats, target: Floats) -> LogitFit:
    """Working memory for fits on `x`, in its precision."""
    others, unknowns = len(target), len(x) * len(target)
    size = float(weight.sum())
    return LogitFit(
        x=x,
        reach=np.abs(x).max(axis=1).astype(float),
        weight=aligned(weight, x.dtype),
        target=aligned(target, x.dtype),
        probability=aligned(np.zeros((others + 1, len(weight))), x.dtype),
        residual=aligned(np.zeros(target.shape), x.dtype),
        curvature=aligned(np.zeros((others * (others + 1) // 2 + 1, len(weight))), x.dtype),
        beta=np.zeros(unknowns),
        rounded=np.zeros((others, len(x)), x.dtype),
        gradient=np.zeros(unknowns),
        step=np.zeros(unknowns),
        factor=np.zeros((unknowns, unknowns)),
        size=size,
        safe=40.0 if x.dtype == np.float32 else 300.0,
        damping=4 * size * float(np.finfo(x.dtype).eps),
    )
