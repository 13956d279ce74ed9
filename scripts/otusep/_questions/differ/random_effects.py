"""The mean of several studies' estimates, for all taxa at once.

A few studies say little about one taxon's heterogeneity, but all taxa together say how it is
distributed. So each taxon's mean is averaged over the heterogeneities that fit it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri, softmax

from otusep._base.records import Floats
from otusep._questions.differ.shrinkage import mixture_weights

_UNCHANGED = 2.0  # taxa with a smaller pooled |z| show how studies differ without a mean effect
_CHANGED = 3.0  # and those with a larger one, how studies differ on an effect
#: The standard deviations between studies that are weighed: for the test in units of a study's
#: error, for the interval in quarters of the effect.
_SPREADS = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 16])
#: Imagined changed taxa with each of those, which keep intervals wide until real ones tell better.
_IMAGINED = np.array([0.5, 0.5, 0.5, 1, 1, 0.5, 0.05, 0.01])


def combine(estimates: Floats, confidence: float) -> Floats:
    """Pool the effect, se, z and prevalence (4, studies, m) of one contrast.

    The rows of the result (6, m) are the effect, its se, its limits, p and I².
    """
    effect, se, z, prevalence = estimates
    result, there = np.full((6, effect.shape[1]), np.nan), np.isfinite(effect)
    taxa = there.any(axis=0)
    if not taxa.any():
        return result
    cells = np.ix_(there.any(axis=1), taxa)
    effect, se, z, prevalence, there = (a[cells] for a in (effect, se, z, prevalence, there))
    weights = _weights(se, np.where(there, prevalence, np.nan))
    effect, z = np.where(there, [effect, z], 0)

    p, sure = _test(z, weights)
    mean, error, low, high = _estimate(effect, weights, sure, confidence)
    result[:, taxa] = mean, error, low, high, p, _i2(effect, np.where(there, se**-2, 0))
    return result


def _weights(se: Floats, prevalence: Floats) -> Floats:
    """Inverse variances, smoothed to study × taxon × prevalence; 0 where there is no estimate.

    An estimate's own error grows with its size, so that weighing by it would favour small ones.
    """
    excess = -2 * np.log(se) - np.log(prevalence)
    study = np.nanmedian(excess, axis=1, keepdims=True)
    for _ in range(3):
        taxon = np.nanmean(excess - study, axis=0)
        study = np.nanmedian(excess - taxon, axis=1, keepdims=True)
    return np.nan_to_num(prevalence * np.exp(study + np.nanmean(excess - study, axis=0)))


class _Fits(NamedTuple):
    """(heterogeneities, m): each taxon's mean, if the variance between studies were known."""

    mean: Floats
    se: Floats
    fit: Floats  # the restricted log-likelihood, but for a constant

    @classmethod
    def of(cls, values: Floats, weights: Floats, heterogeneity: Floats) -> "_Fits":
        weights = weights / (1 + weights * heterogeneity[:, None])
        total = weights.sum(axis=1)
        mean = (weights * values).sum(axis=1) / total
        each = np.log(np.where(weights, weights, 1)) - weights * (values - mean[:, None]) ** 2
        return cls(mean, total**-0.5, (each.sum(axis=1) - np.log(total)) / 2)

    def shares(self, law: Floats) -> Floats:
        """The chance of each heterogeneity, given its frequency `law` among taxa."""
        return softmax(self.fit + np.log(law)[:, None], axis=0)

    def below(self, law: Floats, value: Floats) -> Floats:
        """The chance of a true mean below `value`."""
        return (self.shares(law) * ndtr((value - self.mean) / self.se)).sum(axis=0)


def _test(z: Floats, weights: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """p for a mean of zero, and which taxa surely change.

    Under the null, studies may differ as much as they do for the taxa that seem unchanged.
    """
    k = np.count_nonzero(weights, axis=0)
    weights = weights * k / weights.sum(axis=0)
    fits = _Fits.of(z / np.sqrt(np.where(weights, weights, 1)), weights, _SPREADS[:, None] ** 2)
    stouffer = fits.mean[0] / fits.se[0]
    quiet = (np.abs(stouffer) < _UNCHANGED) & (k > 1)
    law = mixture_weights(fits.fit[:, quiet], 10.0 * (_SPREADS == 0))
    law /= 1 - 2 * ndtr(-_UNCHANGED / np.sqrt(1 + _SPREADS**2))  # the chance to seem unchanged
    law += 1e-3 / (1 + _SPREADS**2) ** 2  # a taxon may still be the first on which studies clash

    # Changes in one direction tilt every study's reference a little, and that adds up. So a taxon
    # must differ both from zero and from the majority.
    majority = float(np.quantile(stouffer, 0.5, method="nearest"))
    for _ in range(10):
        majority = stouffer[np.abs(stouffer - majority) < _UNCHANGED].mean()
    mirrored = fits._replace(mean=-fits.mean)
    tails = [
        np.minimum(fits.below(law, zero), mirrored.below(law, -zero))
        for zero in (0 * stouffer, majority * fits.se[0])
    ]
    return np.minimum(2 * np.maximum(*tails), 1), (np.abs(stouffer) > _CHANGED) & (k > 1)


def _estimate(
    effect: Floats, weights: Floats, sure: NDArray[np.bool_], confidence: float
) -> list[Floats]:
    """The mean, its error as seen from the limit towards zero, and its limits.

    Studies differ more on a larger effect. So the heterogeneity is in units of the effect, and
    each limit is found with the heterogeneity that an effect of that size would have.
    """
    typical = np.count_nonzero(weights, axis=0) / weights.sum(axis=0)
    fixed = np.average(effect, axis=0, weights=weights)

    def fits_at(mean: Floats) -> _Fits:
        size = np.minimum(mean**2, 4 * (fixed**2 + 4 * typical)) + typical
        return _Fits.of(effect, weights, (_SPREADS[:, None] / 4) ** 2 * size)

    fits = fits_at(fixed)
    law = mixture_weights(fits.fit[:, sure], _IMAGINED)
    mean = (fits.shares(law) * fits.mean).sum(axis=0)
    limits = []
    for level in ((1 - confidence) / 2, (1 + confidence) / 2):
        inner, outer = mean, mean + 4 * ndtri(level) * fits.se[-1]
        for _ in range(20):
            middle = (inner + outer) / 2
            inside = (fits_at(middle).below(law, middle) < level) == (level > 0.5)
            inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
        limits.append(outer)
    nearer = np.where(mean > 0, *limits)
    return [mean, np.abs(mean - nearer) / ndtri((1 + confidence) / 2), *limits]


def _i2(effect: Floats, weights: Floats) -> Floats:
    """Higgins and Thompson's, from the studies' own errors."""
    df = np.count_nonzero(weights, axis=0) - 1
    cochran = (weights * (effect - np.average(effect, axis=0, weights=weights)) ** 2).sum(axis=0)
    return np.where(df, 1 - df / np.maximum(cochran, np.maximum(df, 1)), np.nan)
