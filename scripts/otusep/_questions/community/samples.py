"""One model's samples at a common depth: what the community's tests and the scan start from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from otusep._analysis.analysis import Analysis
from otusep._base.records import Floats, Ints
from otusep._model.contrasts import ContrastSpec, outcome_contrasts
from otusep._model.design import Design
from otusep._model.factor import TREND
from otusep._model.grouping import Grouping
from otusep._model.matrix import FACTOR
from otusep._model.two_way import TREND_BANDS, is_complete, two_way_contrasts
from otusep._questions.community.depth import at_common_depth
from otusep._questions.community.distances import (
    aitchison,
    bounded_sample,
    bray_curtis,
    gower,
    jaccard,
)
from otusep._questions.community.permanova import beyond
from otusep._stats.linear import NO_LENGTH, orthonormal_basis, residuals, with_intercept

OUTCOME = "outcome"  # the term of the outcome's own contrasts
OF_A_TREE = ("unifrac", "weighted_unifrac", "faith")


class Hypothesis(NamedTuple):
    """That some contrasts are all zero."""

    tested: Floats  # (n, k); no column if the samples hold none of the contrasts
    adjusted: Floats  # (n, p): the covariates, and the rest of the model


@dataclass(frozen=True)
class Rarefied:
    rows: Ints  # (n,), in the model's design
    table: sparse.csr_array  # (n, all features), thinned
    kept: Ints  # its columns that pass the filter
    depth: float  # the common one; NaN if the values are no reads
    specs: list[ContrastSpec]
    cells: Ints  # (n,): the outcome's groups, crossed with any second factor
    terms: Floats  # (n, q), likewise
    covariates: Floats  # (n, p), with the studies
    main_effect: Floats  # (n, k), of any second factor
    grouping: Grouping

    @classmethod
    def of(cls, analysis: Analysis, rng: np.random.Generator) -> Self:
        design = analysis.design
        is_factor = design.has_role(FACTOR)
        covariates, main_effect = design.covariates[:, ~is_factor], design.covariates[:, is_factor]
        specs = [spec for term in two_way_contrasts(design).values() for spec in term]
        specs += outcome_contrasts(design.outcome, covariates)
        cells, terms = _crossed(design) if design.factor else (design.labels, specs[0].terms)
        table, depth = at_common_depth(
            analysis.all_features, analysis.is_counts, cells, terms, covariates, design.studies, rng
        )
        return cls(
            np.arange(len(cells)),
            table,
            analysis.prepared.raw.kept,
            depth,
            specs,
            cells,
            terms,
            covariates,
            main_effect,
            design.grouping,
        )

    def take(self, rows: Ints) -> Self:
        return type(self)(
            self.rows[rows],
            self.table[rows],
            self.kept,
            self.depth,
            [spec.take(rows) for spec in self.specs],
            self.cells[rows],
            self.terms[rows],
            self.covariates[rows],
            self.main_effect[rows],
            self.grouping.take(rows),
        )

    def bounded(self, rng: np.random.Generator) -> Self:
        """Draw few enough of the samples to hold a distance for every two."""
        return self.take(bounded_sample(self.cells, self.grouping.subjects, rng))

    def measurable(self, measures: Sequence[str]) -> list[str]:
        """Leave out the distances and indices that need a tree."""
        return [measure for measure in measures if measure not in OF_A_TREE]

    def distances(self, measure: str) -> Floats:
        """Compute a distance (n, n), by its name in the config."""
        if measure == "aitchison":
            return aitchison(self.table[:, self.kept])
        return {"bray_curtis": bray_curtis, "jaccard": jaccard}[measure](self.table)

    @cached_property
    def bray_curtis(self) -> Floats:
        """Their Bray–Curtis distances (n, n), as inner products."""
        return gower(bray_curtis(self.table))

    def hypothesis(self, specs: Sequence[ContrastSpec], rows: Ints) -> Hypothesis:
        """Split the model's terms, among these rows, into the contrasts and all the rest."""
        own = (spec.take(rows) for spec in specs)
        weights = [_weights(spec, self.main_effect[rows]) for spec in own if is_held(spec)]
        tested = orthonormal_basis(np.column_stack([np.empty((len(rows), 0)), *weights]))
        rest = beyond(self.terms[rows], np.column_stack([tested, _constant(len(rows))]))
        return Hypothesis(tested, np.column_stack([self.covariates[rows], rest]))

    def covariates_of(self, spec: ContrastSpec) -> Floats:
        """Give a contrast's covariates. One of cells holds a second factor's main effect itself."""
        if spec.term != OUTCOME:
            return self.covariates
        return np.column_stack([self.covariates, self.main_effect])


def is_held(spec: ContrastSpec) -> bool:
    """Tell whether the samples hold all that it compares."""
    if spec.term != OUTCOME:
        return is_complete(spec)
    tested = spec.terms[spec.samples] @ spec.coefficients
    return bool(len(tested) and np.ptp(tested))


def _weights(spec: ContrastSpec, main_effect: Floats) -> Floats:
    """Compute what each sample counts for in the contrast (n,), if there were no covariates."""
    is_outcome = spec.term == OUTCOME
    rows = np.arange(len(spec.cells)) if is_outcome else spec.samples
    terms, wanted = spec.terms[rows], spec.coefficients
    tested = terms @ wanted
    others = terms - np.outer(tested, wanted) / (wanted @ wanted)
    if is_outcome:
        others = np.column_stack([others, main_effect])
    weights = np.zeros(len(spec.cells))
    weights[rows] = residuals(tested, orthonormal_basis(with_intercept(others)))
    return weights / max(float(np.linalg.norm(weights)), NO_LENGTH)


def _constant(n: int) -> Floats:
    return np.full(n, n**-0.5)


def _crossed(design: Design) -> tuple[Ints, Floats]:
    """Cross the classes with the second factor, into cells and terms.

    A trend has each class's line, and its stretches of time as if they were visits.
    """
    factor = design.factor
    assert factor
    if factor.kind != TREND:
        return _cells_of(design, factor.codes)
    classes, progress = np.eye(len(design.groups))[design.labels], factor.progress
    lines = np.column_stack([classes[:, 1:], classes * progress[:, None]])
    if stretches := factor.stretches():
        cells, terms = _cells_of(design, stretches.codes)
        return cells, np.column_stack([lines, terms])
    edges = np.quantile(progress, np.arange(1, TREND_BANDS) / TREND_BANDS)
    return _cells_of(design, np.searchsorted(edges, progress))[0], lines


def _cells_of(design: Design, stages: Ints) -> tuple[Ints, Floats]:
    """Number each class at each stage, and code those cells as indicators."""
    cells = np.unique(stages * len(design.groups) + design.labels, return_inverse=True)[1]
    return cells, np.eye(cells.max() + 1)[cells, 1:]
