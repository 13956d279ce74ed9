"""Does a column that the model leaves out account for the finds. The scan changes no model."""

from dataclasses import dataclass

from otusep._settings.records import Record, key


@dataclass(frozen=True)
class Settings(Record):
    seed: int
    enabled: bool = key("confounders.enabled")
    fdr: float = key("associations.fdr")
    confidence: float = key("variance.confidence")
    categorical: list[str] = key("input.categorical")  # advice repeats these two lists
    missing: list[str] = key("input.missing")
    noun: str = key("feature_name")
