"""Score each taxon in each sample against the reference, at a depth matched across the outcome.

With s the taxon's reads over the reference's, the score is the mean of 1 − exp(−s/k) over a few
knots k, upper quantiles of the taxon's own non-zero s. It rises from 0 to 1 like a smooth rank, so
no sample has much leverage. Its mean over all binomial thinnings has a closed form, so matching
depth takes no random draws.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from otusep._associations.depth import Reads
from otusep._records import Floats, Ints

_KNOTS = np.array([0.5, 0.7, 0.9])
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

    def __init__(self, reads: Reads, reference: Reference, kept: Floats, taxa: Ints) -> None:
        self._values, self._kept = reads.values[:, taxa], kept[:, None]
        self._limits = None if reads.counted else reads.limits[taxa]
        self.present = self._values > 0
        # No taxon is part of its own reference.
        others = reference.depth[:, None] - self._values * reference.weights[taxa]
        ordered = np.sort(self._values / others, axis=0)
        seen = np.maximum(self.present.sum(axis=0), 1)
        places = len(kept) - seen + np.rint(_KNOTS[:, None] * (seen - 1)).astype(int)
        knots = np.maximum(np.take_along_axis(ordered, places, axis=0), 1e-100)
        self._rates = 1 / (knots[:, None] * others * self._kept)  # (knots, n, taxa), for one read
        if reads.counted:
            self._rates = -np.expm1(-np.minimum(self._rates, 30))

    def at(self, scale: Floats | float = 1.0, which: Ints | slice = slice(None)) -> Floats:
        """(n, taxa), if the taxa in `which` were `scale` ≤ 1 times as abundant."""
        values, rates, kept = self._values[:, which], self._rates[:, :, which], self._kept * scale
        if self._limits is None:
            exponent = values * np.log1p(-kept * rates)
        else:
            left = values * kept
            exponent = -np.where(left >= self._limits[which], left, 0) * rates
        return 1 - np.exp(exponent).mean(axis=0)
