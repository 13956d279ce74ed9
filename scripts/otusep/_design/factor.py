"""A design's second axis: the levels of `by`, or the visits or the trend of `time`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from otusep._base.errors import InputError
from otusep._base.names import find_label, fold
from otusep._base.notice import Notice
from otusep._base.records import Floats, Ints, Texts
from otusep._base.wording import listed
from otusep._design.matrix import FACTOR, Coded
from otusep._design.times import in_order, positions

BY, VISITS, TREND = "by", "visits", "trend"
MOST_LEVELS = 12  # of `by`, or later visits
FEWEST_AT_A_VISIT = 2  # times count as visits if the median one has so many samples of each class
BASELINE_NAMES = ("baseline", "before", "pre", "bl", "start")


@dataclass(frozen=True)
class Factor:
    kind: str  # BY, VISITS or TREND
    name: str  # the metadata column
    levels: Texts  # in order. Of times, the first is the baseline, even if that joins several
    codes: Ints  # (n,), positions in `levels`
    places: Floats  # of each level on an axis: its time, with dates in days, or else its number

    @property
    def is_time(self) -> bool:
        return self.kind != BY

    @property
    def progress(self) -> Floats:
        """(n,): 0 at the baseline and 1 at the last time."""
        return (self.places[self.codes] - self.places[0]) / np.ptp(self.places)

    def take(self, rows: Any) -> Self:
        return replace(self, codes=self.codes[rows])

    def narrowed(self, rows: Any, where: str) -> Self:
        """Of these samples, without the levels that they lack."""
        present, codes = np.unique(self.codes[rows], return_inverse=True)
        if self.kind == VISITS and present[0]:
            raise InputError(
                f"{where}: no sample is left at the baseline of {self.name!r}. Check `baseline`."
            )
        if len(present) < 2:
            key = "time" if self.is_time else "by"
            raise InputError(
                f"{where}: {self.name!r} is {listed(self.levels[present])} in all the samples "
                f"that are left. Remove `{key}`, or check `keep` and `baseline`."
            )
        return replace(self, levels=self.levels[present], places=self.places[present], codes=codes)

    def coded(self) -> Coded:
        """Its main effect."""
        if self.kind == TREND:
            return Coded(self.name, self.progress[:, None], [self.name], FACTOR)
        columns = self.codes[:, None] == np.arange(1, len(self.levels))
        terms = [f"{self.name}={level}" for level in self.levels[1:]]
        return Coded(self.name, columns.astype(float), terms, FACTOR)


def _levels(cells: Sequence[str], order: Sequence[str]) -> list[str]:
    """Names that have no order of their own take that in which the config lists them."""
    levels = in_order(cells)
    if positions(levels):
        return levels
    return list(
        dict.fromkeys([*filter(None, (find_label(name, levels) for name in order)), *levels])
    )


def warn_of_order(time: Factor, order: Sequence[str], source: str) -> list[Notice]:
    later = time.levels[1:].tolist()
    if len(later) < 2 or order or positions(later):
        return []
    text = (
        "{source}: the order of the visits {visits} is not known. Each counts as later than the "
        "baseline, and figures show them by name. List them all, in order, under `keep.{name}`."
    )
    return [
        Notice.of("visits-unordered", text, source=source, visits=listed(later), name=time.name)
    ]


def by_factor(name: str, cells: Sequence[str], where: str, order: Sequence[str] = ()) -> Factor:
    levels = _levels(cells, order)
    if len(levels) > MOST_LEVELS:
        raise InputError(
            f"{where} has {len(levels):,} different values ({listed(levels, 3)}), and `by` takes "
            f"up to {MOST_LEVELS}. Merge them with `levels`, or list the column in `models`."
        )
    codes = np.array([levels.index(cell) for cell in cells])
    return Factor(BY, name, np.array(levels), codes, np.arange(len(levels), dtype=float))


def time_factor(
    name: str,
    cells: Sequence[str],
    baseline: Sequence[str] | None,
    n_classes: int,
    where: str,
    order: Sequence[str] = (),
) -> Factor:
    """A sample that is earlier than the baseline gets the code −1."""
    times, scale = _levels(cells, order), positions(cells)
    first = _baseline(times, bool(scale or order), baseline, where)
    later = [time for time in times if time not in first]
    if scale:
        start = max(scale[time] for time in first)
        later = [time for time in later if scale[time] > start]
        places = np.array([start, *(scale[time] for time in later)])
    else:
        if order:
            later = [time for time in later if times.index(time) > times.index(first[-1])]
        places = np.arange(len(later) + 1, dtype=float)
    if not later:
        raise InputError(f"{where} has no time after {listed(first)}. Check `time` and `baseline`.")
    code_of = dict.fromkeys(first, 0) | {time: code for code, time in enumerate(later, 1)}
    codes = np.array([code_of.get(cell, -1) for cell in cells])

    shared = np.median(np.bincount(codes[codes > 0])[1:]) >= FEWEST_AT_A_VISIT * n_classes
    are_visits = len(later) == 1 or (len(later) <= MOST_LEVELS and (shared or not scale))
    if not are_visits and not scale:
        raise InputError(
            f"{where} has {len(times):,} different values ({listed(times, 3)}). So many give a "
            "trend, which needs numbers, or dates written as 2021-03-04."
        )
    levels = np.array([", ".join(first), *later])
    return Factor(VISITS if are_visits else TREND, name, levels, codes, places)


def _baseline(
    times: list[str], ordered: bool, given: Sequence[str] | None, where: str
) -> list[str]:
    if given:
        found = {time: find_label(time, times) for time in given}
        if unknown := [time for time in given if found[time] is None]:
            raise InputError(
                f"{where} has no time {unknown[0]!r}. It has {listed(times, 20)}. Check `baseline`."
            )
        return [time for time in times if time in found.values()]
    if len(named := [time for time in times if fold(time) in BASELINE_NAMES]) == 1:
        return named
    if ordered:
        return times[:1]
    raise InputError(
        f"{where} has {listed(times)}, whose order is not known. Name the first as `baseline`, or "
        "write the times as numbers, or dates as 2021-03-04."
    )
