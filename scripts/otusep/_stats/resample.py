"""Draw bootstrap samples and permuted labels that respect classes, subjects and covariates."""

import numpy as np

from otusep._records import Floats, Ints
from otusep._stats.folds import subject_strata

SWEEPS = 50


def bootstrap_copies(
    labels: Ints, subjects: Ints, stratified: bool, rng: np.random.Generator
) -> Ints:
    """How often each sample is drawn, when whole subjects are drawn with replacement.

    The strata are subjects with the same classes. Without strata, a draw that misses a class
    has no AUC and is repeated.
    """
    strata = subject_strata(labels, subjects) * stratified
    by_stratum, sizes = np.argsort(strata, kind="stable"), np.bincount(strata)
    offsets = (np.cumsum(sizes) - sizes)[strata]
    while True:
        drawn = by_stratum[offsets + rng.integers(sizes[strata])]
        copies = np.bincount(drawn, minlength=len(strata))[subjects]
        if np.bincount(labels, copies).all():
            return copies


class Permuter:
    """Draws labels as they could have fallen if the OTUs said nothing about the class.

    Labels move between *units* of one *block*. Subjects with one class are units of a common
    block; a subject whose class varies is a block, with its samples as units.

    With `logits` from the covariate-only model this is the conditional permutation test of
    Berrett, Wang, Barber and Samworth (2020): units swap labels with the odds that the model
    gives the swap. Every draw sets out from one hub, itself drawn from the observed labels,
    which keeps the draws exchangeable with those even if the swaps mix slowly.
    """

    def __init__(
        self, labels: Ints, subjects: Ints, logits: Floats | None, rng: np.random.Generator
    ) -> None:
        _, head = np.unique(subjects, return_index=True)
        varies = np.bincount(subjects, labels != labels[head][subjects])[subjects] > 0
        leaders, self._unit = np.unique(
            np.where(varies, np.arange(len(labels)), head[subjects]), return_inverse=True
        )
        self._block = np.where(varies, subjects + 1, 0)[leaders]
        self._hub = labels[leaders]
        self._logits = None
        if logits is not None:
            sums = [np.bincount(self._unit, column) for column in logits.T]
            self._logits = np.transpose(sums / np.bincount(self._unit))
            self._hub = self._swap(self._logits, rng)

    def draw(self, rng: np.random.Generator) -> Ints:
        if self._logits is not None:
            return self._swap(self._logits, rng)[self._unit]
        labels = np.empty_like(self._hub)
        labels[np.argsort(self._block, kind="stable")] = self._hub[self._shuffles(1, rng)[0]]
        return labels[self._unit]

    def _shuffles(self, count: int, rng: np.random.Generator) -> Ints:
        """`count` lists of the units, sorted by block and shuffled within it."""
        return np.argsort(self._block + rng.random((count, len(self._block))) / 2, axis=1)

    def _swap(self, logits: Floats, rng: np.random.Generator) -> Ints:
        block = np.sort(self._block)
        place = np.arange(len(block)) - np.searchsorted(block, block)
        seats = np.flatnonzero(place % 2 == 1)  # each is paired with the seat before it
        shuffles, labels = self._shuffles(SWEEPS, rng), self._hub.copy()
        hurdles = rng.logistic(size=(SWEEPS, len(seats)))
        for one, other, hurdle in zip(
            shuffles[:, seats], shuffles[:, seats - 1], hurdles, strict=True
        ):
            a, b = labels[one], labels[other]
            swap = logits[one, b] - logits[one, a] + logits[other, a] - logits[other, b] > hurdle
            labels[one], labels[other] = np.where(swap, b, a), np.where(swap, a, b)
        return labels
