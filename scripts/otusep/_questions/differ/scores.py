"""Score each taxon in each sample against the reference, at a depth matched across the outcome.

With s the taxon's reads over the reference's, the score is the mean of 1 − exp(−s/k) over three
knots k, taken from the taxon's own non-zero s. It rises from 0 to 1 like a smooth rank, so
no sample has much leverage. Its mean over all binomial thinnings has a closed form, so matching
depth takes no random draws.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from otusep._base.records import Floats, Ints
from otusep._design.thinning import Reads

_BLOCK = 128  # taxa at a time, so that the work stays in the processor's cache


def blocks(taxa: Ints) -> Iterator[Ints]:
    for start in range(0, len(taxa), _BLOCK):
        yield taxa[start : start + _BLOCK]


class Reference:
    """The taxa that are taken not to change, and each sample's reads in them.

    Taxa above the average share are weighted down to it, so that no dominant one sets the scale.
    """

    def __init__(self, reads: Reads, members: NDArray[np.bool_]) -> None:
        self.members = members
        shares = 1 / np.maximum(reads.values @ members, 1) @ reads.values / len(reads.values)
        self.weights = members / np.maximum(shares * members.sum(), 1)
        self.depth = reads.values @ self.weights + 0.5


class Scores:
    """Of some taxa, when each sample keeps the share `kept` (n,) of its reads."""

    def __init__(
        self, reads: Reads, reference: Reference, kept: Floats, n_subjects: int, taxa: Ints
    ) -> None:
        values, units = reads.values[:, taxa], reads.units[taxa]
        self._reads, self._kept, self.present = values / units, kept[:, None], values > 0
        # What a detection limit does to a level is only roughly what thinning does to reads.
        self._caution = 1.5 if reads.counted else 5.0
        # No taxon is part of its own reference.
        others = reference.depth[:, None] - values * reference.weights[taxa]
        knots = _knots(values / others, n_subjects)[:, None]
        #: (knots, n, taxa): the score of one read
        self._rates = -np.expm1(-np.minimum(units / (knots * others * self._kept), 15))

    def at(
        self, scale: Floats | float = 1.0, which: Ints | slice = slice(None)
    ) -> tuple[Floats, Floats]:
        """If the taxa in `which` were `scale` ≤ 1 times as abundant.

        Gives the scores (n, taxa), and the least variance (taxa,) to assume for them. The mean
        over thinnings hides noise that shallow samples have, even where they show only zeros.
        """
        reads, rates, kept = self._reads[:, which], self._rates[:, :, which], self._kept * scale
        missed = np.exp(reads * np.log1p(-kept * rates))
        middle = len(rates) // 2
        square = np.exp(reads * np.log1p(-kept * rates[middle] * (2 - rates[middle])))
        hidden = np.maximum(square - missed[middle] ** 2, 0).mean(axis=0)
        return 1 - missed.mean(axis=0), self._caution * hidden


def _knots(shares: Floats, n_subjects: int) -> Floats:
    """(3, taxa), evenly spaced in log between two quantiles of the non-zero shares.

    A modest change shows best in the upper half. A small study can only see a vast change, and
    there the knots span the whole range, which makes the score more like a logarithm.
    """
    quantiles = np.array([[np.interp(n_subjects, [10, 30], [0, 0.5])], [0.9]])
    seen = np.maximum(np.count_nonzero(shares, axis=0), 1)
    places = len(shares) - seen + np.rint(quantiles * (seen - 1)).astype(int)
    low, high = np.maximum(np.take_along_axis(np.sort(shares, axis=0), places, axis=0), 1e-100)
    return np.array([low, np.sqrt(low * high), high])
