"""Which taxa differ, and by how much. `taxa.associate` is the way in."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from otusep._settings.records import Record, key


@dataclass(frozen=True)
class Settings(Record):
    seed: int
    prior: Any  # a path, or in the Python API a table
    encoding: str | None = key("input.encoding")  # of the prior's file, as is the next
    decimal: str | None = key("input.decimal")
    fdr: float = key("associations.fdr")
    ranks: str | list[str] = key("associations.ranks")
    confidence: float = key("variance.confidence")
    noun: str = key("feature_name")
    #: Those who only repeat our own test, as the scan for confounders does, give none.
    opinions: Sequence[str] = field(default=(), metadata={"key": "associations.opinions"})
