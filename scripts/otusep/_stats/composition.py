"""Zero imputation and the centred log-ratio.

Tables have samples in rows. Every row and every column must hold a positive value.
"""

import numpy as np
from numpy.typing import NDArray

from otusep._records import Floats

BELOW_SMALLEST = 0.65  # an imputed value's share of the smallest proportion that was seen
MAX_IMPUTED = 0.5  # of a sample, in a table without depths


def impute_counts(counts: Floats) -> Floats:
    """Positive proportions by geometric Bayesian-multiplicative replacement.

    The prior t of a sample is the composition of all other samples pooled, and its strength s
    is 1 / (the geometric mean of t). At depth N a zero becomes t·s / (N + s), unless that passes
    the OTU's smallest observed proportion (Martín-Fernández et al. 2015).
    """
    depth = counts.sum(axis=1, keepdims=True)
    prior = counts.sum(axis=0) - counts
    prior /= prior.sum(axis=1, keepdims=True)
    # An OTU seen in this sample alone has a prior of 0 here, which would make s infinite.
    known = prior > 0
    mean_log = np.log(prior, out=np.zeros_like(prior), where=known).sum(axis=1) / known.sum(axis=1)
    strength = np.exp(-mean_log)[:, None]

    proportions = counts / depth
    smallest = _smallest(proportions)
    imputed = np.multiply(prior, strength / (depth + strength), out=prior)
    np.copyto(imputed, BELOW_SMALLEST * smallest, where=imputed > smallest)
    imputed[counts > 0] = 0
    return _make_room(proportions, imputed)


def impute_proportions(values: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Positive proportions from a table without depths, and the samples that hit MAX_IMPUTED."""
    proportions = values / values.sum(axis=1, keepdims=True)
    imputed = np.where(proportions > 0, 0.0, BELOW_SMALLEST * _smallest(proportions))
    total = imputed.sum(axis=1)
    capped = total > MAX_IMPUTED
    imputed[capped] *= MAX_IMPUTED / total[capped, None]
    return _make_room(proportions, imputed), capped


def clr(composition: Floats) -> Floats:
    """The log of each part minus the sample's mean log."""
    logs = np.log(composition)
    logs -= logs.mean(axis=1, keepdims=True)
    return logs


def _smallest(proportions: Floats) -> Floats:
    return np.min(proportions, axis=0, where=proportions > 0, initial=np.inf)


def _make_room(proportions: Floats, imputed: Floats) -> Floats:
    """Shrink the observed parts, in place, so that they and the imputed ones add up to 1."""
    proportions *= 1 - imputed.sum(axis=1, keepdims=True)
    proportions += imputed
    return proportions
