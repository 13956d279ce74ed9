"""Fill the templates. Everything is escaped, and a name that a template lacks is an error."""

from collections.abc import Iterable
from itertools import combinations
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

EMPTY = "–"


def number(value: str | float | None, spec: str = "z.3f") -> str:
    """A cell of a result table, or a dash if it is empty."""
    return EMPTY if value is None or value == "" else format(float(value), spec).replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Iterable[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def render(templates: Path, **content: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(templates),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "counted": counted, "listed": listed}
    environment.globals |= {"combinations": combinations, **content}
    return environment.get_template("report.html").render()
