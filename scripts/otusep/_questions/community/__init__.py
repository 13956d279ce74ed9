"""Does the whole community differ: in its make-up, its spread or its diversity."""

from dataclasses import dataclass

from otusep._settings.records import Record, key


@dataclass(frozen=True)
class Settings(Record):
    seed: int
    enabled: bool = key("community.enabled")
    confidence: float = key("variance.confidence")
    noun: str = key("feature_name")
