"""One model's results, as the figures need them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from otusep._figures.labels import distinct, shorten
from otusep._figures.matrix import Ordered
from otusep._records import Design, Floats, Ints

Rows = Sequence[Mapping[str, str]]


def numbers(rows: Rows, column: str) -> Floats:
    """NaN stands for an empty cell."""
    return np.array([float(row[column] or "nan") for row in rows])


@dataclass(frozen=True)
class Model:
    design: Design
    labels: Mapping[str, str]  # by OTU
    summary: Mapping[str, Any]  # its row of summary.tsv
    ranking: Rows
    curve: Rows
    null: Rows
    matrix: Ordered
    signature: Mapping[str, Any]  # signature.json
    signature_coefficients: Rows
    signature_curve: Rows
    signature_scores: Rows
    seed: int

    @property
    def k(self) -> int:
        return int(self.summary["k"])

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
        return distinct(shorten(name, 30) for name in self.design.classes.tolist())

    @cached_property
    def sized_class_labels(self) -> list[str]:
        sizes = np.bincount(self.design.labels)
        return [f"{name} (n = {n:,})" for name, n in zip(self.class_labels, sizes, strict=True)]

    @property
    def baseline_name(self) -> str:
        return "covariates alone" if len(self.design.terms) else "chance"
