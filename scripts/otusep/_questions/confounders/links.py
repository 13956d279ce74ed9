"""How a column goes with the outcome and with the taxa."""

from functools import cached_property

import numpy as np

from otusep._base.records import Floats
from otusep._model.contrasts import ContrastSpec
from otusep._questions.community.permanova import NOT_TESTED, Explained, beyond, permanova
from otusep._questions.community.samples import Hypothesis, Samples
from otusep._questions.confounders.columns import FEWEST_SAMPLES, Column
from otusep._stats.linear import orthonormal_basis, residuals, with_intercept

# Rules of thumb. A column cannot be told apart from a contrast if it leaves less than ...
NEXT_TO_NOTHING = 0.1  # ... this share of the contrast's information, or ...
LITTLE = 1 / 3  # ... this share, if it is named like a batch, which cannot follow from the outcome.


class Links:
    """Of one column, each worked out when it is first asked for.

    `found` (n, taxa) are the scores of the finds in the samples. Every test starts from the seed,
    so that none depends on which others are made.
    """

    def __init__(self, column: Column, samples: Samples, found: Floats, seed: int) -> None:
        self._column, self._samples, self._found, self._seed = column, samples, found, seed
        self._rows = np.flatnonzero(np.isin(samples.rows, column.rows))
        self._terms = column.terms[np.isin(column.rows, samples.rows)]

    @cached_property
    def outcome(self) -> Explained:
        """Beyond the covariates."""
        if len(self._rows) < FEWEST_SAMPLES:
            return NOT_TESTED
        tested, adjusted = self._model
        outcome = beyond(tested, _basis(adjusted))
        return self._test(outcome @ outcome.T, adjusted)

    @cached_property
    def community(self) -> Explained:
        """By Bray–Curtis, beyond the covariates and the outcome."""
        gram = self._samples.bray_curtis[np.ix_(self._rows, self._rows)]
        return self._test(gram, np.column_stack(self._model))

    @cached_property
    def finds(self) -> Explained:
        """Likewise, of the found taxa alone."""
        scores = self._found[self._rows]
        return self._test(scores @ scores.T, np.column_stack(self._model))

    @cached_property
    def absorbed(self) -> set[str]:
        """The terms of the contrasts that it leaves too little of."""
        least = LITTLE if self._column.is_technical else NEXT_TO_NOTHING
        return {spec.term for spec in self._samples.specs if self._share_left(spec) < least}

    @cached_property
    def _model(self) -> Hypothesis:
        return self._samples.hypothesis(self._samples.specs, self._rows)

    def _test(self, gram: Floats, covariates: Floats) -> Explained:
        grouping, rng = self._samples.grouping.take(self._rows), np.random.default_rng(self._seed)
        return permanova(gram, self._terms, covariates, grouping, rng, stop_early=True)

    def _share_left(self, spec: ContrastSpec) -> float:
        """Of the information on a contrast, after adjusting: 1 / variance inflation."""
        tested, adjusted = self._samples.hypothesis([spec], self._rows)
        weights, terms = beyond(tested, _basis(adjusted)), self._terms
        if not weights.size:
            return 1.0
        if terms.shape[1] == 1 and _splits(terms[:, 0], spec.take(self._rows)):
            return 0.0
        return float(np.sum(residuals(weights, _basis(np.column_stack([adjusted, terms]))) ** 2))


def _splits(values: Floats, spec: ContrastSpec) -> bool:
    """Whether one of two classes has only higher values than the other."""
    cells = np.unique(spec.cells[spec.samples])
    if spec.term != "outcome" or not spec.sides or len(cells) != 2:
        return False
    one, other = (values[spec.cells == cell] for cell in cells)
    return bool(one.max() < other.min() or other.max() < one.min())


def _basis(covariates: Floats) -> Floats:
    return orthonormal_basis(with_intercept(covariates))
