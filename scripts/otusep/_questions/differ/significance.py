"""From t statistics to p-values, by permuting the design."""

from collections import Counter
from math import exp, lgamma, log
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from otusep._base.records import Floats, Ints
from otusep._design.contrasts import ContrastSpec
from otusep._design.linear import Clusters, Contrast, Permutations, SubjectParts, as_float32
from otusep._questions.differ.scores import blocks
from otusep._questions.differ.tuning import MARGIN, PERMUTATIONS, TAIL_COUNT, TIE


def smallest_p(spec: ContrastSpec, clusters: Clusters) -> float:
    """The share of the outcome's arrangements over the subjects that must tie with the best.

        arrangements = subjects! / Π (subjects alike)! × 2^(subjects whose outcome varies)

    An arrangement ties with its mirror images, in which classes of one size swap their names.
    """
    varies = clusters.sums(clusters.within(spec.terms) ** 2).sum(axis=1) > 1e-12
    n_flips = int(varies.sum())
    constant = clusters.means(spec.terms)[~varies].round(9)
    alike = list(np.unique(constant, axis=0, return_counts=True)[1])
    log_arrangements = lgamma(len(varies) + 1) - sum(lgamma(k + 1) for k in [*alike, n_flips])
    log_arrangements += n_flips * log(2)
    if n_flips:
        log_mirrors = 0.0 if alike else log(2)
    elif spec.sides:
        log_mirrors = sum(lgamma(k + 1) for k in Counter(alike).values())
    else:
        log_mirrors = log(2) * (alike == alike[::-1])
    return min(1.0, exp(log_mirrors - log_arrangements))


class _Null(NamedTuple):
    """Of one contrast's permuted |t|, pooled over the taxa."""

    n_beyond: Floats  # (taxa,): how many reach each observed one
    edge: float  # the size that only TAIL_COUNT of them reach
    maxima: Floats  # (permutations,)


def p_values(
    scores: Floats, t: Floats, contrasts: list[Contrast], rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """p and the family-wise p for each statistic in `t` (contrasts, taxa); NaN is no test.

    A contrast's null statistics are pooled over the taxa, which resolves p far below
    1 / permutations. The family-wise p compares with each permutation's largest statistic
    (Westfall and Young 1993). Neither may fall below what Student's t gives: with sparse taxa the
    pooled null can have lighter tails than a common taxon's own.
    """
    student = 2 * stdtr(np.array([[contrast.df] for contrast in contrasts]), -np.abs(t))
    n_subjects = contrasts[0].clusters.count
    orders = rng.permuted(np.tile(np.arange(n_subjects), (PERMUTATIONS, 1)), axis=1)
    signs = as_float32(rng.integers(2, size=orders.shape, dtype=np.int8) * 2 - 1.0)

    p, maxima = np.full(t.shape, np.nan), np.zeros(PERMUTATIONS)
    for row, contrast in enumerate(contrasts):
        taxa = np.flatnonzero(np.isfinite(t[row]))
        if not len(taxa):
            continue
        taxa = taxa[np.argsort(np.abs(t[row, taxa]))]
        null = _permute(
            scores, taxa, np.abs(t[row, taxa]), contrast, contrast.permute(orders, signs)
        )
        student_at_edge = max(2 * stdtr(contrast.df, -null.edge), 1e-300)
        extrapolated = TAIL_COUNT * student[row, taxa] / student_at_edge
        n_beyond = np.where(null.n_beyond < TAIL_COUNT, extrapolated, null.n_beyond)
        p[row, taxa] = n_beyond / (PERMUTATIONS * len(taxa))
        maxima = np.maximum(maxima, null.maxima)

    n_tests = np.isfinite(p).sum()
    n_reached = PERMUTATIONS - np.searchsorted(np.sort(maxima), np.abs(t) * TIE)
    bonferroni = np.minimum(p * n_tests, TAIL_COUNT / PERMUTATIONS)
    family_wise = np.where(n_reached < TAIL_COUNT, bonferroni, n_reached / PERMUTATIONS)
    sidak = -np.expm1(MARGIN * n_tests * np.log1p(-np.minimum(student, 1 - 1e-16)))
    least_p = np.clip(MARGIN * np.nanmin(student), 1e-300, 1 / n_tests)
    return np.maximum(p, np.maximum(student, least_p)), np.maximum(family_wise, sidak)


def _permute(
    scores: Floats, taxa: Ints, observed: Floats, contrast: Contrast, permutations: Permutations
) -> _Null:
    n_beyond, top, maxima = np.zeros(len(taxa)), np.zeros(TAIL_COUNT), np.zeros(PERMUTATIONS)
    for block in blocks(taxa):
        parts = SubjectParts(*map(as_float32, contrast.parts(scores[:, block])))
        null = np.abs(np.divide(*contrast.estimate(parts, permutations)))
        maxima = np.maximum(maxima, null.max(axis=1))
        null = np.sort(null, axis=None)
        n_beyond += len(null) - np.searchsorted(null, as_float32(observed * TIE))
        top = np.sort(np.concatenate([top, null[-TAIL_COUNT:]]))[-TAIL_COUNT:]
    # Rounded, so that the noise of single precision stays out of the p-values.
    return _Null(n_beyond, top[0].round(3), maxima)
