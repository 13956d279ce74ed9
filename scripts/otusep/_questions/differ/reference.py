"""Find the taxa that do not change, and regress every taxon's score against them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

from otusep._base.records import Floats, Ints
from otusep._design.contrasts import ContrastSpec
from otusep._design.linear import Clusters, Contrast, correlation_within
from otusep._design.thinning import Reads, thinning_fractions
from otusep._design.two_way import INTERACTION
from otusep._questions.differ import tuning
from otusep._questions.differ.knots import choose_knots, for_presence, same_knots, scores_to_test
from otusep._questions.differ.main_effects import without_main_effects
from otusep._questions.differ.multiplicity import benjamini_hochberg
from otusep._questions.differ.scores import Reference, Scorer, blocks

Mask = NDArray[np.bool_]


class Fit(NamedTuple):
    """Of one contrast, on the samples that it compares."""

    contrast: Contrast
    scorer: Scorer  # for abundance
    t: Floats  # (m,), NaN where there is nothing to test
    by_presence: Mask  # (m,): whether that t is of the score for presence

    @property
    def clearest(self) -> Scorer:
        """For effects: with the score for presence where that shows a change, and more clearly."""
        chosen = self.by_presence & (np.abs(self.t) >= tuning.PRESENCE_SHOWS_T)
        return for_presence(self.scorer, chosen)

    @property
    def tested(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.t))

    @property
    def student_p(self) -> Floats:
        return 2 * stdtr(self.contrast.df, -np.abs(self.t))


def fit_against_reference(
    reads: Reads,
    varies: Mask,
    spec: ContrastSpec,
    covariates: Floats,
    subjects: Ints,
    depth: Floats | None = None,
) -> Fit:
    """With a known `depth` (n,), such as reads per cell, no taxon is taken to be unchanged."""

    def at_matched_depth(reference: Reference, knots: Floats) -> Scorer:
        kept = thinning_fractions(reference.depth, spec.cells, spec.terms, covariates)
        scorer = Scorer(reads, reference, kept, knots)
        if spec.term != INTERACTION:
            return scorer
        return replace(scorer, scale=_without_main_effects(scorer, testable, spec))

    def t_of(scorer: Scorer) -> Floats:
        t = np.full(len(testable), np.nan)
        for block in blocks(tested):
            t[block] = np.divide(*scorer.curves(block).at().fit(contrast))
        return t

    def regress(scorer: Scorer) -> Fit:
        t = np.array([weight * t_of(each) for each, weight in scores_to_test(scorer)])
        clearer = np.abs(t).argmax(axis=0)
        return Fit(contrast, scorer, np.choose(clearer, t), by_presence=clearer > 0)

    seen = varies & (reads.values.sum(axis=0) > 0)
    testable = seen & (depth is not None or np.count_nonzero(seen) > 1)
    first = weigh_reference(reads, seen) if depth is None else Reference(np.zeros(len(seen)), depth)
    scorer = at_matched_depth(first, same_knots(tuning.FIRST_KNOTS, len(seen)))
    contrast = Contrast(spec, covariates, _clusters(scorer, testable, spec, covariates, subjects))
    tested = np.flatnonzero(testable & contrast.estimable)
    knots = choose_knots(scorer, contrast, tested)
    fit = regress(at_matched_depth(first, knots))
    if depth is not None:
        return fit

    members = seen
    for _ in range(tuning.REFINEMENTS):
        unchanged = seen & ~_moving_taxa(fit)
        if np.array_equal(unchanged, members):
            break
        members = unchanged
        fit = regress(at_matched_depth(weigh_reference(reads, members), knots))
    return fit


def weigh_reference(reads: Reads, members: Mask) -> Reference:
    """A weighted sum of the members' reads, in which a taxon counts by how steady it is.

    With z a taxon's ratio to a first sum, its steadiness is mean(z)² / mean(z²): 1 if z is the
    same in every sample, and near 0 if the taxon is rare or blooms. Being abundant earns no
    weight, so the dominant taxa do not set the scale. In the first sum, prevalence stands in.
    """
    weights, members = np.zeros(len(members)), members & reads.values.any(axis=0)
    values = reads.values[:, members]
    if not members.any():
        return Reference(weights, np.ones(len(values)))
    prevalence = np.mean(values > 0, axis=0)
    mean_share = 1 / np.maximum(values.sum(axis=1), 1) @ values / len(values)
    first = _in_reads(values, prevalence / mean_share)

    mean = 1 / first.depth @ values / len(values)
    mean_square = 1 / first.depth**2 @ values**2 / len(values)
    steadiness = mean**2 / mean_square
    parts = steadiness**tuning.STEADINESS_POWER
    if not reads.counted:
        parts *= prevalence**tuning.CENSORED_POWER
    weights[members], depth = _in_reads(values, parts / mean)
    return Reference(weights, depth)


def _in_reads(values: Floats, weights: Floats) -> Reference:
    """Scaled so that the average read of the sum counts as one. Half a read keeps it positive."""
    totals = values.sum(axis=0)
    weights = weights * (totals @ weights) / (totals @ weights**2)
    return Reference(weights, values @ weights + 0.5)


def _without_main_effects(scorer: Scorer, testable: Mask, spec: ContrastSpec) -> Floats:
    """`Scorer.scale`, at which only an interaction is left."""
    scale = np.ones(scorer.reads.values.shape)
    for block in blocks(np.flatnonzero(testable)):
        scores_at = scorer.curves(block).values_at
        scale[:, block] = without_main_effects(scores_at, spec.terms, len(block))
    return scale


def _clusters(
    scorer: Scorer, testable: Mask, spec: ContrastSpec, covariates: Floats, subjects: Ints
) -> Clusters:
    if len(np.unique(subjects)) == len(subjects) or not testable.any():
        return Clusters(subjects)
    scores = scorer.values(np.flatnonzero(testable))
    return Clusters(subjects, correlation_within(scores, spec.terms, covariates, subjects))


def _moving_taxa(fit: Fit) -> Mask:
    """Those that show some sign of a change, but never the majority."""
    if not len(fit.tested):
        return np.zeros(len(fit.t), bool)
    size = np.abs(fit.t)
    majority = np.sort(size)[len(fit.tested) // 2] * (1 + 1e-9)
    seems_real = benjamini_hochberg(fit.student_p) <= tuning.MOVES_Q
    return seems_real & (size > max(tuning.MOVES_T, majority))
