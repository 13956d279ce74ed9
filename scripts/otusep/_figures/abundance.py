"""The selected OTUs by class: their clr, their abundance, and their shares of the set."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb

from otusep._figures.labels import part
from otusep._figures.sheet import AXIS, MOST_ROWS, Sheet, bars, name_rows, segments, swatch, widest
from otusep._figures.style import INK, MUTED, colours, dots
from otusep._figures.view import ModelView
from otusep._records import Floats

FEW_SAMPLES = 5  # a class with fewer is drawn as its samples, not as a box or violin
MOST_SHAPES = 360  # boxes or violins in one figure
MOST_POINTS = 2500  # more outliers in one class become pixels in a vector file
# Draws one class: its values (samples, OTUs), each OTU's y, the height there, and the colour.
Painter = Callable[[Axes, Floats, Floats, float, str], None]


def _log_total(logs: Floats) -> Floats:
    return np.logaddexp.reduce(logs, axis=1, keepdims=True)


def log_abundances(model: ModelView) -> Floats:
    """The log10 of each selected OTU's proportion of the whole sample."""
    clr = model.design.clr
    return (clr[:, model.selected] - _log_total(clr)) / math.log(10)


def shares(model: ModelView) -> Floats:
    """Each selected OTU's proportion of the selected OTUs' sum."""
    logs = model.design.clr[:, model.selected]
    return np.exp(logs - _log_total(logs))


def clr(model: ModelView) -> Sheet:
    values = model.design.clr[:, model.selected]
    return _by_class(model, values, _boxes, "Centred log-ratio", "clr")[0]


def abundance(model: ModelView) -> Sheet:
    label = "% of the sample (log scale)"
    sheet, panels = _by_class(model, log_abundances(model), _boxes, "Abundance", label)
    low, high = panels[0].get_xlim()
    for steps in ((1, 2, 3, 5, 7), (1, 3), (1,)):
        marks = [s * 10.0**d for d in range(math.floor(low), 1) for s in steps]
        marks = [mark for mark in marks if low <= math.log10(mark) <= min(high, 0)]
        if len(marks) <= 7:
            break
    marks = marks[:: -math.ceil(len(marks) / 7)] if marks else [10 ** ((low + high) / 2)]
    for axes in panels:
        axes.set_xticks(np.log10(marks), [f"{100 * mark:.3g}" for mark in marks])
    return sheet


def proportions(model: ModelView) -> Sheet:
    label = "% of the selected OTUs' sum (logit scale)"
    sheet, panels = _by_class(model, _logit(shares(model)), _violins, "Relative proportion", label)
    low, high = panels[0].get_xlim()
    tails = 10.0 ** -np.arange(1, 13)[:: math.ceil((high - low) / 18)]
    marks = np.array([0.5, *tails, *(1 - tails), *([0.2, 0.3, 0.7, 0.8] if high - low < 6 else [])])
    marks = marks[(low <= _logit(marks)) & (_logit(marks) <= high)]
    if len(marks) < 2:
        marks = (1 / (1 + np.exp(-np.linspace(low, high, 5)[1::2]))).round(6)
    for axes in panels:
        axes.set_xticks(_logit(marks), [f"{100 * mark:.8g}" for mark in marks])
    return sheet


def _logit(share: Floats) -> Floats:
    share = share.clip(1e-15, 1 - 1e-15)
    return np.log(share / (1 - share))


def _by_class(
    model: ModelView, values: Floats, paint: Painter, what: str, label: str
) -> tuple[Sheet, list[Axes]]:
    """A row for each OTU with a lane for each class, in two columns when there are many."""
    palette = colours(len(model.class_labels))
    count = min(model.k, MOST_ROWS, max(2, MOST_SHAPES // len(palette)))
    values, names = values[:, :count], model.ranked_labels[:count]
    row_height = len(palette) * float(np.clip(3.5 / (count * len(palette)), 0.09, 0.35)) + 0.1
    columns = 2 if count * row_height > 8 else 1
    per_column = math.ceil(count / columns)
    left, width, height = widest(names) + 0.1, 4.8 if columns == 1 else 3.8, per_column * row_height
    keys = list(zip(model.sized_class_labels, map(swatch, palette), strict=True))
    title = f"{what} by class: {part(count, model.k, 'selected OTUs')}"
    sheet = Sheet(title, columns * (left + width + 0.2), height + AXIS, keys)

    lane, pad = 0.8 / len(palette), 0.04 * np.ptp(values) or 0.5
    panels = []
    for column in range(columns):
        own = slice(column * per_column, (column + 1) * per_column)
        axes = sheet.panel(column * (left + width + 0.2) + left, 0, width, height, label)
        name_rows(axes, names[own], per_column)
        axes.set_xlim(values.min() - pad, values.max() + pad)
        axes.grid(axis="x")
        for c, colour in enumerate(palette):
            mine = values[model.design.labels == c, own]
            y = np.arange(mine.shape[1]) - 0.4 + (c + 0.5) * lane
            if len(mine) < FEW_SAMPLES:
                axes.plot(mine.ravel(), np.tile(y, len(mine)), **dots(colour, size=4))
            else:
                paint(axes, mine, y, 0.85 * lane, colour)
        panels.append(axes)
    return sheet, panels


def _boxes(axes: Axes, values: Floats, y: Floats, height: float, colour: str) -> None:
    """Tukey's: whiskers reach the last sample within 1.5 box lengths."""
    first, median, third = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
    inside = (values >= first - 1.5 * (third - first)) & (values <= third + 1.5 * (third - first))
    low = values.min(axis=0, where=inside, initial=np.inf)
    high = values.max(axis=0, where=inside, initial=-np.inf)
    segments(axes, low, y, high, y, colors=colour, linewidths=1)
    bars(axes, first, third, y, height, facecolors=colour, zorder=2)
    _medians(axes, median, y, height, colour)
    outliers = values[~inside]
    look = dots(colour, size=2.5, markeredgewidth=0, rasterized=len(outliers) > MOST_POINTS)
    axes.plot(outliers, np.broadcast_to(y, values.shape)[~inside], **look)


def _violins(axes: Axes, values: Floats, y: Floats, height: float, colour: str) -> None:
    """Gaussian kernel densities with Silverman's bandwidth, cut at the extreme samples."""
    outlines = []
    for column, middle in zip(values.T, y, strict=True):
        grid = np.linspace(column.min(), column.max(), 48)
        bandwidth = max(0.9 * column.std() * len(column) ** -0.2, grid[1] - grid[0], 1e-9)
        density = np.exp(-0.5 * ((grid[:, None] - column) / bandwidth) ** 2).sum(axis=1)
        half = density / density.max() * height / 2
        outlines.append(np.c_[np.r_[grid, grid[::-1]], middle + np.r_[half, -half[::-1]]])
    axes.add_collection(PolyCollection(outlines, color=colour, linewidths=0.4))
    _medians(axes, np.median(values, axis=0), y, height, colour)


def _medians(axes: Axes, x: Floats, y: Floats, height: float, colour: str) -> None:
    ink = "white" if np.mean(to_rgb(colour)) < 0.37 else INK
    segments(axes, x, y - height / 2, x, y + height / 2, colors=ink, linewidths=1.4, zorder=3)


def stacked(model: ModelView) -> Sheet:
    percent, classes = 100 * shares(model), model.sized_class_labels
    means = np.array([percent[model.design.labels == c].mean(axis=0) for c in range(len(classes))])
    named = np.sort(np.argsort(-means.mean(axis=0), kind="stable")[: len(MUTED)])
    parts = [
        (model.ranked_labels[otu], colour, means[:, otu])
        for otu, colour in zip(named, MUTED, strict=False)
    ]
    if others := model.k - len(named):
        rest = np.delete(means, named, axis=1).sum(axis=1)
        parts.append((f"{others:,} less abundant", "#DDDDDD", rest))

    left, height = widest(classes) + 0.1, 0.4 * len(classes)
    keys = [(name, swatch(colour)) for name, colour, _ in parts]
    title = f"Mean composition by class: {model.k:,} selected OTUs"
    sheet = Sheet(title, left + 6.2, height + AXIS, keys)
    axes = sheet.panel(left, 0, 6, height, "mean % of the selected OTUs' sum")
    name_rows(axes, classes)
    start, at = np.zeros(len(classes)), np.arange(len(classes))
    for _, colour, mean in parts:
        bars(axes, start, start + mean, at, 0.75, facecolors=colour, edgecolors="w", linewidths=0.6)
        start = start + mean
    axes.set_xlim(0, 100)
    return sheet
