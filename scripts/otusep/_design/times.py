"""Put the values of a metadata column in order: numbers, dates, or names such as `week 10`."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

from otusep._base.names import fold, is_number

SECONDS_IN_A_DAY = 86_400
_ISO_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d([ T].+)?")
_NUMBER_IN_A_NAME = re.compile(r"((?<![\w])-?\d+(?:\.\d+)?|\d+(?:\.\d+)?)")


def as_days(cell: str) -> float | None:
    """Of a date that starts with its year. 03/04/2021 may be in March or in April, so is none."""
    if not _ISO_DATE.fullmatch(cell):
        return None
    try:
        moment = datetime.fromisoformat(cell.replace("/", "-"))
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / SECONDS_IN_A_DAY


def on_a_scale(cell: str) -> float | None:
    """A number or a date."""
    return float(cell) if is_number(cell) else as_days(cell)


def numbered_names(cells: Iterable[str]) -> dict[str, float] | None:
    """The number in each name, if they are all one pattern: T1, T2, T10 or `day -3`, `day 0`."""
    parts = {cell: _NUMBER_IN_A_NAME.split(fold(cell)) for cell in cells}
    if any(len(own) != 3 for own in parts.values()):
        return None
    if len({(own[0], own[2]) for own in parts.values()}) > 1:
        return None
    return {cell: float(own[1]) for cell, own in parts.items()}


def positions(cells: Iterable[str]) -> dict[str, float] | None:
    """Each value's place on a scale, or None if they have no plain order."""
    values = set(cells)
    for read in (lambda cell: float(cell) if is_number(cell) else None, as_days):
        places = {cell: place for cell in values if (place := read(cell)) is not None}
        if len(places) == len(values):
            return places
    return numbered_names(values)


def in_order(cells: Iterable[str]) -> list[str]:
    """The different values: by their positions if they have any, and otherwise by name."""
    values = sorted(set(cells))
    places = positions(values)
    return sorted(values, key=places.__getitem__) if places else values
