"""Find the taxa that do not change, and regress every taxon's score against them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._base.records import Floats, Ints
from otusep._design.contrasts import ContrastSpec
from otusep._design.linear import Clusters, Contrast, correlation_within
from otusep._design.thinning import Reads, thinning_fractions
from otusep._questions.differ import tuning
from otusep._questions.differ.scores import Reference, Scorer, Scores, blocks

Mask = NDArray[np.bool_]


class Fit(NamedTuple):
    contrasts: list[Contrast]
    reference: Mask  # (m,)
    scorer: Scorer
    scores: Floats  # (n, m)
    t: Floats  # (contrasts, m), NaN where there is nothing to test


def fit_against_reference(
    reads: Reads, varies: Mask, specs: Sequence[ContrastSpec], covariates: Floats, subjects: Ints
) -> Fit:
    """The contrasts share their terms, and the numbers of their cells."""
    terms, cells = specs[0].terms, np.max([spec.cells for spec in specs], axis=0)

    def score_against(members: Mask) -> tuple[Scorer, Scores]:
        reference = Reference.of(reads, members)
        kept = thinning_fractions(reference.depth, cells, terms, covariates)
        scorer = Scorer(reads, reference, kept, len(np.unique(subjects)))
        return scorer, scorer.scores()

    members = reads.values.sum(axis=0) > 0  # at first, every taxon that is seen
    testable = np.array([varies & reads.values[spec.samples].any(axis=0) for spec in specs])
    testable &= np.count_nonzero(members) > 1
    scorer, scores = score_against(members)
    clusters = Clusters(subjects, correlation_within(scores.values, terms, covariates, subjects))
    contrasts = [Contrast(spec, covariates, clusters) for spec in specs]

    for _ in range(tuning.REFINEMENTS):
        estimate, error = _regress(scores, contrasts, testable)
        if np.isfinite(estimate).any():
            thinned = scorer.scores(tuning.SLOPE_STEP)
            slope = (scores.values - thinned.values).mean(axis=0).clip(1e-12)
            members = _unchanged_taxa(estimate / slope, error / slope, members)
        scorer, scores = score_against(members)

    contrasts = _adjust_for_richness(contrasts, scores.values[:, members], covariates)
    estimate, error = _regress(scores, contrasts, testable)
    return Fit(contrasts, members, scorer, scores.values, estimate / error)


def _regress(scores: Scores, contrasts: list[Contrast], testable: Mask) -> tuple[Floats, Floats]:
    estimate, error = np.full((2, *testable.shape), np.nan)
    for row, contrast in enumerate(contrasts):
        for block in blocks(np.flatnonzero(testable[row] & contrast.estimable)):
            fitted = contrast.fit(scores.values[:, block], scores.noise[block])
            estimate[row, block], error[row, block] = fitted
    return estimate, error


def _adjust_for_richness(
    contrasts: list[Contrast], reference_scores: Floats, covariates: Floats
) -> list[Contrast]:
    """With the reference taxa's mean score as one more covariate, if the study can spare it.

    In a rich, even sample most taxa score higher, and taking that off takes off noise. But where
    richness itself goes with the outcome, it would take off the finding too.
    """
    if reference_scores.shape[1] < tuning.RICHNESS_MIN_TAXA:
        return contrasts
    richness = reference_scores @ (1 / np.maximum(reference_scores.std(axis=0), 1e-9))
    extended = np.column_stack([covariates, richness])

    def can_spare(contrast: Contrast) -> bool:
        large = contrast.estimable and contrast.df >= tuning.RICHNESS_MIN_DF
        return large and abs(contrast.t(richness[:, None])[0]) < tuning.RICHNESS_MAX_T

    return [Contrast(c.spec, extended, c.clusters) if can_spare(c) else c for c in contrasts]


def _unchanged_taxa(changes: Floats, errors: Floats, members: Mask) -> Mask:
    """The taxa that change like the median member in every contrast; never under a majority.

    A reference that holds changed taxa shifts all others by one fold change, not by one t.
    """
    distance = np.full(len(members), np.nan)
    for change, error in zip(changes, errors, strict=True):
        known = members & np.isfinite(change)
        if known.any():
            centre = _weighted_median(change[known], 1 / error[known])
            distance = np.fmax(distance, np.abs(change - centre) / error)
    majority = np.sort(distance)[np.isfinite(distance).sum() // 2]
    return distance <= max(tuning.UNCHANGED_T, majority * (1 + 1e-9))


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    middles = np.cumsum(weights[order]) - weights[order] / 2
    return float(np.interp(weights.sum() / 2, middles, values[order]))
