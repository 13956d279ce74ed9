"""One model's results, as the figures need them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from otusep._figures.labels import distinct, shorten
from otusep._figures.matrix import Ordered, read_ordered
from otusep._figures.sheet import MOST_ROWS
from otusep._files import read_json, read_record, read_rows
from otusep._records import Design, Floats, Ints
from otusep._results.summary import Conclusion, Summary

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
    labels: Mapping[str, str]  # by OTU
    summary: Summary
    tables: Mapping[str, Rows]  # the model's TSV files, by name
    matrix: Ordered
    signature: Mapping[str, Any]  # signature.json
    seed: int

    @classmethod
    def load(cls, files: Sequence[Path], labels: Mapping[str, str], seed: int) -> Self:
        file = {path.name: path for path in files}
        summary = read_record(file["conclusion.json"], Conclusion).summary
        tables = {path.stem: read_rows(path) for path in files if path.suffix == ".tsv"}
        otus = [entry["otu"] for entry in tables["ranking"]]
        matrix = read_ordered(file["auc.npz"], otus, named_count(summary.k, len(otus)))
        design, facts = read_record(file["design.npz"], Design), read_json(file["signature.json"])
        return cls(design, labels, summary, tables, matrix, facts, seed)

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
        return "covariates alone" if len(self.design.terms) else "chance"
