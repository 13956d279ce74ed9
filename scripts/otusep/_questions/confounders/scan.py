"""Try each column that the model leaves out as one more covariate.

A column is a *suspect* if it goes with the outcome, goes with the taxa beyond the outcome, and
explains finds away; or if it cannot be told apart from the outcome.
"""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from otusep._analysis.analysis import Analysis
from otusep._base.errors import InputError
from otusep._model.design import Design
from otusep._model.two_way import CHANGE
from otusep._questions.community.permanova import PERMUTATIONS
from otusep._questions.community.samples import Samples
from otusep._questions.confounders import Settings
from otusep._questions.confounders.columns import Column, read_column, repeats
from otusep._questions.confounders.links import Links
from otusep._questions.confounders.losses import Finds, Losses
from otusep._questions.differ.answer import Differences

OUTCOME_LEVEL = 0.05  # a column goes with the outcome up to this p
#: The chance of naming any column that has nothing to do with the taxa is at most this. It is
#: shared among two tests of each column that goes with the outcome, and is independent of that.
ANY_IDLE_LEVEL = 0.1
# The per-taxon test is run again for the likeliest suspects, which bounds the scan's time ...
REFIT_CELLS = 8_000_000  # ... on so many samples × taxa × contrasts in all,
MOST_REFITS = 12  # ... and at most so often.

# What a column's figures come to.
CONFOUNDER = "explains finds away"
INSEPARABLE = "cannot be told apart from the outcome"
REPEATS = "repeats the outcome"
REPEATS_TIME = "repeats the time"
BY_CHANCE = "coincides with the outcome, as it may by chance among so few"
BOTH = "goes with the outcome and the taxa, but explains no find away"
SAMPLES = "costs finds through its missing values"
POWER = "costs finds, as a mere loss of power would"
IDLE = "no sign of confounding"


@dataclass(frozen=True)
class Scanned:
    """One column. The numbers are NaN if it cannot be a covariate."""

    column: str
    reading: str  # one of the phrases above, or why it cannot be a covariate
    n_samples: int = 0  # that have a value
    outcome_p: float = np.nan
    community_r2: float = np.nan
    community_p: float = np.nan
    lost: list[str] = field(default_factory=list)  # beyond those that go with the samples
    n_explained: int = 0  # of those, the ones whose effect shrinks
    n_lost_with_samples: int = 0
    refitted: bool = False  # the losses are the per-taxon test's own, and not estimated
    is_code: bool = False  # its numbers were taken for labels
    words: list[str] = field(default_factory=list)  # among its numbers, taken for missing

    @property
    def usable(self) -> bool:
        return self.n_samples > 0

    @property
    def suspect(self) -> bool:
        return self.reading in (CONFOUNDER, INSEPARABLE)


@dataclass(frozen=True)
class Scan:
    columns: list[Scanned]  # the suspects first, by the finds that they explain away
    n_found: int

    def read_as(self, reading: str) -> list[Scanned]:
        return [each for each in self.columns if each.reading == reading]


def scan(
    analysis: Analysis,
    settings: Settings,
    differences: Differences | None = None,
    suspects_only: bool = False,
) -> Scan:
    """`differences` spares the model's own per-taxon test, if that has been made.

    With `suspects_only`, a column is dropped as soon as it is plainly none.
    """
    columns, unusable = _read_columns(analysis)
    if not columns:
        return Scan(unusable, 0)
    rng = np.random.default_rng(settings.seed)
    every = Samples.of(analysis, rng)
    some = every.bounded(rng)
    finds = Finds.of(analysis, every, settings, differences)

    found = finds.scores[some.rows]
    links = {column.name: Links(column, some, found, settings.seed) for column in columns}
    unusable += [
        Scanned(name, "leaves nothing to compare, or follows from the model")
        for name in links
        if np.isnan(links[name].outcome.p)
    ]
    columns = [column for column in columns if np.isfinite(links[column.name].outcome.p)]
    n_linked = sum(each.outcome.p <= OUTCOME_LEVEL for each in links.values())
    n_columns = len(columns)
    if suspects_only:
        columns = [c for c in columns if c.is_technical or links[c.name].outcome.p <= OUTCOME_LEVEL]
    losses = {column.name: finds.estimate_losses(column) for column in columns}
    if suspects_only:
        columns = [c for c in columns if links[c.name].absorbed or losses[c.name].shrunk.any()]
    linked = [c for c in columns if _goes_with_both(links[c.name], n_linked)]
    names = {column.name for column in linked}

    def likeliest_first(column: Column) -> tuple[float, ...]:
        own = links[column.name]
        n_explained = losses[column.name].explained.sum() * (column.name in names)
        weaker_link = np.fmax(own.outcome.p, own.community.p)
        return column.has_blank_level, -n_explained, weaker_link, column.terms.shape[1]

    linked.sort(key=likeliest_first)
    for column in _worth_refitting(linked, losses, finds):
        with suppress(InputError):  # its samples allow no test, so the estimate stands
            losses[column.name] = finds.refit(column, losses[column.name])

    scanned = []
    for column in sorted(columns, key=likeliest_first):
        own_links, own_losses = links[column.name], losses[column.name]
        if own_links.absorbed:
            reading = _reading_if_absorbing(column, own_links, analysis.design, n_columns)
        else:
            reading = _reading(own_losses, column.name in names)
        scanned.append(_scanned(column, reading, own_links, own_losses, finds))
    scanned.sort(key=lambda each: not each.suspect)
    return Scan(scanned + unusable, len(finds.otus))


def _read_columns(analysis: Analysis) -> tuple[list[Column], list[Scanned]]:
    declared = analysis.prepared.categorical
    read = {
        name: read_column(name, cells, name in declared)
        for name, cells in analysis.unused_columns().items()
        if cells != analysis.design.samples.tolist()
    }
    unusable = [Scanned(name, why) for name, why in read.items() if isinstance(why, str)]
    return [column for column in read.values() if isinstance(column, Column)], unusable


def _goes_with_both(links: Links, n_linked: int) -> bool:
    if links.outcome.p > OUTCOME_LEVEL or links.absorbed:
        return False
    level = ANY_IDLE_LEVEL / (2 * n_linked)
    return links.community.p <= level or links.finds.p <= level


def _worth_refitting(linked: list[Column], losses: dict[str, Losses], finds: Finds) -> list[Column]:
    n = len(finds.scores)
    budget = min(REFIT_CELLS // (n * finds.p.size), MOST_REFITS)
    worth = [column for column in linked if losses[column.name].shrunk.any()]
    costs = np.cumsum([1 + (len(column.rows) < n) for column in worth])
    return worth[: np.searchsorted(costs, budget, "right")]


def _reading_if_absorbing(column: Column, links: Links, design: Design, n_columns: int) -> str:
    """Of a column that leaves next to nothing of a contrast. A batch always matters."""
    if column.is_technical:
        return INSEPARABLE
    if links.absorbed == {CHANGE}:
        return REPEATS_TIME
    if repeats(column, design.groups[design.labels]):
        return REPEATS
    level = np.clip(ANY_IDLE_LEVEL / n_columns, 1 / (PERMUTATIONS + 1), OUTCOME_LEVEL)
    return INSEPARABLE if links.outcome.p <= level else BY_CHANCE


def _reading(losses: Losses, goes_with_both: bool) -> str:
    if goes_with_both:
        return CONFOUNDER if losses.explained.any() else BOTH
    if losses.with_samples.sum() > losses.lost.sum():
        return SAMPLES
    return POWER if losses.lost.any() else IDLE


def _scanned(column: Column, reading: str, links: Links, losses: Losses, finds: Finds) -> Scanned:
    return Scanned(
        column=column.name,
        reading=reading,
        n_samples=len(column.rows),
        outcome_p=links.outcome.p,
        community_r2=links.community.r2,
        community_p=links.community.p,
        lost=finds.otus[losses.lost].tolist(),
        n_explained=int(losses.explained.sum()),
        n_lost_with_samples=int(losses.with_samples.sum()),
        refitted=losses.refitted,
        is_code=column.is_code,
        words=column.words,
    )
