"""From t statistics to p-values, by permuting the design.

The permuted statistics of all taxa are pooled into one null distribution (Storey and Tibshirani
2003). That resolves p far below 1 / permutations. And a sparse taxon, which cannot reach a large t
by chance, adds nothing to its tail, and so does not make the others harder to find.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from math import exp, lgamma, log
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from otusep._base.records import Floats
from otusep._design.linear import Contrast, Permutations, SubjectParts, as_float32
from otusep._questions.differ import tuning
from otusep._questions.differ.reference import Fit
from otusep._questions.differ.scores import blocks

_BATCH_CELLS = 2_000_000  # permutations × subjects that are held at a time


class PValues(NamedTuple):
    """(m,), NaN where there is no test."""

    own: Floats  # the taxon's p
    pooled: Floats  # m times this is the number of taxa that chance would make as strong
    family_wise: Floats
    critical_t: Floats  # the |t| that a taxon needs to be found alone


def p_values(fit: Fit, rng: np.random.Generator, fdr: float) -> PValues:
    """A taxon's own p is that of its own permutations. Where too few of them reach it, it is the
    larger of the pooled null's and Student's. The family-wise p compares with each permutation's
    largest statistic (Westfall and Young 1993), and where too few reach it, is Bonferroni's.
    """
    taxa, student = fit.tested, fit.student_p[fit.tested]
    discount, size = rarity_discount(fit)[taxa], np.abs(fit.t[taxa])
    grid = np.geomspace(1, 1000, 400)  # on which the critical t is looked up
    null = _permute(fit, discount, np.concatenate([size, size * discount, grid]), rng)
    plain, pooled, on_grid = np.split(null.tail(fit.contrast.df), [len(taxa), 2 * len(taxa)])

    def counted(n_reaching: Floats, beyond: Floats) -> Floats:
        share, resolution = n_reaching / len(null.maxima), len(null.largest) / len(null.maxima)
        exact = np.maximum(share, resolution) + smallest_p(fit.contrast)
        return np.clip(np.where(share < resolution, np.minimum(beyond, exact), exact), 1e-300, 1)

    n_maxima = len(null.maxima) - np.searchsorted(
        np.sort(null.maxima), size * discount * tuning.TIE
    )
    enough = tuning.MARGIN * on_grid * len(taxa) <= fdr
    result = np.full((len(PValues._fields), len(fit.t)), np.nan)
    result[:, taxa] = PValues(
        own=counted(null.n_own, np.maximum(plain, student)),
        pooled=np.minimum(tuning.MARGIN * pooled, 1),
        family_wise=np.minimum(tuning.MARGIN * counted(n_maxima, pooled * len(taxa)), 1),
        critical_t=grid[enough].min(initial=np.inf) / discount,
    )
    return PValues(*result)


def rarity_discount(fit: Fit) -> Floats:
    """(m,), up to 1: multiplies each |t|, in the permutations too.

    A change is seldom found in a rare taxon, yet thousands of them would raise the bar for all.
    Prevalence says nothing of the outcome, so weighing by it keeps the test valid (Bourgon et al.
    2010). It is relative to the effective number of samples, so that a taxon of one small class
    does not count as rare.
    """
    squares = fit.contrast.weights**2
    n_effective = squares.sum() ** 2 / (squares @ squares)
    prevalence = np.count_nonzero(fit.scorer.reads.values, axis=0) / n_effective
    return np.minimum(prevalence / tuning.RARE, 1) ** tuning.RARE_DISCOUNT


def smallest_p(contrast: Contrast) -> float:
    """The share of the outcome's arrangements over the subjects that must tie with the best.

        arrangements = subjects! / Π (subjects alike)! × 2^(subjects whose outcome varies)

    An arrangement ties with its mirror images, in which classes of one size swap their names.
    """
    spec, clusters = contrast.spec, contrast.clusters
    tested = spec.terms @ spec.coefficients[:, None]
    varies = clusters.sums(clusters.within(tested) ** 2)[:, 0] > 1e-12
    n_flips = int(varies.sum())
    constant = clusters.means(tested)[~varies].round(9)
    alike = list(np.unique(constant, axis=0, return_counts=True)[1])
    log_arrangements = lgamma(len(varies) + 1) - sum(lgamma(k + 1) for k in [*alike, n_flips])
    log_arrangements += n_flips * log(2)
    if n_flips:
        log_mirrors = 0.0 if alike else log(2)
    elif spec.sides:
        log_mirrors = sum(lgamma(k + 1) for k in Counter(alike).values())
    else:
        log_mirrors = log(2) * (alike == alike[::-1])
    return min(1.0, exp(max(log_mirrors - log_arrangements, -700)))


class _Null(NamedTuple):
    """The permuted |t| of all taxa, as seen from some sizes of |t|."""

    sizes: Floats
    n_beyond: Floats  # how many reach each size
    n_all: int
    largest: Floats  # in rising order. Beyond the first, they are too few to count on.
    maxima: Floats  # of each permutation
    n_own: Floats  # (taxa,): how many of each taxon's own reach its observed one

    def tail(self, df: float) -> Floats:
        """The share that reaches each size. Far out it follows the tail of Student's t, scaled
        so that it lies above each of the largest statistics that enough permutations reach.
        """
        n_reaching = np.arange(len(self.largest), 0, -1)
        student = np.maximum(stdtr(df, -self.largest), 1e-300)
        scale = (n_reaching / student)[: max(1, len(student) - tuning.TAIL_COUNT + 1)].max()
        extrapolated = np.minimum(scale * stdtr(df, -self.sizes), len(self.largest))
        return np.maximum(self.n_beyond, extrapolated) / self.n_all


def _permute(fit: Fit, discount: Floats, sizes: Floats, rng: np.random.Generator) -> _Null:
    contrast, taxa = fit.contrast, fit.tested
    prepared = []
    for block in blocks(np.arange(len(taxa))):
        curves = replace(fit.scorer.curves(taxa[block]), caution=tuning.HIDDEN_NOISE_OF_NULL)
        scores = curves.at()
        parts = SubjectParts(*map(as_float32, contrast.parts(scores.values)))
        least_error = as_float32(scores.least_error(contrast))
        prepared.append((parts, least_error, block))

    # In a small design each arrangement is drawn many times, and counts as one.
    copies = max(1.0, tuning.PERMUTATIONS * smallest_p(contrast))
    n_largest = round(min(tuning.TAIL_COUNT, len(taxa)) * copies)
    order = np.argsort(sizes)
    thresholds = as_float32(sizes[order] * tuning.TIE)
    n_beyond, largest, maxima = np.zeros(len(sizes)), np.zeros(0), []
    n_own, observed = np.zeros(len(taxa)), as_float32(np.abs(fit.t[taxa]) * tuning.TIE)
    for permutations in _permutations(contrast, rng):
        batch_maxima = np.zeros(len(permutations.signs))
        for parts, least_error, block in prepared:
            estimate, error = contrast.estimate(parts, permutations)
            null = np.abs(estimate) / np.maximum(error, least_error)
            n_own[block] += np.count_nonzero(null >= observed[block], axis=0)
            null *= as_float32(discount[block])
            batch_maxima = np.maximum(batch_maxima, null.max(axis=1))
            null = np.sort(null, axis=None)
            n_beyond[order] += len(null) - np.searchsorted(null, thresholds)
            largest = np.sort(np.concatenate([largest, null[-n_largest:]]))[-n_largest:]
        maxima.append(batch_maxima)
    n_all = sum(map(len, maxima)) * len(taxa)
    # Rounded, so that the noise of single precision stays out of the p-values.
    return _Null(sizes, n_beyond, n_all, largest.round(3), np.concatenate(maxima), n_own)


def _permutations(contrast: Contrast, rng: np.random.Generator) -> Iterator[Permutations]:
    """In batches. Those that repeat the real design are left out: their statistics are no nulls,
    and in a small study they alone would keep every q above 0.05.
    """
    n_subjects = contrast.clusters.count
    batch = max(1, _BATCH_CELLS // n_subjects)
    for start in range(0, tuning.PERMUTATIONS, batch):
        count = min(batch, tuning.PERMUTATIONS - start)
        orders = rng.permuted(np.tile(np.arange(n_subjects), (count, 1)), axis=1)
        signs = as_float32(rng.integers(2, size=orders.shape, dtype=np.int8) * 2 - 1)
        permutations = contrast.permute(orders, signs)
        different = np.abs(contrast.likeness(permutations)) < tuning.SAME_DESIGN
        if different.all() or not different.any():
            yield permutations
        else:
            yield Permutations(*(values[different] for values in permutations))
