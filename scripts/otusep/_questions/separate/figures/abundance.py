"""The selected OTUs by class: their clr, their abundance, and their shares of the set."""

import math

import numpy as np
from matplotlib.axes import Axes

from otusep._base.records import Floats
from otusep._drawing.labels import part
from otusep._drawing.shapes import MOST_SHAPES, Painter, boxes, lanes, spread, violins
from otusep._drawing.sheet import (
    AXIS,
    MOST_ROWS,
    Sheet,
    bars,
    name_rows,
    percent_marks,
    swatch,
    widest,
)
from otusep._drawing.style import MUTED
from otusep._drawing.trends import against_outcome
from otusep._drawing.view import ModelView, of_screened
from otusep._questions.separate.figures.ranked import (
    ranked_labels,
    selected_columns,
    selected_otus,
)


def _log_total(logs: Floats) -> Floats:
    return np.logaddexp.reduce(logs, axis=1, keepdims=True)


def log_abundances(model: ModelView) -> Floats:
    """Compute the log10 of each selected OTU's proportion of the whole sample."""
    clr = model.design.clr
    return (clr[:, selected_columns(model)] - _log_total(clr)) / math.log(10)


def shares(model: ModelView) -> Floats:
    """Compute each selected OTU's proportion of the selected OTUs' sum."""
    logs = model.design.clr[:, selected_columns(model)]
    return np.exp(logs - _log_total(logs))


@of_screened
def clr(model: ModelView) -> Sheet | None:
    if not model.grouping:
        return None
    values = model.design.clr[:, selected_columns(model)]
    if model.screened_changes:
        return _by_class(model, values, boxes, "Change from baseline", "mean change in the clr")[0]
    return _by_class(model, values, boxes, "Centred log-ratio", "clr")[0]


@of_screened
def abundance(model: ModelView) -> Sheet | None:
    if model.screened_changes:  # which are shares of nothing
        return None
    if model.kind in ("continuous", "survival"):
        selected = model.tested(selected_otus(model))
        return against_outcome(model, selected, f"selected {model.noun}")
    label = "% of the sample (log scale)"
    sheet, panels = _by_class(model, log_abundances(model), boxes, "Abundance", label)
    for axes in panels:
        axes.set_xticks(*percent_marks(*axes.get_xlim()))
    return sheet


@of_screened
def proportions(model: ModelView) -> Sheet | None:
    if not model.grouping or model.screened_changes:
        return None
    label = "% of the selected set's sum (logit scale)"
    sheet, panels = _by_class(model, _logit(shares(model)), violins, "Relative proportion", label)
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
    """Draw a row for each OTU with a lane for each class, in two columns if there are many."""
    palette = model.palette
    count = min(model.summary.k, MOST_ROWS, max(2, MOST_SHAPES // len(palette)))
    values, names = values[:, :count], ranked_labels(model)[:count]
    y, lane, row_height = lanes(count, len(palette))
    columns = 2 if count * row_height > 8 else 1
    per_column = math.ceil(count / columns)
    left, width, height = widest(names) + 0.1, 4.8 if columns == 1 else 3.8, per_column * row_height
    keys = list(zip(model.sized_class_labels, map(swatch, palette), strict=True))
    title = f"{what} by {model.grouping}: {part(count, model.summary.k, f'selected {model.noun}')}"
    sheet = Sheet(title, columns * (left + width + 0.2), height + AXIS, keys)

    pad = 0.04 * np.ptp(values) or 0.5
    panels = []
    for column in range(columns):
        own = slice(column * per_column, (column + 1) * per_column)
        axes = sheet.panel(column * (left + width + 0.2) + left, 0, width, height, label)
        name_rows(axes, names[own], per_column)
        axes.set_xlim(values.min() - pad, values.max() + pad)
        axes.grid(axis="x")
        for c, colour in enumerate(palette):
            mine = values[model.design.labels == c, own]
            spread(axes, paint, mine, y[c, : mine.shape[1]], lane, colour)
        panels.append(axes)
    return sheet, panels


@of_screened
def stacked(model: ModelView) -> Sheet | None:
    if not model.grouping or model.screened_changes:
        return None
    percent, classes = 100 * shares(model), model.sized_class_labels
    means = np.array([percent[model.design.labels == c].mean(axis=0) for c in range(len(classes))])
    named = np.sort(np.argsort(-means.mean(axis=0), kind="stable")[: len(MUTED)])
    names = ranked_labels(model)
    parts = [(names[otu], colour, means[:, otu]) for otu, colour in zip(named, MUTED, strict=False)]
    if others := model.summary.k - len(named):
        rest = np.delete(means, named, axis=1).sum(axis=1)
        parts.append((f"{others:,} less abundant", "#DDDDDD", rest))

    left, height = widest(classes) + 0.1, 0.4 * len(classes)
    keys = [(name, swatch(colour)) for name, colour, _ in parts]
    title = f"Mean composition by {model.grouping}: {model.summary.k:,} selected {model.nouns}"
    sheet = Sheet(title, left + 6.2, height + AXIS, keys)
    axes = sheet.panel(left, 0, 6, height, "mean % of the selected set's sum")
    name_rows(axes, classes)
    start, at = np.zeros(len(classes)), np.arange(len(classes))
    for _, colour, mean in parts:
        bars(axes, start, start + mean, at, 0.75, facecolors=colour, edgecolors="w", linewidths=0.6)
        start = start + mean
    axes.set_xlim(0, 100)
    return sheet
