"""Test each taxon within each study, and pool the studies with random effects.

A few studies say little about one taxon's heterogeneity, but all taxa together say how it is
distributed. So each taxon's mean is averaged over the heterogeneities that fit it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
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
_CHANGED = 3.0  # and those with a larger one, how studies differ on an effect
#: The standard deviations between studies that are weighed: for the test in units of a study's
#: error, for the interval in quarters of the effect.
_SPREADS = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 16])
#: Imagined changed taxa with each of those, which keep intervals wide until real ones tell better.
_IMAGINED = np.array([0.5, 0.5, 0.5, 1, 1, 0.5, 0.05, 0.01])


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
    effect, se, z, prevalence = np.full((4, len(names), len(contrasts), table.shape[1]), np.nan)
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
        )
        if not np.isfinite(own.effect).any():
            reason = own.not_tested or "no effect can be estimated"
            warnings.append(f"{name} is left out of the pooling: {reason}.")
            continue
        for row, contrast in enumerate(own.contrasts[: max(1, len(own.contrasts) - 1)]):
            place = study, contrasts.index(contrast), columns
            effect[place], se[place], z[place] = own.effect[row], own.se[row], deviates(own, row)
            prevalence[place] = np.mean(table[np.ix_(rows, columns)] > 0, axis=0)
        votes[columns] += np.where(own.reference, 1, -1)
        warnings += [f"{name}: {warning}" for warning in own.warnings]
        used.append(own)
    if not used:
        raise InputError(
            f"No study allows a comparison of '{outcome.name}' within it, so its effect cannot be "
            f"told from the study's. Add a study that does. {' '.join(warnings)}"
        )
    if len(used) == 1:
        warnings.append("Only one study is left, so nothing shows that its effects hold elsewhere.")

    estimates = np.stack([effect, se, z, prevalence]).transpose(2, 0, 1, 3)
    mean, error, low, high, p, i2 = np.stack([combine(e, confidence) for e in estimates], axis=1)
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


def deviates(own: Associations, row: int) -> Floats:
    """The signed normal deviate of each p. A study too small to test has Student's."""
    student = 2 * stdtr(own.df[row], -np.abs(own.effect[row] / own.se[row]))
    p = np.where(np.isfinite(own.p[row]), own.p[row], student)
    return -np.sign(own.effect[row]) * ndtri(np.clip(p, 1e-300, 1) / 2)


def _with_blank_row(values: Floats) -> Floats:
    return np.concatenate([values, np.full_like(values[..., :1, :], np.nan)], axis=-2)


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
