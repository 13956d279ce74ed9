"""What goes with each of many variables: single taxa, the whole community, and the classes."""

from dataclasses import dataclass
from typing import Any

from otusep._base.cost import Cost
from otusep._questions.differ import FindSettings
from otusep._settings.records import key

MOST_VARIABLES = 1000
MOST_LINKS = 1_000_000  # comparisons × taxa
LINK_BYTES = 1000  # for its two rows of variables.tsv, while that is joined
# At risk are the tests of the community and the table of links, if there are many variables.
COST = Cost("join_variables", lambda size: 0.2 + 3e-7 * size.cells, lambda size: 100.0)


def link_seconds(cells: int) -> float:
    """Estimate the time to test every taxon against one number, twice; `cells` as in `Size`."""
    return 0.15 + 2.5e-6 * cells


@dataclass(frozen=True)
class LinkSettings(FindSettings):
    """All that decides which variables are tested, and their links to single taxa."""

    variables: str | list[str] = key("variables")
    extra: dict[str, dict[str, Any]] = key("extra")
    categorical: list[str] = key("input.categorical")


@dataclass(frozen=True)
class Settings(LinkSettings):
    with_community: bool = key("community.enabled")
    rank: str | None = key("community.rank")
    distances: list[str] = key("community.distances")
