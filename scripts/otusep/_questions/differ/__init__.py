"""Which taxa differ, and by how much. `taxa.associate` is the way in."""

from dataclasses import dataclass
from typing import Any

from otusep._base.cost import Cost
from otusep._settings.records import Record, key

# The second opinions take a second or two however small the study, most of it to import.
COST = Cost("associate", lambda size: size.scores * (1 + 2e-6 * size.cells) + 1.5e-4 * size.tests)


@dataclass(frozen=True)
class FindSettings(Record):
    """All that decides which taxa are found, and how that is said."""

    seed: int
    fdr: float = key("associations.fdr")
    confidence: float = key("variance.confidence")
    noun: str = key("feature_name")


@dataclass(frozen=True)
class Settings(FindSettings):
    prior: Any = key("prior")  # a path, or in the Python API a table
    encoding: str | None = key("input.encoding")  # of the prior's file, as is the next
    decimal: str | None = key("input.decimal")
    ranks: str | list[str] = key("associations.ranks")
    opinions: list[str] = key("associations.opinions")
