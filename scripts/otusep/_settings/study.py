"""What the user asked of the study, without any data. All models share it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from otusep._settings.records import Record


@dataclass(frozen=True)
class StudySettings(Record):
    outcome: str
    outcome_type: str
    event: str | None
    classes: list[str] | dict[str, list[str]] | None
    levels: dict[str, dict[str, str]]
    keep: dict[str, Any]
    subject: str | list[str] | None
    time: str | None
    baseline: list[str] | None
    time_as: str | None
    by: str | None
    contrasts: str | list[list[str]]
    load: str | None
    load_counts_excluded: bool | None
    spike_in: list[str]
    study: str | None
    rank: str
    filter: dict[str, Any]
    depth: str | None  # None where there will be no screen
    seed: int

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> Self:
        """Read the settings. Only thinning draws at random, so without it the seed is left out."""
        settings = super().of(config)
        return settings if settings.depth == "match" else replace(settings, seed=0)
