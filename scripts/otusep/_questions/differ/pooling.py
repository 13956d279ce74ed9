"""Test each taxon within each study, and pool the studies with random effects."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtr

from otusep._base.errors import InputError
from otusep._base.records import Floats, Ints
from otusep._design.linear import questions
from otusep._design.outcomes.base import Outcome
from otusep._design.outcomes.continuous import Continuous
from otusep._design.outcomes.survival import Survival
from otusep._questions.differ.random_effects import combine
from otusep._questions.differ.significance import (
    across_contrasts,
    adjusted_by_otu,
    benjamini_hochberg,
)
from otusep._questions.differ.taxa import Associations, associate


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
    if len(contrasts) > 1:
        contrasts, (p, q) = [*contrasts, "any"], across_contrasts(p)
        n_studies = np.vstack([n_studies, np.isfinite(effect).any(axis=1).sum(axis=0)])
        mean, error, low, high, i2, p_adjusted, effect, se = map(
            _with_blank_row, (mean, error, low, high, i2, p_adjusted, effect, se)
        )
    p_adjusted, otu_p_adjusted = adjusted_by_otu(p_adjusted, q)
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
