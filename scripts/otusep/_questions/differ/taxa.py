"""Which taxa differ from the reference, the majority that is taken not to change."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from otusep._base.notice import Notice
from otusep._base.records import Floats, Ints
from otusep._design.contrasts import ContrastSpec, Heading, families, outcome_contrasts
from otusep._design.linear import Contrast
from otusep._design.outcomes.base import Outcome
from otusep._design.thinning import Reads
from otusep._questions.differ import notices
from otusep._questions.differ.effects import Effects, invert_test
from otusep._questions.differ.multiplicity import adjust
from otusep._questions.differ.reference import Fit, fit_against_reference
from otusep._questions.differ.scores import blocks
from otusep._questions.differ.significance import p_values, smallest_p


@dataclass(frozen=True)
class Associations:
    """The arrays are (rows, m) unless noted. NaN marks what was not estimated or tested.

    Row i is that of `specs[i]`. Then come the rows that join a family of them, without effects.
    """

    specs: list[ContrastSpec]
    effect: Floats  # log2, against the reference; positive if higher in B
    se: Floats
    ci_low: Floats
    ci_high: Floats
    p: Floats
    q: Floats  # holds the false discovery rate in each row, and of the OTUs found in any row
    p_adjusted: Floats  # family-wise, over all OTUs and contrasts
    found: NDArray[np.bool_]  # q ≤ fdr
    reference: NDArray[np.bool_]  # (m,)
    df: Floats  # (rows,), of the intervals
    not_tested: Notice | None  # the reason; effects are still given where they can be estimated
    method: str
    warnings: list[Notice]

    @property
    def headings(self) -> list[Heading]:
        """Of all rows."""
        own = [spec.heading for spec in self.specs]
        return own + [family.heading for family in families(own)]

    @property
    def contrasts(self) -> list[str]:
        """The names of all rows."""
        return [heading.name for heading in self.headings]

    @property
    def effect_unit(self) -> str:
        return self.specs[0].unit

    @property
    def otu_p_adjusted(self) -> Floats:
        """(m,): the smallest of each OTU."""
        return np.fmin.reduce(self.p_adjusted, axis=0)

    @property
    def p_value(self) -> float:
        """For any difference at all; NaN if not tested."""
        return float(np.fmin.reduce(self.otu_p_adjusted))


def associate(
    table: Floats,
    is_counts: bool,
    outcome: Outcome,
    covariates: Floats,
    subjects: Ints,
    *,
    seed: int,
    fdr: float = 0.05,
    confidence: float = 0.95,
) -> Associations:
    """`compare`, for the outcome's own contrasts."""
    specs = outcome_contrasts(outcome, covariates)
    return compare(
        table, is_counts, specs, covariates, subjects, seed=seed, fdr=fdr, confidence=confidence
    )


def compare(
    table: Floats,
    is_counts: bool,
    specs: Sequence[ContrastSpec],
    covariates: Floats,
    subjects: Ints,
    *,
    seed: int,
    fdr: float = 0.05,
    confidence: float = 0.95,
) -> Associations:
    """Test each OTU of a table (n, m), not imputed, in each contrast.

    `covariates` is (n, p), dummy-coded, without an intercept. Samples with the same number in
    `subjects` are not independent. The seed moves the p-values a little and the effects not at all.
    """
    table = np.asarray(table, float)
    reads, n_floored = Reads.of(table, is_counts).above_floor()
    fit = fit_against_reference(reads, np.ptp(table, axis=0) > 0, specs, covariates, subjects)
    clusters, testable = fit.contrasts[0].clusters, np.isfinite(fit.t)

    least_p = smallest_p(specs[0], clusters)
    not_tested = notices.obstacle(fit.contrasts, testable, least_p, 1 - confidence)
    p, family_wise = np.full((2, *testable.shape), np.nan)
    if not not_tested:
        p, family_wise = p_values(fit.scores, fit.t, fit.contrasts, np.random.default_rng(seed))
        p, family_wise = np.maximum(p, least_p / testable.sum()), np.maximum(family_wise, least_p)
    significance = adjust(p, family_wise, families([spec.heading for spec in specs]))

    n_rows = len(significance.p)
    df = padded(np.array([c.df if c.estimable else np.nan for c in fit.contrasts]), n_rows)
    critical = stdtrit(df, (1 + confidence) / 2)
    effect, se = np.full((2, *significance.p.shape), np.nan)
    for row, contrast in enumerate(fit.contrasts):
        effect[row], se[row] = _effects(fit, contrast, testable[row], critical[row])

    return Associations(
        specs=list(specs),
        effect=effect,
        se=se,
        ci_low=effect - critical[:, None] * se,
        ci_high=effect + critical[:, None] * se,
        **significance._asdict(),
        found=significance.q <= fdr,
        reference=fit.reference,
        df=df,
        not_tested=not_tested,
        method=f"permutation of {'subjects' if clusters.repeated else 'samples'}, at matched depth",
        warnings=notices.of_contrasts(fit.contrasts, fit.t, p) + notices.of_floors(n_floored),
    )


def _effects(fit: Fit, contrast: Contrast, taxa: NDArray[np.bool_], critical: float) -> Effects:
    effect, se = np.full((2, len(taxa)), np.nan)
    for block in blocks(np.flatnonzero(taxa)):
        effect[block], se[block] = invert_test(fit.scorer.curves(block), contrast, critical)
    return Effects(effect, se)


def padded(values: Floats, n_rows: int) -> Floats:
    """The contrasts' values, and NaN for the rows that join them."""
    blank = np.full((n_rows - len(values), *values.shape[1:]), np.nan)
    return np.concatenate([values, blank])
