"""Work over all pairs of OTUs without building their log-ratios.

A term is one log-ratio in one linear predictor. Its key is (predictor·m + first)·m + second,
with first < second. Its gradient is the difference of two per-OTU gradients over its SD.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from otusep._base.records import Floats, Ints
from otusep._kernel.jit import entry, inline

# A log-ratio with a smaller SD is constant up to rounding, and never enters the model.
CONSTANT_SD = 1e-4
_BLOCK = 256  # OTUs whose covariances are computed together
_STRETCH = 512  # pairs that are ruled out together

Singles = NDArray[np.float32]


class Terms(NamedTuple):
    """Some terms, as edges between nodes. A node is predictor·m + OTU."""

    keys: Ints
    first: Ints
    second: Ints
    scale: Floats  # 1/SD

    def take(self, chosen: NDArray) -> "Terms":
        return Terms(*(column[chosen] for column in self))

    def differences(self, by_node: Floats) -> Floats:
        """The terms' gradients, from those of the nodes."""
        return (by_node[self.first] - by_node[self.second]) * self.scale

    def sums(self, theta: Floats, n_nodes: int) -> Floats:
        """The nodes' log-contrast coefficients, from the terms' standardised ones."""
        raw = theta * self.scale
        gains, losses = (
            np.bincount(self.first, raw, n_nodes),
            np.bincount(self.second, raw, n_nodes),
        )
        return np.subtract(gains, losses, dtype=np.float64)


class Pairs:
    """All log-ratios of `centred` (m, n), for four bytes each."""

    def __init__(self, centred: Floats) -> None:
        self._m, n = centred.shape
        self._centred = centred
        self._scales = np.empty(self._m * (self._m - 1) // 2, dtype=np.float32)
        variances = np.square(centred).mean(axis=1)
        filled = 0
        for start in range(0, self._m, _BLOCK):
            rows, rest = slice(start, start + _BLOCK), slice(start, None)
            block = (centred[rows] * (-2 / n)) @ centred[rest].T
            block += variances[rows, None]
            block += variances[rest]
            block = block[~np.tri(len(block), block.shape[1], dtype=np.bool_)].astype(np.float32)
            block[block < CONSTANT_SD**2] = np.inf
            self._scales[filled : filled + len(block)] = 1 / np.sqrt(block)
            filled += len(block)

    def terms(self, keys: Ints) -> Terms:
        """Describe terms exactly: the stored SDs are only good enough to find them."""
        first, other = np.divmod(keys, self._m)
        scale = np.empty(len(keys))
        _exact_scales(self._centred, first % self._m, other, scale)
        return Terms(keys, first, first - first % self._m + other, scale)

    def steepest(self, gradient: Floats, above: float, most: int) -> Ints:
        """The keys of terms whose absolute gradient passes `above`, given that per OTU (K, m).

        If there are more than `most`, only the steepest, with all that tie with the last.
        Of two classes, the first has no terms.
        """
        room, coarse = 4 * most, gradient.astype(np.float32)
        while True:
            keys, sizes = np.empty(room, dtype=np.int64), np.empty(room)
            count = _scan(gradient, coarse, self._scales, float(above), keys, sizes)
            if count <= most:
                return keys[:count]
            kept = min(count, room)
            above = max(above, np.partition(sizes[:kept], -most)[-most] * (1 - 1e-6))
            if count <= room:
                return keys[:count][sizes[:count] > above]
            room *= 2


@entry
def _scan(
    gradient: Floats, coarse: Singles, scales: Singles, above: float, keys: Ints, sizes: Floats
) -> int:
    """Count the terms steeper than `above`, and record as many as there is room for.

    Nearly every stretch of pairs is ruled out by `coarse`, the gradient in single precision.
    """
    n_scores, m = gradient.shape
    suspect = np.float32(0.99 * above)
    count = done = 0
    for j in range(m - 1):
        for start in range(j + 1, m, _STRETCH):
            stretch = scales[done : done + min(_STRETCH, m - start)]
            done += len(stretch)
            for c in range(1 if n_scores == 2 else 0, n_scores):
                if not _any_steeper(coarse[c, j], coarse[c, start:], stretch, suspect):
                    continue
                for k in range(len(stretch)):
                    size = abs(gradient[c, j] - gradient[c, start + k]) * stretch[k]
                    if size > above:
                        if count < len(keys):
                            keys[count] = (c * m + j) * m + start + k
                            sizes[count] = size
                        count += 1
    return count


@inline
def _any_steeper(own: np.float32, others: Singles, scales: Singles, above: np.float32) -> bool:
    found = np.int32(0)
    for k in range(len(scales)):  # without a branch, so that it vectorises
        found = np.int32(found + (abs(own - others[k]) * scales[k] >= above))
    return bool(found)


@entry
def _exact_scales(centred: Floats, first: Ints, second: Ints, scale: Floats) -> None:
    n = centred.shape[1]
    for t in range(len(scale)):
        total = 0.0
        for i in range(n):
            total += (centred[first[t], i] - centred[second[t], i]) ** 2
        scale[t] = (n / total) ** 0.5


@entry
def add_laplacian(first: Ints, second: Ints, weights: Floats, rows: Floats, out: Floats) -> None:
    """Add L @ `rows` to `out`, where L is the Laplacian of the weighted edges."""
    for t in range(len(weights)):
        one, other, weight = rows[first[t]], rows[second[t]], weights[t]
        gains, losses = out[first[t]], out[second[t]]
        for i in range(len(one)):
            flow = weight * (one[i] - other[i])
            gains[i] += flow
            losses[i] -= flow
