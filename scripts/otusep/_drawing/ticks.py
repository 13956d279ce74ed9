"""Choose an axis's ticks, and write their labels so that none touches another."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedFormatter, FixedLocator, LogFormatter
from numpy.typing import ArrayLike

from otusep._base.names import is_number
from otusep._base.records import Floats
from otusep._drawing.labels import distinct
from otusep._drawing.text import fitted, line_height, tallest, widest, width_of

OVERHANG = 0.1  # inches by which a label may pass the end of its panel
SPACE = 0.05  # inches between two labels
LONGEST_UPRIGHT = 1.3  # inches


class Ticks(NamedTuple):
    places: Floats  # from 0 to 1 along the axis
    texts: list[str]


class Labels(NamedTuple):
    """Those of an axis's ticks that there is room for."""

    centres: list[float]  # in inches along the axis
    texts: list[str]
    upright: bool = False

    @property
    def depth(self) -> float:
        """The room that they take below a panel."""
        return widest(self.texts) if self.upright else tallest(self.texts)


def name_ticks(axis: Axis, places: ArrayLike, texts: Sequence[str]) -> None:
    """Do as `set_ticks` does, but without making five artists for each tick."""
    axis.set_major_locator(FixedLocator(np.asarray(places, float).tolist()))
    axis.set_major_formatter(FixedFormatter(list(texts)))


def ticks_of(axis: Axis) -> Ticks:
    """Read the ticks that matplotlib would draw."""
    if not axis.get_visible():
        return Ticks(np.empty(0), [])
    values, formatter = np.asarray(axis.get_majorticklocs()), axis.get_major_formatter()
    texts = formatter.format_ticks(values.tolist())
    if formatter.get_offset() or isinstance(formatter, LogFormatter):
        texts = [plain(value) for value in values]
    scale = axis.get_transform()
    start, end = scale.transform(np.array(axis.get_view_interval()))
    places = (scale.transform(values) - start) / (end - start)
    inside = np.flatnonzero(np.abs(places - 0.5) <= 0.5 + 1e-9)
    return Ticks(places[inside], [texts[i] for i in inside])


def plain(value: float) -> str:
    """Write a tick's number in full, unless it is very large or small."""
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}"
    return text.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-").replace("-", "−")


def labels_across(ticks: Ticks, width: float) -> Labels:
    """Label an x axis. Crowded numbers are thinned, and crowded names stand upright."""
    halves = np.array([width_of(text) / 2 for text in ticks.texts])
    centres = np.clip(ticks.places * width, halves - OVERHANG, width + OVERHANG - halves)
    level = _thinned(centres, ticks.texts, widest(ticks.texts) + SPACE)
    is_crowded = len(level.texts) < len(ticks.texts) or widest(ticks.texts) > width
    if not is_crowded or all(is_number(t.replace("−", "").replace(",", "")) for t in ticks.texts):
        return level
    texts = distinct(fitted(text, LONGEST_UPRIGHT) for text in ticks.texts)
    return _thinned(ticks.places * width, texts, line_height())._replace(upright=True)


def labels_up(ticks: Ticks, height: float) -> Labels:
    """Label a y axis."""
    return _thinned(ticks.places * height, ticks.texts, line_height())


def _thinned(centres: Floats, texts: Sequence[str], apart: float) -> Labels:
    """Keep the labels that lie so far apart, going outwards from a zero or else from the first."""
    zeros = [i for i, text in enumerate(texts) if text and not text.strip("0.")]
    kept: list[int] = []
    for i in sorted(range(len(texts)), key=lambda i: abs(i - min(zeros, default=0))):
        if all(abs(centres[i] - centres[j]) >= apart - 1e-9 for j in kept):
            kept.append(i)
    kept.sort()
    return Labels(centres[kept].tolist(), [texts[i] for i in kept])


def log_marks(low: float, high: float, most: int = 7) -> tuple[list[float], list[str]]:
    """Choose the ticks of an axis on which log10 is drawn, and write them as plain numbers."""
    for steps in ((1, 2, 3, 5, 7), (1, 3), (1,)):
        marks = [s * 10.0**d for d in range(math.floor(low), math.floor(high) + 1) for s in steps]
        marks = [mark for mark in marks if low <= math.log10(mark) <= high]
        if len(marks) <= most:
            break
    if len(marks) < 2:
        marks = sorted({float(f"{10**end:.3g}") for end in np.linspace(low, high, 5)[1::2]})
    marks = marks[:: -math.ceil(len(marks) / most)][::-1]
    return np.log10(marks).tolist(), [plain(mark) for mark in marks]


def log_x(axes: Axes, low: float, high: float) -> None:
    """Make the x axis logarithmic, with a few plain numbers."""
    axes.set_xscale("log")
    axes.set_xlim(low / 1.1, high * 1.1)
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in ((1, 2, 3, 4, 5, 7), (1, 2, 5), (1,)):
        ticks = [s * 10.0**d for d in decades for s in steps if low <= s * 10.0**d <= high]
        if len(ticks) <= 8:
            break
    ticks = ticks if len(ticks) > 1 else sorted({low, high})
    name_ticks(axes.xaxis, ticks, [plain(tick) for tick in ticks])
