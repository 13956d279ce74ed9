"""Does the whole community differ: in its make-up, its spread or its diversity."""

from collections.abc import Sequence
from dataclasses import dataclass

from otusep._base.cost import Cost
from otusep._settings.records import Record, key

COST = Cost("community", lambda size: 0.4 + 1e-6 * size.cells + 3e-6 * min(size.samples, 2000) ** 2)


@dataclass(frozen=True)
class Settings(Record):
    seed: int
    enabled: bool = key("community.enabled")
    rank: str | None = key("community.rank")
    distances: Sequence[str] = key("community.distances")
    indices: Sequence[str] = key("community.indices")
    ordination: str = key("community.ordination")
    confidence: float = key("variance.confidence")
    noun: str = key("feature_name")
