"""A figure laid out in inches from the widths of its texts.

Matplotlib's layout engines and legends measure everything again for each file that is saved,
which takes longer than the drawing.
"""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike

from otusep._base.storage import replacing
from otusep._drawing.labels import shorten
from otusep._drawing.style import FONT_SIZE, GREY, STRIPE, dots

MARGIN = 0.15
ROW = 0.2  # the height of a line of text
AXIS = 0.5  # the room below a panel for its numbers and its label
KEY = 0.5  # the width of an entry of the legend, apart from its text
MOST_ROWS = 60  # of named OTUs
# What matplotlib is told for each kind of file. Without a date, it is the same each time.
FORMATS: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 1}},  # the quickest, and flat colours pack well
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
}
Key = tuple[str, Mapping[str, Any]]  # an entry of the legend: its text, and its `Line2D` keywords


@cache
def _width(text: str) -> float:
    return text_to_path.get_text_width_height_descent(text, FontProperties(), False)[0] / 72


def widest(texts: Iterable[str]) -> float:
    return max(map(_width, texts), default=0)


def fitted(text: str, room: float) -> str:
    """Shorten a text until it takes at most `room` inches."""
    length = len(text)
    while length > 5 and _width(shorten(text, length)) > room:
        length -= max(1, length // 20)
    return shorten(text, length)


def swatch(colour: str, alpha: float = 1) -> dict[str, Any]:
    """Give the look of a filled area's key."""
    return {"color": colour, "alpha": alpha, "linewidth": 8, "solid_capstyle": "butt"}


def _key_places(widths: Sequence[float], room: float) -> list[tuple[float, int]]:
    """Give each key's left edge and line: all on one line if they fit, or else in columns."""
    if sum(widths) <= room:
        return [(sum(widths[:i]), 0) for i in range(len(widths))]
    columns = max(1, int(room / max(widths)))
    return [(i % columns * max(widths), i // columns) for i in range(len(widths))]


class Sheet:
    """A title, a legend, a body of `width` by `height` for the panels, and small print."""

    def __init__(self, title: str, width: float, height: float, keys: Sequence[Key] = ()) -> None:
        key_width = widest(text for text, _ in keys) + KEY
        room = max(width, 1.23 * _width(title), key_width, 6.0)
        places = _key_places([_width(text) + KEY for text, _ in keys], room)
        self._top = 0.5 + (ROW * places[-1][1] + 0.3 if keys else 0)
        self._width, self._height = room + 2 * MARGIN, self._top + height + 0.3
        self.figure = Figure((self._width, self._height))
        self.figure.text(*self._place(MARGIN, 0.3), title, size=FONT_SIZE + 2)
        for key, (left, line) in zip(keys, places, strict=True):
            self._draw_key(key, MARGIN + left, 0.52 + ROW * line)

    def _place(self, left: float, top: float) -> tuple[float, float]:
        return left / self._width, 1 - top / self._height

    def _draw_key(self, key: Key, left: float, top: float) -> None:
        x, y = zip(*(self._place(left + step, top) for step in (0, 0.12, 0.24)), strict=True)
        self.figure.add_artist(Line2D(x, y, markevery=[1], **key[1]))
        self.figure.text(*self._place(left + 0.31, top), key[0], va="center_baseline")

    def panel(
        self, left: float, top: float, width: float, height: float, x: str = "", y: str = ""
    ) -> Axes:
        """Add axes at this place in the body, labelled `x` and `y`."""
        corner = self._place(MARGIN + left, self._top + top + height)
        axes = self.figure.add_axes((*corner, width / self._width, height / self._height))
        axes.set(xlabel=fitted(x, width + 0.3), ylabel=fitted(y, height + 0.3))
        axes.xaxis.set_label_coords(0.5, -0.28 / height)
        axes.yaxis.set_label_coords(-0.55 / width, 0.5)
        return axes

    def save(self, stem: Path, vector_format: str, small_print: str, trim: bool = False) -> str:
        """Write the PNG and the vector file, and give the SVG for the report."""
        small_print = fitted(small_print, (self._width - 2 * MARGIN) / 0.85)
        self.figure.text(
            *self._place(MARGIN, self._height - 0.1), small_print, size=7.5, color=GREY
        )
        files = {kind: io.BytesIO() for kind in ("png", "svg", vector_format)}
        for kind, file in files.items():
            self.figure.savefig(file, format=kind, **FORMATS[kind])
        for kind in ("png", vector_format):
            with replacing(stem.with_suffix(f".{kind}")) as stream:
                stream.write(files[kind].getvalue())
        return files["svg"].getvalue().decode()


def two_lines(text: str, room: float) -> str:
    """Break a text into two lines of `room` inches, unless it fits on one."""
    if _width(text) <= room:
        return text
    most = int(len(text) * room / _width(text)) - 1
    cut = max(text.rfind(mark, most // 2, most) for mark in " _") + 1 or most
    return "\n".join(fitted(line, room) for line in (text[:cut], text[cut:]))


def small_multiples(
    title: str, headings: Sequence[str], x: str, y: str, keys: Sequence[Key]
) -> tuple[Sheet, list[Axes]]:
    """Make a sheet with a panel under each heading, three to a row."""
    columns, width, height = min(3, len(headings)), 2.5, 1.5
    across, down = width + 0.65, height + 0.7
    rows = math.ceil(len(headings) / columns)
    sheet, panels = Sheet(title, 0.15 + columns * across, rows * down + 0.2, keys), []
    for place, heading in enumerate(headings):
        row, column = divmod(place, columns)
        is_lowest = place + columns >= len(headings)
        labels = x if is_lowest else "", y if column == 0 else ""
        axes = sheet.panel(0.7 + column * across, 0.4 + row * down, width, height, *labels)
        axes.set_title(two_lines(heading, width + 0.1))
        axes.locator_params(nbins=4)
        panels.append(axes)
    return sheet, panels


def name_rows(axes: Axes, labels: Sequence[str], count: int | None = None) -> None:
    """Make row i lie at y = i, from the top down, with its label on the left."""
    count = count or len(labels)
    axes.set_ylim(count - 0.5, -0.5)
    axes.yaxis.set_visible(False)
    axes.spines["left"].set_visible(False)
    odd = np.arange(1, count, 2)
    stripes = PolyCollection(rectangles(0, 1, odd, 1), facecolors=STRIPE, linewidths=0, zorder=0)
    stripes.set_transform(axes.get_yaxis_transform())
    axes.add_collection(stripes, autolim=False)
    write_beside(axes, labels)


def write_beside(
    axes: Axes, texts: Sequence[str], right: bool = False, first: int = 0, gap: float = 0.07
) -> None:
    """Write a text beside each row from y = `first` on, which is quicker than tick labels."""
    gap *= axes.figure.dpi / axes.bbox.width
    x, align = (1 + gap, "left") if right else (-gap, "right")
    for row, text in enumerate(texts, first):
        axes.text(x, row, text, ha=align, va="center", transform=axes.get_yaxis_transform())


def intervals(axes: Axes, x: Any, low: Any, high: Any, y: Any, look: Mapping[str, Any]) -> None:
    """Draw estimates as marks, each on a line from its lower to its upper limit.

    An open interval runs to the panel's edge and ends in an arrow, so set the limits first.
    """
    x, low, high, y = np.broadcast_arrays(*np.atleast_1d(x, low, high, y))
    left, right = axes.get_xlim()
    starts, ends = np.where(low == -np.inf, left, low), np.where(high == np.inf, right, high)
    segments(axes, starts, y, ends, y, colors=look["color"], linewidths=1.5)
    axes.plot(x, y, **look)
    for limits, edge, arrow in ((low, left, "<"), (high, right, ">")):
        if len(rows := y[np.isinf(limits)]):
            axes.plot(
                np.full(len(rows), edge), rows, **dots(look["color"], arrow, 4, clip_on=False)
            )


def rectangles(left: ArrayLike, right: ArrayLike, middle: ArrayLike, height: float) -> Any:
    """Compute the corners of horizontal bars, for a `PolyCollection`."""
    x0, x1, y = np.broadcast_arrays(left, right, middle)
    low, high = y - height / 2, y + height / 2
    return np.transpose([[x0, low], [x1, low], [x1, high], [x0, high]], (2, 0, 1))


def bars(
    axes: Axes, left: ArrayLike, right: ArrayLike, middle: ArrayLike, height: float, **look: Any
) -> None:
    corners = rectangles(left, right, middle, height)
    axes.add_collection(PolyCollection(corners, **{"linewidths": 0, **look}))
    axes.autoscale_view()


def segments(axes: Axes, x0: Any, y0: Any, x1: Any, y1: Any, **look: Any) -> None:
    ends = np.column_stack(np.broadcast_arrays(x0, y0, x1, y1)).reshape(-1, 2, 2)
    axes.add_collection(LineCollection(list(ends), **look))
    axes.autoscale_view()


def percent_marks(low: float, high: float, most: int = 7) -> tuple[list[float], list[str]]:
    """Choose the ticks of an axis of log10 proportions, and their texts in percent."""
    for steps in ((1, 2, 3, 5, 7), (1, 3), (1,)):
        marks = [s * 10.0**d for d in range(math.floor(low), 1) for s in steps]
        marks = [mark for mark in marks if low <= math.log10(mark) <= min(high, 0)]
        if len(marks) <= most:
            break
    marks = marks[:: -math.ceil(len(marks) / most)] if marks else [10 ** ((low + high) / 2)]
    return np.log10(marks).tolist(), [f"{100 * mark:.3g}" for mark in marks]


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
    axes.set_xticks(ticks, [f"{t:,.0f}" if t >= 100 else f"{t:.3g}" for t in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
