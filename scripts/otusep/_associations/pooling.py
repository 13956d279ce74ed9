"""Test each taxon within each study, and pool the studies with random effects.

A few studies say little about one taxon's heterogeneity, but all taxa together say how it is
distributed. So each taxon's mean is averaged over the heterogeneities that fit it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, softmax, stdtr

from otusep._associations.contrasts import questions
from otusep._associations.shrinkage import mixture_weights
from otusep._associations.significance import across_contrasts, benjamini_hochberg
from otusep._associations.taxa import Associations, associate
from otusep._errors import InputError
from otusep._outcomes.base import Outcome
from otusep._outcomes.continuous import Continuous
from otusep._outcomes.survival import Survival
from otusep._records import Floats, Ints

_UNCHANGED = 2.0  # taxa with a smaller pooled |z| show how studies differ without a mean effect
_SPREADS = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 16])


@dataclass(frozen=True)
class Pooled(Associations):
    """The mean over studies. `df` is infinite, and `reference` is that of most studies."""

    n_studies: Ints  # (contrasts, m): how many gave an estimate; for "any", of any contrast
    i2: Floats  # (contrasts, m), 0 to 1; NaN with fewer than two studies
    study_effect: Floats  # (studies, contrasts, m)
    study_se: Floats


def pool_studies(
    table: Floats,
    is_counts: bool,
    outcome: Outcome,
    covariates: Floats,
    subjects: Ints,
    studies: Ints,
    names: Sequence[str],
    *,
    keep: Callable[[Floats], Ints],
    seed: int,
    fdr: float = 0.05,
    confidence: float = 0.95,
) -> Pooled:
    """As `associate`, for samples from the `studies` (n,), which are positions in `names`.

    `keep` takes one study's rows of the table and gives the columns to test there. `covariates`
    has no terms for the studies.
    """
    contrasts = [q.name for q in questions(outcome, outcome.terms(covariates[:, :0]))]
    effect, se, z = np.full((3, len(names), len(contrasts), table.shape[1]), np.nan)
    votes, used, warnings = np.zeros(table.shape[1]), [], []
    for study, name in enumerate(names):
        rows = np.flatnonzero(studies == study)
        if reason := _no_comparison(outcome.take(rows)):
            warnings.append(f"{name} is left out of the pooling: {reason}.")
            continue
        columns = keep(table[rows])
        if len(columns) < 2:
            warnings.append(f"{name} is left out of the pooling: under two OTUs pass the filter.")
            continue
        own = associate(
            table[np.ix_(rows, columns)],
            is_counts,
            _within(outcome, rows),
            covariates[rows],
            subjects[rows],
            seed=seed + study,
            confidence=confidence,
        )
        if not np.isfinite(own.effect).any():
            reason = own.not_tested or "no effect can be estimated"
            warnings.append(f"{name} is left out of the pooling: {reason}.")
            continue
        for row, contrast in enumerate(own.contrasts[: max(1, len(own.contrasts) - 1)]):
            place = study, contrasts.index(contrast), columns
            effect[place], se[place], z[place] = own.effect[row], own.se[row], _z(own, row)
        votes[columns] += np.where(own.reference, 1, -1)
        warnings += [f"{name}: {warning}" for warning in own.warnings]
        used.append(own)
    if not used:
        raise InputError(
            f"No study allows a comparison of '{outcome.name}' within it, so its effect cannot be "
            f"told from the study's. Add a study that does. {' '.join(warnings)}"
        )

    rows_of = [
        combine(effect[:, row], se[:, row], z[:, row], confidence) for row in range(len(contrasts))
    ]
    mean, error, low, high, p, i2 = np.stack(rows_of, axis=1)
    not_tested = used[0].not_tested if len(used) == 1 else None
    if not_tested:
        p[:] = np.nan
    n_studies, q = np.isfinite(effect).sum(axis=0), benjamini_hochberg(p)
    p_adjusted = np.minimum(p * np.isfinite(p).sum(), 1)
    if several := len(contrasts) > 1:
        contrasts, (p, q) = [*contrasts, "any"], across_contrasts(p)
        n_studies = np.vstack([n_studies, np.isfinite(effect).any(axis=1).sum(axis=0)])
        mean, error, low, high, i2, p_adjusted, effect, se = map(
            _with_blank_row, (mean, error, low, high, i2, p_adjusted, effect, se)
        )
    p_adjusted = np.maximum(p_adjusted, q)
    otu_p_adjusted = np.fmin.reduce(p_adjusted, axis=0)
    if several:
        p_adjusted[-1] = otu_p_adjusted
    return Pooled(
        contrasts=contrasts,
        effect=mean,
        se=error,
        ci_low=low,
        ci_high=high,
        p=p,
        q=q,
        p_adjusted=p_adjusted,
        found=q <= fdr,
        otu_p_adjusted=otu_p_adjusted,
        p_value=float(np.fmin.reduce(otu_p_adjusted)),
        reference=votes > 0,
        df=np.where(np.isfinite(mean).any(axis=1), np.inf, np.nan),
        not_tested=not_tested,
        method=f"{used[0].method}, within each study; pooled with random effects",
        effect_unit=used[0].effect_unit,
        warnings=warnings,
        n_studies=n_studies,
        i2=i2,
        study_effect=effect,
        study_se=se,
    )


def _no_comparison(outcome: Outcome) -> str | None:
    if not len(outcome.values):
        return "it has no samples"
    if isinstance(outcome, Survival):
        return None if outcome.events.any() else "it has no events"
    if np.ptp(outcome.values):
        return None
    if outcome.kind == "continuous":
        return f"all its samples have the same {outcome.name}"
    return f"all its samples are {outcome.groups[outcome.labels[0]]}"


def _within(outcome: Outcome, rows: Ints) -> Outcome:
    """With the groups that the study would have on its own."""
    part = outcome.take(rows)
    if isinstance(part, Survival):
        return Survival.of(part.name, part.values, part.events)
    if part.kind == "continuous":
        return Continuous.of(part.name, part.values)
    present, labels = np.unique(part.labels, return_inverse=True)
    return replace(part, groups=part.groups[present], labels=labels)


def _z(own: Associations, row: int) -> Floats:
    """The signed normal deviate of each p. A study too small to test has Student's."""
    student = 2 * stdtr(own.df[row], -np.abs(own.effect[row] / own.se[row]))
    p = np.where(np.isfinite(own.p[row]), own.p[row], student)
    return -np.sign(own.effect[row]) * ndtri(np.clip(p, 1e-300, 1) / 2)


def _with_blank_row(values: Floats) -> Floats:
    return np.concatenate([values, np.full_like(values[..., :1, :], np.nan)], axis=-2)


def combine(effect: Floats, se: Floats, z: Floats, confidence: float) -> Floats:
    """From (studies, m) to the rows: effect, se, lower limit, upper limit, p and I²."""
    result, there = np.full((6, effect.shape[1]), np.nan), np.isfinite(effect)
    taxa = there.any(axis=0)
    if not taxa.any():
        return result
    effect, z = (np.where(there, values, 0)[:, taxa] for values in (effect, z))
    variance, k = np.where(there, se**2, np.inf)[:, taxa], there.sum(axis=0)[taxa]
    typical = k / (1 / variance).sum(axis=0)

    relative = variance / typical
    null = _means(z * np.sqrt(np.where(z, relative, 0)), relative, _SPREADS[:, None] ** 2)
    quiet = np.abs(null.mean[0] / null.se[0]) < _UNCHANGED
    weights = mixture_weights(null.fit[:, quiet & (k > 1)], 10.0 * (_SPREADS == 0))
    weights /= 1 - 2 * ndtr(-_UNCHANGED / np.sqrt(1 + _SPREADS**2))
    weights += 1e-3 / (1 + _SPREADS**2) ** 2
    share = softmax(null.fit + np.log(weights)[:, None], axis=0)
    p = 2 * np.minimum(*((share * ndtr(s * null.mean / null.se)).sum(axis=0) for s in (-1, 1)))

    fixed = (effect / variance).sum(axis=0) * typical / k
    fits = _means(effect, variance, (_SPREADS[:, None] / 4) ** 2 * (fixed**2 + typical))
    for stratum in (quiet, ~quiet):
        weights = mixture_weights(fits.fit[:, stratum & (k > 1)], 1 / (1 + _SPREADS**2))
        share[:, stratum] = softmax(fits.fit[:, stratum] + np.log(weights)[:, None], axis=0)
    mean = (share * fits.mean).sum(axis=0)
    error = np.sqrt((share * (fits.se**2 + (fits.mean - mean) ** 2)).sum(axis=0))
    margin = ndtri((1 + confidence) / 2) * error
    cochran = ((effect - fixed) ** 2 / variance).sum(axis=0)
    i2 = np.where(k > 1, 1 - (k - 1) / np.maximum(cochran, np.maximum(k - 1, 1)), np.nan)
    result[:, taxa] = mean, error, mean - margin, mean + margin, np.minimum(p, 1), i2
    return result


class _Means(NamedTuple):
    """(heterogeneities, m)."""

    mean: Floats
    se: Floats
    fit: Floats  # the restricted log-likelihood, but for a constant


def _means(values: Floats, variance: Floats, heterogeneity: Floats) -> _Means:
    weights = 1 / (variance + heterogeneity[:, None])
    total = weights.sum(axis=1)
    mean = (weights * values).sum(axis=1) / total
    each = np.log(np.where(weights, weights, 1)) - weights * (values - mean[:, None]) ** 2
    return _Means(mean, total**-0.5, (each.sum(axis=1) - np.log(total)) / 2)
