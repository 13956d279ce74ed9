"""Does the whole community differ: in its make-up, its spread or its diversity."""

from dataclasses import dataclass

from otusep._base.cost import Cost
from otusep._settings.records import Record, key

COST = Cost("community", lambda size: 0.2 + 5e-7 * size.cells + 6e-7 * min(size.samples, 2000) ** 2)


@dataclass(frozen=True)
class Settings(Record):
    seed: int
    enabled: bool = key("community.enabled")
    confidence: float = key("variance.confidence")
    noun: str = key("feature_name")
