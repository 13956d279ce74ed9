"""How well do the taxa predict the outcome of a new sample?"""

from dataclasses import dataclass

from otusep._base.cost import Cost
from otusep._settings.records import Record, key

COST = Cost("predictor", lambda size: size.scores * 2e-6 * size.cells)


@dataclass(frozen=True)
class SavingSettings(Record):
    """What a saved model must know in order to prepare new samples as its own were."""

    rank: str
    table_rank: str | None = key("input.table_rank")
    exclude_features: list[str] = key("input.exclude_features")


@dataclass(frozen=True)
class Settings(SavingSettings):
    seed: int = key("seed")
    enabled: bool = key("predictor.enabled")
    max_otus: int | None = key("predictor.max_otus")
    confidence: float = key("variance.confidence")
    noun: str = key("feature_name")
