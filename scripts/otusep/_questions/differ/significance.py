"""From t statistics to p-values by redrawing the design, and their adjustment for many tests."""

from collections import Counter
from math import exp, lgamma, log

import numpy as np
from scipy.special import stdtr

from otusep._base.records import Floats
from otusep._design.linear import Contrast, Layout, Parts, single
from otusep._design.outcomes.base import Outcome
from otusep._questions.differ.scores import blocks

_DRAWS = 2000
_TAIL = 10  # with fewer null statistics beyond it, a p-value follows the tail of Student's t
#: Depth matching and the choice of the reference see the outcome, and are not redrawn. On real
#: counts without signal, that makes the smallest of Student's p-values this much too small.
_MARGIN = 1.5
_TIE = 1 - 2e-3  # the redrawn statistics have single precision


def smallest_p(outcome: Outcome, layout: Layout) -> float:
    """The share of the outcome's arrangements over the subjects that must tie with the best."""
    values = outcome.terms(np.empty((len(outcome.labels), 0)))
    varies = layout.sums(layout.within(values) ** 2).sum(axis=1) > 1e-12
    flips = int(varies.sum())
    sizes = list(np.unique(layout.means(values)[~varies].round(9), axis=0, return_counts=True)[1])
    ways = lgamma(len(varies) + 1) - sum(lgamma(k + 1) for k in [*sizes, flips]) + flips * log(2)
    if flips:
        mirrors = 0.0 if sizes else log(2)
    elif outcome.kind == "classes":
        mirrors = sum(lgamma(k + 1) for k in Counter(sizes).values())
    else:
        mirrors = log(2) * (sizes == sizes[::-1])
    return min(1.0, exp(mirrors - ways))


def p_values(
    scores: Floats, t: Floats, contrasts: list[Contrast], rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """p and the family-wise p for each statistic in `t` (contrasts, taxa); NaN is no test.

    A contrast's null statistics are pooled over the taxa, which resolves p far below 1 / draws.
    The family-wise p compares with each draw's largest statistic (Westfall and Young).
    Neither may fall below what Student's t gives: with sparse taxa the pooled null can have
    lighter tails than a common taxon's own.
    """
    student = 2 * stdtr(np.array([[contrast.df] for contrast in contrasts]), -np.abs(t))
    subjects = len(contrasts[0].layout.visits)
    orders = rng.permuted(np.tile(np.arange(subjects), (_DRAWS, 1)), axis=1)
    signs = single(rng.integers(2, size=orders.shape, dtype=np.int8) * 2 - 1.0)
    p, largest = np.full(t.shape, np.nan), np.zeros(_DRAWS)
    for row, contrast in enumerate(contrasts):
        taxa = np.flatnonzero(np.isfinite(t[row]))
        if not len(taxa):
            continue
        draws = contrast.redraw(orders, signs)
        sizes = np.abs(t[row, taxa])
        order = np.argsort(sizes)
        taxa, sizes = taxa[order], sizes[order]
        beyond, top = np.zeros(len(taxa)), np.zeros(_TAIL)
        for block in blocks(taxa):
            parts = Parts(*map(single, contrast.parts(scores[:, block])))
            null = np.abs(np.divide(*contrast.estimate(parts, draws)))
            largest = np.maximum(largest, null.max(axis=1))
            null = np.sort(null, axis=None)
            beyond += len(null) - np.searchsorted(null, single(sizes * _TIE))
            top = np.sort(np.concatenate([top, null[-_TAIL:]]))[-_TAIL:]
        far = beyond < _TAIL
        # Rounded, so that the noise of single precision stays out of the p-values.
        edge = max(2 * stdtr(contrast.df, -top[0].round(3)), 1e-300)
        beyond[far] = _TAIL * student[row, taxa[far]] / edge
        p[row, taxa] = beyond / (_DRAWS * len(taxa))
    tests = np.isfinite(p).sum()
    reached = _DRAWS - np.searchsorted(np.sort(largest), np.abs(t) * _TIE)
    family = np.where(reached < _TAIL, np.minimum(p * tests, _TAIL / _DRAWS), reached / _DRAWS)
    sidak = -np.expm1(_MARGIN * tests * np.log1p(-np.minimum(student, 1 - 1e-16)))
    least = np.clip(_MARGIN * np.nanmin(student), 1e-300, 1 / tests)
    return np.maximum(p, np.maximum(student, least)), np.maximum(family, sidak)


def benjamini_hochberg(p: Floats) -> Floats:
    """Along the last axis, leaving out NaN."""
    order = np.argsort(p, axis=-1)
    scaled = np.take_along_axis(p, order, -1) * np.isfinite(p).sum(axis=-1, keepdims=True)
    scaled /= np.arange(1, p.shape[-1] + 1)
    q = np.empty(p.shape)
    np.put_along_axis(q, order, np.fmin.accumulate(scaled[..., ::-1], axis=-1)[..., ::-1], -1)
    return q


def across_contrasts(p: Floats) -> tuple[Floats, Floats]:
    """p and q for pairs of classes (pairs, taxa), with a last row for any difference (Simes).

    A pair is found only if it passes both within its own row and among the contrasts of the taxa
    found in the last row (Benjamini and Bogomolov). So the false discovery rate holds for each
    row, and for the taxa found in any.
    """
    within = benjamini_hochberg(p.T).T
    overall = np.fmin.reduce(within, axis=0)
    ordered = np.sort(overall[np.isfinite(overall)])
    passed = np.maximum(np.searchsorted(ordered, within, "right"), 1)
    later = np.append(benjamini_hochberg(ordered), [1.0, 1.0])[passed]
    q = np.maximum(np.minimum(within * len(ordered) / passed, later), benjamini_hochberg(p))
    return np.vstack([p, overall]), np.vstack([q, benjamini_hochberg(overall)])


def adjusted_by_otu(p_adjusted: Floats, least: Floats) -> tuple[Floats, Floats]:
    """`p_adjusted`, no less than `least`, and each OTU's smallest, which fills the row `any`."""
    p_adjusted = np.maximum(p_adjusted, least)
    smallest = np.fmin.reduce(p_adjusted, axis=0)
    if len(p_adjusted) > 1:
        p_adjusted[-1] = smallest
    return p_adjusted, smallest
