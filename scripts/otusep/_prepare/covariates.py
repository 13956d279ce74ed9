"""Code metadata columns as numbers: fitted on the training samples, applied to any."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from otusep._errors import InputError
from otusep._prepare.names import counted, find_label, is_number, listed, unify
from otusep._records import Floats

MAX_LEVELS = 50


@dataclass(frozen=True)
class Covariate:
    """How one column is coded."""

    name: str
    levels: list[str]  # sorted, so the reference is the first; empty for a number
    low: float = 0.0  # a number's range in the training samples
    high: float = 0.0
    two_valued: bool = False

    @property
    def terms(self) -> list[str]:
        return [f"{self.name}={level}" for level in self.levels[1:]] if self.levels else [self.name]

    def transform(
        self, cells: Sequence[str], samples: Sequence[str], where: str, fix: str = ""
    ) -> Floats:
        """(n, terms). `where` names the file and the column, and `fix` ends an error."""
        if not self.levels:
            return numbers(cells, samples, where, fix)[:, None]
        match = {cell: find_label(cell, self.levels) for cell in sorted(set(cells))}
        if unknown := [cell for cell, level in match.items() if level is None]:
            raise InputError(
                f"{where} has {listed(unknown)}, but the model was trained on "
                f"{listed(self.levels)}. {fix}"
            )
        return np.array([[match[c] == level for level in self.levels[1:]] for c in cells], float)

    def warn_of_units(self, coded: Floats, where: str) -> list[str]:
        """For other samples than the training ones."""
        apart = len(coded) > 2 and (coded.min() > self.high or coded.max() < self.low)
        recoded = self.two_valued and not np.isin(coded, [self.low, self.high]).all()
        if self.levels or not (apart or recoded):
            return []
        return [
            f"{where} runs from {coded.min():g} to {coded.max():g}, and ours from {self.low:g} to "
            f"{self.high:g}. Check that the units and the coding are the same."
        ]


def numbers(cells: Sequence[str], samples: Sequence[str], where: str, fix: str) -> Floats:
    words = [row for row, cell in enumerate(cells) if not is_number(cell)]
    if words:
        others = f" (and {counted(len(words) - 1, 'more cell')})" if words[1:] else ""
        raise InputError(
            f"{where} should hold numbers, but sample {samples[words[0]]!r} has "
            f"{listed([cells[words[0]]])}{others}. {fix}"
        )
    return np.array([float(cell) for cell in cells])


def fit_covariate(
    name: str, cells: Sequence[str], samples: Sequence[str], categorical: bool, source: str
) -> tuple[Covariate, list[str]]:
    """With its warnings. A column of mostly numbers is numeric, unless it is `categorical`."""
    where = f"{source}: covariate {name!r}"
    if not categorical and 2 * sum(map(is_number, cells)) > len(cells):
        fix = "Correct or empty the cell, or list the column under `input.categorical`."
        values = np.unique(numbers(cells, samples, where, fix))
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            raise _constant(where, cells[0])
        return Covariate(name, [], float(values[0]), float(values[-1]), len(values) == 2), []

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
    return Covariate(name, levels), warnings


def _constant(where: str, value: str) -> InputError:
    return InputError(
        f"{where} is constant: {value!r} in every sample of the model. Remove it from `models`."
    )
