"""Tell numeric from categorical metadata columns, and code them as numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from otusep._errors import InputError
from otusep._prepare.names import counted, is_number, listed, unify
from otusep._records import Floats

MAX_LEVELS = 50


class Covariate(NamedTuple):
    name: str
    levels: list[str]  # sorted, so the reference is the first; empty for a number
    columns: Floats  # (n, terms)

    @property
    def terms(self) -> list[str]:
        return [f"{self.name}={level}" for level in self.levels[1:]] if self.levels else [self.name]


def dummies(cells: Sequence[str | None], levels: Sequence[str]) -> Floats:
    """A 0/1 column for each of `levels`."""
    return np.array([[cell == level for level in levels] for cell in cells], dtype=np.float64)


def numbers(cells: Sequence[str], samples: Sequence[str], where: str, fix: str) -> Floats:
    """One column of numbers; `where` names the file and the column."""
    words = [row for row, cell in enumerate(cells) if not is_number(cell)]
    if words:
        others = f" (and {counted(len(words) - 1, 'more cell')})" if words[1:] else ""
        raise InputError(
            f"{where} should hold numbers, but sample {samples[words[0]]!r} has "
            f"{listed([cells[words[0]]])}{others}. {fix}"
        )
    return np.array([[float(cell)] for cell in cells])


def code_covariate(
    name: str, cells: Sequence[str], samples: Sequence[str], categorical: bool, source: str
) -> tuple[Covariate, list[str]]:
    """A column that is mostly numbers is numeric, unless it is declared `categorical`."""
    where = f"{source}: covariate {name!r}"
    if not categorical and 2 * sum(map(is_number, cells)) > len(cells):
        fix = "Correct or empty the cell, or list the column under `input.categorical`."
        column = numbers(cells, samples, where, fix)
        if np.ptp(column) <= 1e-12 * np.abs(column).max():
            raise _constant(where, cells[0])
        return Covariate(name, [], column), []

    unified, warnings = unify(cells, name, source)
    levels = sorted({cell for cell in unified if cell is not None})
    if len(levels) == 1:
        raise _constant(where, levels[0])
    if len(levels) > min(MAX_LEVELS, len(cells) / 2):
        raise InputError(
            f"{where} has {len(levels):,} different values in {len(cells):,} samples "
            f"({listed(levels, 3)}), like an id. Remove it from `models` or group its values; "
            "if it identifies repeated samples, name it as `subject`."
        )
    return Covariate(name, levels, dummies(unified, levels[1:])), warnings


def _constant(where: str, value: str) -> InputError:
    return InputError(
        f"{where} is constant: {value!r} in every sample of the model. Remove it from `models`."
    )
