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

from otusep._base.records import Floats, Ints
from otusep._questions.differ import tuning
from otusep._stats.linear import Contrast
from otusep._stats.thinning import Reads

_BLOCK = 128  # taxa at a time, so that the work stays in the processor's cache
_SATURATION = 15  # 1 − exp(−15) is 1 to six places, and its complement still has a logarithm


def blocks(taxa: Ints) -> Iterator[Ints]:
    for start in range(0, len(taxa), _BLOCK):
        yield taxa[start : start + _BLOCK]


class Scores(NamedTuple):
    values: Floats  # (n, taxa)
    hidden: Floats  # (n, taxa): each score's variance over thinnings, which their mean hides

    def least_error(self, contrast: Contrast) -> Floats:
        """(taxa,): the shallow samples have that noise, even where they show only zeros."""
        return np.sqrt(self.hidden.mean(axis=0) * (contrast.weights @ contrast.weights))

    def fit(self, contrast: Contrast) -> tuple[Floats, Floats]:
        """The contrast's estimate and its standard error, for each taxon.

        The thinned samples look steadier than the others. If those others are few, and so have
        large weights w, the variance falls short by Σ wᵢ² (mean hidden − hiddenᵢ). That is added.
        """
        estimate, error = contrast.fit(self.values)
        least_error = self.least_error(contrast)
        shortfall = np.maximum(least_error**2 - contrast.weights**2 @ self.hidden, 0)
        return estimate, np.maximum(np.sqrt(error**2 + shortfall), least_error)


@dataclass(frozen=True)
class Scorer:
    """Scores any taxa, when each sample keeps the share `kept` of its reads."""

    reads: Reads
    depth: Floats  # (n,): of the reference
    kept: Floats  # (n,)
    knots: Floats  # (3, m): ratios to the reference
    scale: Floats | None = None  # (n, m), up to 1: each taxon is scored as if thinned by this too

    @property
    def caution(self) -> float:
        """How many times the hidden noise is counted."""
        if not self.reads.counted:
            return tuning.HIDDEN_NOISE_OF_LEVELS
        return 1.0 if self.scale is None else tuning.HIDDEN_NOISE_OF_INTERACTIONS

    def values(self, taxa: Ints) -> Floats:
        """The scores (n, taxa)."""
        return np.hstack([self.curves(block).values_at() for block in blocks(taxa)])

    def t(self, contrast: Contrast, taxa: Ints) -> Floats:
        fits = [self.curves(block).at().fit(contrast) for block in blocks(taxa)]
        return np.divide(*np.hstack(fits))

    def curves(self, taxa: Ints) -> "ScoreCurves":
        values, units = self.reads.values[:, taxa], self.reads.units[taxa]
        kept = self.kept[:, None]
        at_knots = self.knots[:, None, taxa] * (self.depth[:, None] * kept)
        one_read = -np.expm1(-np.minimum(units / at_knots, _SATURATION))
        if self.scale is not None:
            kept = kept * self.scale[:, taxa]
        kept = np.broadcast_to(kept, values.shape)
        return ScoreCurves(values / units, kept, one_read, self.caution)


@dataclass(frozen=True)
class ScoreCurves:
    """Some taxa's scores, as functions of how far those taxa are thinned.

    If one read scores r, then y reads score 1 − (1 − r)ʸ. If each is kept with probability f, the
    binomial's generating function gives the mean over all thinnings:

        E[score] = 1 − (1 − f·r)ʸ,    E[(1 − score)²] = (1 − f·r·(2 − r))ʸ
    """

    reads: Floats  # y (n, taxa)
    kept: Floats  # f (n, taxa)
    one_read: Floats  # r (knots, n, taxa)
    caution: float  # multiplies the hidden noise

    def at(self, scale: Floats | float = 1.0, which: Ints | slice = slice(None)) -> Scores:
        """If the taxa in `which` were `scale` ≤ 1 times as abundant."""
        y, r, f = self.reads[:, which], self.one_read[:, :, which], self.kept[:, which] * scale
        complement = np.exp(y * np.log1p(-f * r))
        middle = len(r) // 2
        square = np.exp(y * np.log1p(-f * r[middle] * (2 - r[middle])))
        hidden = np.maximum(square - complement[middle] ** 2, 0)
        return Scores(1 - complement.mean(axis=0), self.caution * hidden)

    def values_at(self, scale: Floats | float = 1.0) -> Floats:
        """`at(scale).values`, for less work."""
        return 1 - np.exp(self.reads * np.log1p(-self.kept * scale * self.one_read)).mean(axis=0)


def place_knots(reads: Reads, depth: Floats, quantiles: tuple[float, float]) -> Floats:
    """Space three knots (3, m) evenly in log, between two quantiles of the non-zero ratios."""
    ratios = reads.values / depth[:, None]
    ratios.sort(axis=0)
    n_present = np.maximum(np.count_nonzero(ratios, axis=0), 1)
    places = len(ratios) - n_present + np.rint(np.outer(quantiles, n_present - 1)).astype(int)
    low, high = np.maximum(np.take_along_axis(ratios, places, axis=0), 1e-100)
    return np.array([low, np.sqrt(low * high), high])


def estimate_richness(reads: Reads, kept: Floats) -> Floats:
    """Count the taxa (n,) that each sample would show if it kept this share (n,) of its reads."""
    rows = zip(reads.values, np.log1p(-np.minimum(kept, 1 - 1e-9)), strict=True)
    return np.array([-np.expm1(row * log_missed).sum() for row, log_missed in rows])
