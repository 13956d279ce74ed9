"""Score each taxon in each sample against the reference, at a depth matched across the outcome.

With s the taxon's reads over the reference's, the score is the mean of 1 − exp(−s/k) over three
knots k, taken from the taxon's own non-zero s. It rises from 0 to 1 like a smooth rank, so
no sample has much leverage. Its mean over all binomial thinnings has a closed form, so matching
depth takes no random draws.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._base.records import Floats, Ints
from otusep._design.thinning import Reads
from otusep._questions.differ import tuning

_BLOCK = 128  # taxa at a time, so that the work stays in the processor's cache


def blocks(taxa: Ints) -> Iterator[Ints]:
    for start in range(0, len(taxa), _BLOCK):
        yield taxa[start : start + _BLOCK]


class Reference(NamedTuple):
    """What the taxa are measured against."""

    weights: Floats  # (m,): what a read of each taxon adds to the depth; 0 outside the reference
    depth: Floats  # (n,)

    @classmethod
    def of(cls, reads: Reads, members: NDArray[np.bool_]) -> "Reference":
        """Taxa above the average share are weighted down to it, so that none sets the scale."""
        totals = np.maximum(reads.values @ members, 1)
        mean_shares = 1 / totals @ reads.values / len(totals)
        weights = members / np.maximum(mean_shares * members.sum(), 1)
        return cls(weights, reads.values @ weights + 0.5)  # half a read keeps the depth positive


class Scores(NamedTuple):
    values: Floats  # (n, taxa)
    #: (taxa,): the least variance to assume. The mean over thinnings hides noise that the shallow
    #: samples have, even where they show only zeros.
    noise: Floats


@dataclass(frozen=True)
class Scorer:
    """Scores any taxa, when each sample keeps the share `kept` (n,) of its reads."""

    reads: Reads
    reference: Reference
    kept: Floats
    n_subjects: int

    def curves(self, taxa: Ints) -> "ScoreCurves":
        values, units = self.reads.values[:, taxa], self.reads.units[taxa]
        kept = self.kept[:, None]
        # No taxon is part of its own reference.
        depth = self.reference.depth[:, None] - values * self.reference.weights[taxa]
        knots = _knots(values / depth, self.n_subjects)[:, None]
        one_read = -np.expm1(-np.minimum(units / (knots * depth * kept), tuning.SATURATION))
        counted = self.reads.counted
        caution = tuning.HIDDEN_NOISE_OF_COUNTS if counted else tuning.HIDDEN_NOISE_OF_LEVELS
        return ScoreCurves(values / units, kept, one_read, caution)

    def scores(self, scale: float = 1.0) -> Scores:
        """Of all taxa."""
        n, m = self.reads.values.shape
        values, noise = np.empty((n, m)), np.empty(m)
        for block in blocks(np.arange(m)):
            values[:, block], noise[block] = self.curves(block).at(scale)
        return Scores(values, noise)


@dataclass(frozen=True)
class ScoreCurves:
    """Some taxa's scores, as functions of how far those taxa are thinned.

    If one read scores r, then y reads score 1 − (1 − r)ʸ. If each is kept with probability f, the
    binomial's generating function gives the mean over all thinnings:

        E[score] = 1 − (1 − f·r)ʸ,    E[(1 − score)²] = (1 − f·r·(2 − r))ʸ
    """

    reads: Floats  # y (n, taxa)
    kept: Floats  # f (n, 1)
    one_read: Floats  # r (knots, n, taxa)
    caution: float  # multiplies the hidden noise

    def at(self, scale: Floats | float = 1.0, which: Ints | slice = slice(None)) -> Scores:
        """If the taxa in `which` were `scale` ≤ 1 times as abundant."""
        y, r, f = self.reads[:, which], self.one_read[:, :, which], self.kept * scale
        complement = np.exp(y * np.log1p(-f * r))
        middle = len(r) // 2
        square = np.exp(y * np.log1p(-f * r[middle] * (2 - r[middle])))
        hidden = np.maximum(square - complement[middle] ** 2, 0).mean(axis=0)
        return Scores(1 - complement.mean(axis=0), self.caution * hidden)


def _knots(ratios: Floats, n_subjects: int) -> Floats:
    """(3, taxa), evenly spaced in log between two quantiles of the non-zero ratios."""
    lowest = np.interp(n_subjects, [tuning.SMALL_STUDY, tuning.LARGE_STUDY], [0, tuning.LOW_KNOT])
    quantiles = np.array([[lowest], [tuning.HIGH_KNOT]])
    n_present = np.maximum(np.count_nonzero(ratios, axis=0), 1)
    places = len(ratios) - n_present + np.rint(quantiles * (n_present - 1)).astype(int)
    low, high = np.maximum(np.take_along_axis(np.sort(ratios, axis=0), places, axis=0), 1e-100)
    return np.array([low, np.sqrt(low * high), high])
