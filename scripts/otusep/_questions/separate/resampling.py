"""Draw bootstrap samples and permuted labels that respect classes, subjects and covariates."""

import numpy as np

from otusep._base.records import Floats, Ints
from otusep._design.folds import subject_strata

SWEEPS = 50


def bootstrap_copies(
    labels: Ints,
    subjects: Ints,
    stratified: bool,
    rng: np.random.Generator,
    studies: Ints | None = None,
) -> Ints:
    """How often each sample is drawn, when whole subjects are drawn with replacement.

    The strata are a study's subjects with the same classes. Without those, a draw that misses a
    class has no AUC and is repeated.
    """
    cells = labels * stratified + (0 if studies is None else studies * (labels.max() + 1))
    strata = subject_strata(cells, subjects)
    by_stratum, sizes = np.argsort(strata, kind="stable"), np.bincount(strata)
    offsets = (np.cumsum(sizes) - sizes)[strata]
    while True:
        drawn = by_stratum[offsets + rng.integers(sizes[strata])]
        copies = np.bincount(drawn, minlength=len(strata))[subjects]
        if np.bincount(labels, copies).all():
            return copies


class Permuter:
    """Draws labels as they could have fallen if the OTUs said nothing about the class.

    Labels move between *units* of one *block*. A study's subjects with one class are units of a
    common block; a subject whose class varies is a block, with its samples as units.
    """

    def __init__(self, labels: Ints, subjects: Ints, studies: Ints | None = None) -> None:
        studies = np.zeros_like(labels) if studies is None else studies
        _, head = np.unique(subjects, return_index=True)
        varies = np.bincount(subjects, labels != labels[head][subjects])[subjects] > 0
        leaders, self._unit = np.unique(
            np.where(varies, np.arange(len(labels)), head[subjects]), return_inverse=True
        )
        self._block = np.where(varies, subjects + 1 + studies.max(), studies)[leaders]
        self._labels = labels[leaders]

    def draw(self, rng: np.random.Generator) -> Ints:
        labels = np.empty_like(self._labels)
        labels[np.argsort(self._block, kind="stable")] = self._labels[self._shuffles(1, rng)[0]]
        return labels[self._unit]

    def _shuffles(self, count: int, rng: np.random.Generator) -> Ints:
        """`count` lists of the units, sorted by block and shuffled within it."""
        return np.argsort(self._block + rng.random((count, len(self._block))) / 2, axis=1)


class ConditionalPermuter(Permuter):
    """Draws labels that also keep their dependence on the covariates.

    Units swap labels with the odds that the covariate-only model, `logits`, gives the swap
    (Berrett, Wang, Barber and Samworth 2020). On its own that rejects too often, because the
    model was fitted to these labels: the draws add chance to its strength a second time, get
    higher baselines, and so leave the OTUs less to gain. So each class's covariate sums, the
    model's sufficient statistics, are also held to within about one swap of the observed ones.

    Where a label stands for a measurement or a time, `scores` gives each label's number. One
    sum, that of the covariates times the scores, is then held, and `logits` has one column.

    Every draw sets out from one hub, itself drawn from the observed labels, which keeps the
    draws exchangeable with those even if the swaps mix slowly.
    """

    def __init__(
        self,
        labels: Ints,
        subjects: Ints,
        covariates: Floats,
        logits: Floats,
        rng: np.random.Generator,
        studies: Ints | None = None,
        scores: Floats | None = None,
    ) -> None:
        super().__init__(labels, subjects, studies)
        self._scores = scores
        self._logits = self._by_unit(logits)
        self._x = _in_swaps(self._by_unit(covariates))
        self._drift = np.zeros((logits.shape[1], self._x.shape[1]))
        self._labels, self._drift = self._walk(rng)

    def draw(self, rng: np.random.Generator) -> Ints:
        return self._walk(rng)[0][self._unit]

    def _by_unit(self, values: Floats) -> Floats:
        sums = np.column_stack([np.bincount(self._unit, column) for column in values.T])
        return sums / np.bincount(self._unit)[:, None]

    def _walk(self, rng: np.random.Generator) -> tuple[Ints, Floats]:
        from otusep._kernel.swaps import swap_labels, swap_scores  # loads numba

        block = np.sort(self._block)
        place = np.arange(len(block)) - np.searchsorted(block, block)
        seats = np.flatnonzero(place % 2 == 1)  # each is paired with the seat before it
        shuffles = self._shuffles(SWEEPS, rng)
        one, other = shuffles[:, seats].ravel(), shuffles[:, seats - 1].ravel()
        labels, drift = self._labels.copy(), self._drift.copy()
        offers = self._x, one, other, rng.logistic(size=len(one))
        if self._scores is None:
            swap_labels(labels, drift, self._logits, *offers)
        else:
            swap_scores(labels, self._scores, drift, self._logits, *offers)
        return labels, drift


def _in_swaps(covariates: Floats) -> Floats:
    """Uncorrelated columns, scaled so that the mean squared distance of two rows is 1."""
    centred = covariates - covariates.mean(axis=0)
    spread = centred.std(axis=0)
    basis, weight, _ = np.linalg.svd(centred / np.where(spread > 0, spread, 1), full_matrices=False)
    basis = basis[:, weight > 1e-9]
    return np.ascontiguousarray(basis * np.sqrt(len(basis) / (2 * max(basis.shape[1], 1))))
