"""What the readers make: a table as it is in its file, notes on it, and the matched study."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from otusep._records import Dropped

# A feature's named ranks from the top down, such as {"phylum": "Firmicutes", "class": "Bacilli"}.
# Names are bare: no "g__" prefix, no "(100)". A rank without a real name is absent.
Lineage = dict[str, str]
RANKS = ("domain", "phylum", "class", "order", "family", "genus", "species")


@dataclass(frozen=True)
class Study:
    """A table with its metadata, matched by id but not yet filtered."""

    samples: list[str]  # those in both files, in the table's order
    features: list[str]  # in the table's order
    values: sparse.csr_array  # (samples, features), float64, finite and non-negative
    is_counts: bool  # otherwise proportions, percentages or another scale without a depth
    # Column name -> a cell for each of `samples`: trimmed text, None where missing.
    # Numbers have a decimal point, whatever the file had.
    metadata: dict[str, list[str | None]]
    abundance_name: str  # for messages: the path as the user wrote it
    metadata_name: str
    categorical: list[str] = field(default_factory=list)  # declared so by `#q2:types`
    lineages: dict[str, Lineage] = field(default_factory=dict)  # by feature, where known
    dropped: list[Dropped] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    detected: dict[str, Any] = field(default_factory=dict)  # the content of input.json


@dataclass(frozen=True)
class Table:
    name: str
    samples: list[str]
    features: list[str]
    values: sparse.csr_array  # (samples, features)
    # What else the file says about the features, such as taxonomy: a cell for each feature.
    annotations: dict[str, list[str]] = field(default_factory=dict)

    def with_features(self, kept: Sequence[int]) -> "Table":
        if len(kept) == len(self.features):
            return self
        return replace(
            self,
            features=[self.features[j] for j in kept],
            values=self.values[:, np.array(kept, dtype=int)],
            annotations={name: [c[j] for j in kept] for name, c in self.annotations.items()},
        )

    def with_samples(self, kept: Sequence[int]) -> "Table":
        if len(kept) == len(self.samples):
            return self
        return replace(
            self,
            samples=[self.samples[i] for i in kept],
            values=self.values[np.array(kept, dtype=int)],
        )

    def locate(self, entry: int) -> tuple[str, str]:
        """The sample and the feature of `values.data[entry]`."""
        row = int(np.searchsorted(self.values.indptr, entry, side="right")) - 1
        return self.samples[row], self.features[self.values.indices[entry]]


@dataclass
class Notes:
    detected: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    dropped: list[Dropped] = field(default_factory=list)

    def warn(self, message: str) -> None:
        if message not in self.warnings:  # one file may serve as table and as metadata
            self.warnings.append(message)

    def drop(self, kind: str, ids: Iterable[str], reason: str) -> None:
        self.dropped.extend(Dropped(kind, name, reason) for name in ids)


def quote(text: str) -> str:
    """A user's text for a message: quoted, on one line, and cut if it is a whole sequence."""
    return repr(text if len(text) <= 60 else f"{text[:40]}…{text[-15:]}")


def examples(texts: Iterable[str], most: int = 3) -> str:
    listed = list(texts)
    shown = ", ".join(map(quote, listed[:most]))
    return f"{shown} and {len(listed) - most:,} more" if len(listed) > most else shown
