"""Which small set of taxa separates, and how sure that is: sections 2 to 5 and 7 of the method."""

from dataclasses import dataclass
from typing import Any

from otusep._settings.records import Record, key


@dataclass(frozen=True)
class Settings(Record):
    seed: int
    screen: dict[str, Any]
    variance: dict[str, Any]
    bootstrap: dict[str, Any]
    permutation: dict[str, Any]
    cross_validation: dict[str, Any]
    noun: str = key("feature_name")
