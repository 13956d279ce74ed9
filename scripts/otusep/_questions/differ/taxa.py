"""Which taxa differ from the reference, the majority that is taken not to change."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from otusep._base.records import Floats, Ints
from otusep._design.linear import Contrast
from otusep._design.outcomes.base import Outcome
from otusep._design.thinning import Reads
from otusep._questions.differ.effects import effects
from otusep._questions.differ.reference import settle
from otusep._questions.differ.scores import blocks
from otusep._questions.differ.significance import (
    across_contrasts,
    adjusted_by_otu,
    benjamini_hochberg,
    p_values,
    smallest_p,
)

_FEW_DF = 8.5  # up to 5 against 5, or 9 pairs
_UNITS = {
    "classes": "log2 fold change",
    "continuous": "log2 fold change per unit of {}",
    "ordered": "log2 fold change per level of {}",
    "survival": "log2 fold change per event more than expected",
}


@dataclass(frozen=True)
class Associations:
    """The arrays are (contrasts, m) unless noted. NaN marks what was not estimated or tested."""

    contrasts: list[str]  # "B vs A" for each pair, then "any" if several; or the outcome's name
    effect: Floats  # log2, against the reference; positive if higher in B; NaN for "any"
    se: Floats
    ci_low: Floats
    ci_high: Floats
    p: Floats
    q: Floats  # holds the false discovery rate in each row, and of the OTUs found in any row
    p_adjusted: Floats  # family-wise, over all OTUs and contrasts
    found: NDArray[np.bool_]  # q ≤ fdr
    otu_p_adjusted: Floats  # (m,): the smallest of each OTU
    p_value: float  # the smallest of all; NaN if not tested
    reference: NDArray[np.bool_]  # (m,)
    df: Floats  # (contrasts,), of the intervals
    not_tested: str | None  # the reason; effects are still given where they can be estimated
    method: str
    effect_unit: str
    warnings: list[str]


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
    """Test each OTU of a table (n, m), not imputed, for a change with the outcome.

    `covariates` is (n, p), dummy-coded, without an intercept. Samples with the same number in
    `subjects` are not independent. The seed moves the p-values a little and the effects not at all.
    """
    table = np.asarray(table, float)
    reads, n_floored = Reads.of(table, is_counts).above_floor()
    fit = settle(reads, np.ptp(table, axis=0) > 0, outcome, covariates, subjects)
    contrasts, layout, testable = fit.contrasts, fit.contrasts[0].layout, np.isfinite(fit.t)

    df = np.array([contrast.df if contrast.estimable else np.nan for contrast in contrasts])
    critical = stdtrit(df, (1 + confidence) / 2)
    effect, se, p, p_adjusted = np.full((4, *testable.shape), np.nan)
    for row, contrast in enumerate(contrasts):
        for block in blocks(np.flatnonzero(testable[row])):
            estimates = effects(fit.scorer(block), contrast, critical[row])
            effect[row, block], se[row, block] = np.divide(estimates, contrast.question.step)
    margin = critical[:, None] * se

    floor = smallest_p(outcome, layout)
    not_tested = _obstacle(contrasts, testable, floor, 1 - confidence)
    if not not_tested:
        p, p_adjusted = p_values(fit.scores, fit.t, contrasts, np.random.default_rng(seed))
        p = np.maximum(p, floor / testable.sum())
    warnings = _warnings(contrasts, fit.t, p)
    if n_floored:
        warnings.append(
            f"{n_floored} OTUs pile up at a low count with next to no zeros, as from a pseudocount "
            "or a background signal. Their tests and effects are of the counts above that floor."
        )

    names, q = [contrast.question.name for contrast in contrasts], benjamini_hochberg(p)
    if len(names) > 1:
        p, q = across_contrasts(p)
        names, df = [*names, "any"], np.append(df, np.nan)
        effect, se, margin, p_adjusted = (
            np.vstack([rows, np.full(table.shape[1], np.nan)])
            for rows in (effect, se, margin, p_adjusted)
        )
    p_adjusted, otu_p_adjusted = adjusted_by_otu(p_adjusted, np.maximum(q, floor))
    return Associations(
        contrasts=names,
        effect=effect,
        se=se,
        ci_low=effect - margin,
        ci_high=effect + margin,
        p=p,
        q=q,
        p_adjusted=p_adjusted,
        found=q <= fdr,
        otu_p_adjusted=otu_p_adjusted,
        p_value=float(np.fmin.reduce(otu_p_adjusted)),
        reference=fit.reference,
        df=df,
        not_tested=not_tested,
        method=f"permutation of {'subjects' if layout.repeated else 'samples'}, at matched depth",
        effect_unit=_UNITS[outcome.kind].format(outcome.name),
        warnings=warnings,
    )


def _obstacle(
    contrasts: list[Contrast], testable: NDArray[np.bool_], floor: float, level: float
) -> str | None:
    layout = contrasts[0].layout
    units = f"{len(layout.visits)} {'subjects' if layout.repeated else 'samples'}"
    if floor > level * (1 + 1e-9):
        return (
            f"with {units} in this design the smallest possible p-value is {floor:.2g}, "
            f"so no difference could reach {level:.2g}"
        )
    if not any(contrast.estimable for contrast in contrasts):
        return f"with {units}, the covariates leave nothing to test the outcome on"
    if not testable.any():
        return "fewer than two OTUs vary, so there is no ratio to test"
    return None


def _warnings(contrasts: list[Contrast], t: Floats, p: Floats) -> list[str]:
    notes = []
    for contrast, signs, row in zip(contrasts, t, p, strict=True):
        name, tested = contrast.question.name, np.isfinite(row).sum()
        if not contrast.estimable and np.isfinite(p).any():
            notes.append(f"{name} is not tested: the covariates or subjects leave no comparison.")
        moved = benjamini_hochberg(row) <= 0.1
        up, down = (moved & (signs > 0)).sum(), (moved & (signs < 0)).sum()
        if abs(up - down) > max(2, tested / 4) or up + down > max(2, tested / 2):
            notes.append(
                f"{name}: {up} of {tested} OTUs seem to rise and {down} to fall, so the reference "
                "is doubtful. Effects are relative to the majority, which may itself have changed; "
                "their order is more certain than their zero."
            )
    few = [c.question.name for c in contrasts if c.estimable and c.df < _FEW_DF]
    if few and np.isfinite(p).any():
        notes.append(
            f"{'Every comparison' if len(few) == len(contrasts) > 1 else ', '.join(few)}: so few "
            "independent samples can show only a vast change. Finding none says little; read the "
            "intervals."
        )
    return notes
