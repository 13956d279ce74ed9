"""Does a column that the model leaves out account for the finds. The scan changes no model."""

from dataclasses import dataclass

from otusep._base.cost import Cost
from otusep._questions.differ import FindSettings
from otusep._settings.records import key

BUILDS_ON = {"differences": "differ"}
# At risk is a per-taxon test for each suspect.
COST = Cost("confounders", lambda size: 0.3 + size.scores * 6e-7 * size.cells, lambda size: 60.0)


@dataclass(frozen=True)
class Settings(FindSettings):
    enabled: bool = key("confounders.enabled")
    categorical: list[str] = key("input.categorical")  # advice repeats these two lists
    missing: list[str] = key("input.missing")
