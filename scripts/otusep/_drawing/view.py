"""One model's results, as the figures need them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from otusep._base.answer import Answer
from otusep._base.records import Floats, Ints
from otusep._base.wording import plural
from otusep._design.design import Design
from otusep._design.model import Model
from otusep._drawing.labels import distinct, shorten
from otusep._drawing.sheet import MOST_ROWS
from otusep._drawing.style import colours, shades

if TYPE_CHECKING:
    from otusep._questions.differ.answer import Differences
    from otusep._questions.differ.taxa import Associations
    from otusep._questions.separate.figures.matrix import Ordered

Rows = Sequence[Mapping[str, str]]


def numbers(rows: Rows, column: str) -> Floats:
    """NaN stands for an empty cell."""
    return np.array([float(row[column] or "nan") for row in rows])


def named_count(k: int, m: int) -> int:
    """How many OTUs to name: the selected ones and some runners-up."""
    return min(max(k + 5, 15), MOST_ROWS, m)


@dataclass(frozen=True)
class ModelView:
    design: Design
    facts: Model
    differences: Differences
    shares: sparse.csc_array  # (n, tested OTUs): proportions of the whole sample, not imputed
    labels: Mapping[str, str]  # by OTU
    noun: str  # the user's word for an OTU
    summary: Any  # its row of summary.tsv, with the columns as attributes
    tables: Mapping[str, Rows]  # the model's TSV files, by name
    matrix: Ordered
    signature: Mapping[str, Any]  # signature.json
    seed: int
    answers: Mapping[str, Answer] = field(default_factory=dict)  # by question, without tables

    @property
    def kind(self) -> str:
        return self.design.outcome.kind

    @property
    def nouns(self) -> str:
        return plural(self.noun)

    @property
    def measure(self) -> str:
        return self.facts.measure

    @property
    def level(self) -> str:
        return f"{100 * self.summary.confidence:g}%"

    @property
    def outcome_name(self) -> str:
        return shorten(self.design.outcome.name, 24)

    @property
    def scale(self) -> str:
        """What rises with a positive effect or weight, unless the outcome is classes."""
        return "the hazard" if self.kind == "survival" else self.outcome_name

    @property
    def grouping(self) -> str:
        """What the outcome's groups are. Empty if they are none to compare."""
        if self.kind == "survival" or len(self.design.groups) < 2:
            return ""
        return "class" if self.kind == "classes" else self.outcome_name

    @property
    def palette(self) -> list[str]:
        """A colour for each group."""
        return (colours if self.kind == "classes" else shades)(len(self.design.groups))

    @property
    def test(self) -> Associations:
        return self.differences.test

    def tested(self, otus: Iterable[str]) -> Ints:
        """The columns of these OTUs in `test` and `shares`."""
        column_of = {otu: column for column, otu in enumerate(self.differences.otus.tolist())}
        return np.array([column_of[otu] for otu in otus], dtype=np.int64)

    def tested_labels(self, columns: Ints) -> list[str]:
        return [self.labels[otu] for otu in self.differences.otus[columns].tolist()]

    @property
    def k(self) -> int:
        return self.summary.k

    @property
    def ranking(self) -> Rows:
        return self.tables["ranking"]

    @cached_property
    def ranked_labels(self) -> list[str]:
        return [self.labels[row["otu"]] for row in self.ranking]

    @cached_property
    def selected(self) -> Ints:
        """The design's columns of the selected OTUs, the best first."""
        column_of = {otu: column for column, otu in enumerate(self.design.otus.tolist())}
        return np.array([column_of[row["otu"]] for row in self.ranking[: self.k]])

    @cached_property
    def class_labels(self) -> list[str]:
        return distinct(shorten(name, 30) for name in self.design.groups.tolist())

    @cached_property
    def sized_class_labels(self) -> list[str]:
        sizes = np.bincount(self.design.labels)
        return [f"{name} (n = {n:,})" for name, n in zip(self.class_labels, sizes, strict=True)]

    @property
    def baseline_name(self) -> str:
        """Of the screen, which also adjusts for study."""
        parts = ["covariates"] * bool(self.facts.covariates) + ["study"] * bool(self.facts.studies)
        return f"{' and '.join(parts)} alone" if parts else "chance"
