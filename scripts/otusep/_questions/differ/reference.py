"""Find the taxa that do not change, and score all taxa against them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._base.records import Floats, Ints
from otusep._design.linear import Contrast, Layout, correlation_within, questions
from otusep._design.outcomes.base import Outcome
from otusep._design.thinning import Reads, retention
from otusep._questions.differ.scores import Reference, Scores, blocks

_ROUNDS = 3
_UNCHANGED = 2.0  # a taxon with a smaller |t| stays in the reference
_ENOUGH = 20  # reference taxa, and degrees of freedom
_CHANCE = 2.5  # a |t| that chance seldom passes


class Fit(NamedTuple):
    contrasts: list[Contrast]
    reference: NDArray[np.bool_]  # (m,)
    scorer: Callable[[Ints], Scores]  # of these taxa
    scores: Floats  # (n, m)
    t: Floats  # (contrasts, m), NaN where there is nothing to test


def settle(
    reads: Reads, varies: NDArray[np.bool_], outcome: Outcome, covariates: Floats, subjects: Ints
) -> Fit:
    """Start with all taxa as the reference; match depth, score, and drop those that move."""
    terms, m = outcome.terms(covariates), len(varies)
    asked, members = questions(outcome, terms), reads.values.sum(axis=0) > 0
    testable = np.array([varies & reads.values[q.samples].any(axis=0) for q in asked])
    testable &= np.count_nonzero(members) > 1
    scores, noise, slope = np.empty(reads.values.shape), np.empty(m), np.empty(m)
    estimate, error = np.full((2, *testable.shape), np.nan)
    for turn in range(_ROUNDS):
        last = turn == _ROUNDS - 1
        reference = Reference(reads, members)
        kept = retention(reference.depth, outcome.labels, terms, covariates)
        scorer = partial(Scores, reads, reference, kept, len(np.unique(subjects)))
        for block in blocks(np.arange(m)):
            scored = scorer(block)
            scores[:, block], noise[block] = scored.at()
            if not last:
                slope[block] = (scores[:, block] - scored.at(0.8)[0]).mean(axis=0)
        if not turn:
            layout = Layout(subjects, correlation_within(scores, terms, covariates, subjects))
            contrasts = [Contrast(question, terms, covariates, layout) for question in asked]
        if last:
            contrasts = _sharpened(contrasts, scores[:, members], terms, covariates)
        for row, contrast in enumerate(contrasts):
            for block in blocks(np.flatnonzero(testable[row] & contrast.estimable)):
                fitted = contrast.fit(scores[:, block], noise[block])
                estimate[row, block], error[row, block] = fitted
        if not last and np.isfinite(estimate).any():
            members = _unchanged(estimate / slope.clip(1e-12), error / slope.clip(1e-12), members)
    t = estimate / error
    return Fit(contrasts, members, scorer, scores, t)


def _sharpened(
    contrasts: list[Contrast], reference: Floats, terms: Floats, covariates: Floats
) -> list[Contrast]:
    """With the reference taxa's mean score as one more covariate, if the study can spare it.

    In a rich, even sample most taxa score higher, and taking that off takes off noise. But where
    richness itself goes with the outcome, it would take off the finding too.
    """
    if reference.shape[1] < _ENOUGH:
        return contrasts
    level = (reference @ (1 / np.maximum(reference.std(axis=0), 1e-9)))[:, None]
    extended = np.column_stack([covariates, level])
    return [
        Contrast(old.question, terms, extended, old.layout)
        if old.estimable and old.df >= _ENOUGH and abs(old.t(level)[0]) < _CHANCE
        else old
        for old in contrasts
    ]


def _unchanged(changes: Floats, errors: Floats, members: NDArray[np.bool_]) -> NDArray[np.bool_]:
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
    return distance <= max(_UNCHANGED, majority * (1 + 1e-9))


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    middles = np.cumsum(weights[order]) - weights[order] / 2
    return float(np.interp(weights.sum() / 2, middles, values[order]))
