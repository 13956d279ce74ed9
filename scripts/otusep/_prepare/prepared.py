"""A prepared study: what all its models share."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from otusep._base.names import Cells
from otusep._base.notice import Notice
from otusep._base.records import Dropped, Floats, Ints, Texts
from otusep._model.design import Design
from otusep._model.factor import Factor
from otusep._model.outcomes.base import Outcome
from otusep._prepare.filtering import filter_table
from otusep._prepare.imputation import Imputation
from otusep._prepare.left_out import LeftOut
from otusep._prepare.taxa import summed
from otusep._read.study import Lineage


@dataclass(frozen=True)
class RawTable:
    """The chosen samples with all features, sorted by id: not filtered, thinned or imputed."""

    features: list[str]
    values: sparse.csr_array
    is_counts: bool
    thresholds: Mapping[str, Any]  # the config's `filter`
    kept: Ints  # the columns that pass it
    lineages: Mapping[str, Lineage] = field(default_factory=dict)

    def passing(self, values: Any) -> Ints:
        """Find the columns of some rows of the table, or of any like it, that pass the filter."""
        return filter_table(sparse.csr_array(values), self.is_counts, self.thresholds).columns

    def at_rank(self, rank: str) -> "RawTable":
        """Sum all features by `rank`, and filter the sums."""
        lineages, values = summed(self.features, self.lineages, self.values, rank)
        features = sorted(lineages)
        values = values[:, np.argsort(np.array(list(lineages), object))]
        return replace(
            self, features=features, values=values, kept=self.passing(values), lineages=lineages
        )

    def thinned(self, table: Floats, columns: Ints) -> "RawTable":
        """Put `table` in these columns, and shrink the others in proportion to keep the shares."""
        others = np.setdiff1d(np.arange(len(self.features)), columns)
        share = table.sum(axis=1) / self.values[:, columns].sum(axis=1)
        values = sparse.hstack(
            [sparse.csr_array(table), self.values[:, others] * share[:, None]], format="csr"
        )
        return replace(self, values=values[:, np.argsort([*columns, *others])], kept=columns)


@dataclass(frozen=True)
class Prepared:
    """What all models share: n samples and m OTUs, both sorted by id."""

    samples: Texts  # (n,)
    otus: Texts  # (m,)
    outcome: Outcome
    about: str  # how the outcome was read, where that is not plain
    subjects: Ints  # (n,), numbered from 0 as first met; all different without `subject`
    members: Ints | None  # (n,), likewise: the innermost units, if `subject` lists several
    factor: Factor | None  # `by` or `time`
    loads: Floats | None  # (n,): the amount of all features, with `load` or `spike_in`
    scale: str  # what the loads are, such as "cells_per_g" or "spike-in"; empty without them
    rank: str
    excluded: list[str]  # the ids of excluded taxa and spike-ins, which are in no total
    studies: Texts  # (n,), empty text without `study`
    raw: RawTable
    matched: RawTable | None  # with `depth: match`, the same after thinning
    present: sparse.csr_array  # (n, m), non-zero before the imputation
    imputation: Imputation
    composition: Floats  # (n, m), imputed proportions
    clr: Floats  # (n, m)
    taxa: dict[str, str]  # a name for labels, by each feature that passes the filter
    lineages: dict[str, str]  # likewise, names joined by ";"; both in the table's order
    sample_order: Ints  # (n,), the rows in the order of the user's table
    otu_order: Ints  # (m,), the columns likewise
    metadata: dict[str, Cells]  # a cell for each of `samples`
    metadata_name: str
    columns: dict[str, str]  # the metadata columns in use, each with its config key
    categorical: list[str]  # the columns that the metadata file declares so
    dropped: list[Dropped]  # the reader's too
    warnings: list[Notice]  # likewise
    left_out: LeftOut = field(default_factory=dict)  # of the samples that were read and matched
    loads_reduced: bool = False  # the excluded taxa's share of the reads was taken off them
    emptied: dict[str, float] = field(default_factory=dict)  # samples' reads, all filtered out
    notes: list[str] = field(default_factory=list)  # the reader's too: what needs no warning

    @property
    def individuals(self) -> Ints:
        """(n,): the innermost units, such as the mice of the cages."""
        return self.subjects if self.members is None else self.members

    def rows_of(self, design: Design) -> Ints:
        return np.flatnonzero(np.isin(self.samples, (design.origin or design).samples))
