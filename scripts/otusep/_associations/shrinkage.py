"""Shrink effects towards zero, or towards earlier ones, as far as all taxa together advise.

A true effect is slope · prior + remainder. The remainders follow a mixture of normal laws with
mean zero, so most can be small while a few are large. Both are estimated here (empirical Bayes).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp, softmax

from otusep._records import Floats

_EM_STEPS = 100
_EVIDENCE = 2.0  # standard errors that a slope must exceed to earn any weight


@dataclass(frozen=True)
class Posterior:
    """The arrays are (m,), and NaN where there is no effect."""

    effect: Floats  # the posterior mean
    rank: Floats  # 1 is the surest of its direction; ties go by column order
    n_matched: int  # taxa with both an effect and a prior
    slope: float  # ≥ 0: what one unit of the prior is worth here
    weight: float  # 0 to 1: the share of the matched taxa's true variance that the prior explains


def shrink(effect: Floats, se: Floats, prior: Floats | None = None) -> Posterior:
    """For one contrast. NaN in `prior` is a taxon that it lacks; its scale does not matter."""
    known = np.isfinite(effect) & np.isfinite(se) & (se > 0)
    prior = np.full(len(effect), np.nan) if prior is None else prior
    matched = known & np.isfinite(prior)
    mean, doubt, rank = np.full((3, len(effect)), np.nan)
    slope = weight = 0.0
    if known.any():
        mean[known], doubt[known], _ = _posterior(effect[known], se[known], np.zeros(known.sum()))
    if np.count_nonzero(prior[matched]) > 2:
        earlier = _tamed(prior[matched])
        slope = _slope(effect[matched], se[matched], earlier)
    if slope:
        centre = slope * earlier
        mean[matched], doubt[matched], left = _posterior(effect[matched], se[matched], centre)
        weight = float(np.mean(centre**2) / (np.mean(centre**2) + left))
    rank[np.flatnonzero(known)[np.argsort(doubt[known], kind="stable")]] = np.arange(known.sum())
    return Posterior(mean, rank + 1, int(matched.sum()), slope, weight)


def mixture_weights(log_likelihood: Floats, pseudo: Floats | float = 0.0) -> Floats:
    """The shares (g,) of the components that best explain the taxa (g, m), by EM.

    `pseudo` counts imagined taxa in each component.
    """
    likelihood = softmax(log_likelihood, axis=0)
    weights = np.full(len(likelihood), 1 / len(likelihood))
    for _ in range(_EM_STEPS):
        counts = weights * (likelihood @ (1 / (weights @ likelihood))) + pseudo + 1e-100
        weights = counts / counts.sum()
    return weights


def _tamed(prior: Floats) -> Floats:
    limit = 2 * np.quantile(np.abs(prior[prior != 0]), 0.9, method="lower")
    return np.clip(prior, -limit, limit)


def _components(residual: Floats, se: Floats) -> tuple[Floats, Floats]:
    """The remainder's possible variances (g, 1), and their log probability for each taxon."""
    least = np.median(se) / 4
    spreads = np.geomspace(least, max(np.abs(residual).max(), 2 * least), 10)[:, None] ** 2
    fit = -(np.log(spreads + se**2) + residual**2 / (spreads + se**2)) / 2
    fit += np.log(mixture_weights(fit))[:, None]
    return spreads, fit - logsumexp(fit, axis=0)


def _slope(effect: Floats, se: Floats, prior: Floats) -> float:
    """By maximum likelihood, and drawn to zero unless it is clearly above."""
    unit = np.abs(prior).max()
    prior, slope = prior / unit, 0.0
    for _ in range(5):
        spreads, log_share = _components(effect - slope * prior, se)
        precision = (np.exp(log_share) / (spreads + se**2)).sum(axis=0)
        information = precision @ prior**2
        slope = max(0.0, precision @ (prior * effect) / information)
    evidence = max(slope**2 * information, _EVIDENCE**2)
    return float(slope * (1 - _EVIDENCE**2 / evidence) / unit)


def _posterior(effect: Floats, se: Floats, centre: Floats) -> tuple[Floats, Floats, float]:
    """Each mean, the log chance that its sign is wrong, and the remainders' variance."""
    spreads, log_share = _components(effect - centre, se)
    share, trust = np.exp(log_share), spreads / (spreads + se**2)
    means = centre + trust * (effect - centre)
    mean = (share * means).sum(axis=0)
    wrong = log_ndtr(-np.sign(mean) * means / (np.sqrt(trust) * se))
    return mean, logsumexp(log_share + wrong, axis=0), float((share * spreads).sum(axis=0).mean())
