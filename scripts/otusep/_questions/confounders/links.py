"""How a column goes with the outcome and with the taxa."""

from functools import partial
from typing import NamedTuple

import numpy as np

from otusep._base.records import Floats, Ints
from otusep._design.contrasts import ContrastSpec
from otusep._design.linear import orthonormal_basis, residuals, with_intercept
from otusep._questions.community.permanova import NOT_TESTED, Explained, beyond, permanova
from otusep._questions.community.samples import Samples
from otusep._questions.confounders.columns import FEWEST_SAMPLES, Column

OUTCOME_LEVEL = 0.05  # a column goes with the outcome up to this p
# Rules of thumb. A column cannot be told apart from a contrast if it leaves less than ...
NEXT_TO_NOTHING = 0.1  # ... this share of the contrast's information, or ...
LITTLE = 1 / 3  # ... this share, if it is named like a batch, which cannot follow from the outcome.


class Links(NamedTuple):
    outcome: Explained = NOT_TESTED  # beyond the covariates
    community: Explained = NOT_TESTED  # by Bray–Curtis, beyond the covariates and the outcome
    finds: Explained = NOT_TESTED  # likewise, of the found taxa alone, if it goes with the outcome
    absorbed: frozenset[str] = frozenset()  # the terms of contrasts that it leaves too little of


def find_links(column: Column, samples: Samples, found: Floats, seed: int) -> Links:
    """`found` (n, taxa) are the scores of the finds in these samples.

    Every test starts from the seed, so that none depends on which other columns there are.
    """
    rows = np.flatnonzero(np.isin(samples.rows, column.rows))
    if len(rows) < FEWEST_SAMPLES:
        return Links()
    terms, grouping = column.terms[np.isin(column.rows, samples.rows)], samples.grouping.take(rows)
    tested, adjusted = samples.hypothesis(samples.specs, rows)
    outcome = beyond(tested, _basis(adjusted))
    model = np.column_stack([adjusted, tested])

    def link(gram: Floats, covariates: Floats) -> Explained:
        rng = np.random.default_rng(seed)
        return permanova(gram, terms, covariates, grouping, rng, stop_early=True)

    share_left = partial(_share_left, terms, samples, rows)
    least = LITTLE if column.is_technical else NEXT_TO_NOTHING
    to_outcome = link(outcome @ outcome.T, adjusted)
    is_linked = to_outcome.p <= OUTCOME_LEVEL
    return Links(
        outcome=to_outcome,
        community=link(samples.bray_curtis[np.ix_(rows, rows)], model),
        finds=link(found[rows] @ found[rows].T, model) if is_linked else NOT_TESTED,
        absorbed=frozenset(spec.term for spec in samples.specs if share_left(spec) < least),
    )


def _share_left(terms: Floats, samples: Samples, rows: Ints, spec: ContrastSpec) -> float:
    """Of the information on a contrast, after adjusting for the terms: 1 / variance inflation."""
    tested, adjusted = samples.hypothesis([spec], rows)
    weights = beyond(tested, _basis(adjusted))
    if not weights.size:
        return 1.0
    if terms.shape[1] == 1 and _splits(terms[:, 0], spec.take(rows)):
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
