"""What the readers hand to the rest of the workflow."""

from dataclasses import dataclass, field
from typing import Any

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
