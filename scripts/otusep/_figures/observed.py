"""Single OTUs' abundances as they were observed, zeros and all, set against the outcome."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from otusep._figures.binned import THIRDS, bin_means, kaplan_meier, quantile_groups
from otusep._figures.labels import part
from otusep._figures.shapes import MOST_POINTS, MOST_SHAPES, boxes, lanes, spread
from otusep._figures.sheet import (
    AXIS,
    MOST_ROWS,
    Key,
    Sheet,
    bars,
    name_rows,
    percent_marks,
    small_multiples,
    swatch,
    widest,
)
from otusep._figures.style import BLUE, RED, dots, shades
from otusep._figures.view import ModelView
from otusep._outcomes.survival import Survival
from otusep._records import Floats, Ints

MOST_PANELS = 12
TREND_BINS = 6
TREND: dict[str, Any] = {"color": RED, "linewidth": 1.8, "marker": "o", "markersize": 3.5}


def found(model: ModelView) -> Sheet | None:
    columns, what = model.tested(model.differences.verdict.found), f"found {model.noun}"
    if not len(columns):
        return None
    draw = _by_class if model.kind in ("classes", "ordered") else against_outcome
    return draw(model, columns, what)


def _logs(model: ModelView, columns: Ints) -> Floats:
    """The log10 of each proportion, and NaN for a zero."""
    shares = model.shares[:, columns].toarray()
    return np.log10(np.where(shares > 0, shares, np.nan))


def _by_class(model: ModelView, columns: Ints, what: str) -> Sheet:
    """How often each is detected, and how abundant it is where it is."""
    palette = model.palette
    count = min(len(columns), MOST_ROWS, max(2, MOST_SHAPES // 3 // len(palette)))
    logs, names = _logs(model, columns[:count]), model.tested_labels(columns[:count])
    y, lane, row_height = lanes(count, len(palette))
    left, height = widest(names) + 0.1, count * row_height
    keys = list(zip(model.sized_class_labels, map(swatch, palette), strict=True))
    title = f"Abundance by {model.grouping}: {part(count, len(columns), what)}"
    sheet = Sheet(title, left + 6.1, height + AXIS, keys)
    seen = sheet.panel(left, 0, 1.7, height, "detected in (% of samples)")
    amount = sheet.panel(left + 2.1, 0, 3.8, height, "where detected: % of the sample (log scale)")
    name_rows(seen, names)
    name_rows(amount, [], count)
    for c, colour in enumerate(palette):
        own = logs[model.design.labels == c]
        bars(seen, 0, 100 * np.isfinite(own).mean(axis=0), y[c], lane, facecolors=colour)
        spread(amount, boxes, own, y[c], lane, colour)
    seen.set(xlim=(0, 100), xticks=[0, 50, 100])
    amount.set_xlim(np.nanmin(logs) - 0.1, np.nanmax(logs) + 0.1)
    amount.set_xticks(*percent_marks(*amount.get_xlim()))
    for axes in (seen, amount):
        axes.grid(axis="x")
    return sheet


def against_outcome(model: ModelView, columns: Ints, what: str) -> Sheet:
    """A panel for each OTU: its samples and their trend, or survival by its abundance."""
    shown, outcome = columns[:MOST_PANELS], model.design.outcome
    names, words = model.tested_labels(shown), part(len(shown), len(columns), what)
    keys: list[Key]
    if isinstance(outcome, Survival):
        keys = [(name, {"color": c}) for name, c in zip(THIRDS, shades(3), strict=True)]
        title = f"Survival by abundance: {words}"
        sheet, panels = small_multiples(title, names, model.outcome_name, "without the event", keys)
        for axes, shares in zip(panels, model.shares[:, shown].toarray().T, strict=True):
            kaplan_meier(axes, outcome, quantile_groups(shares, 3))
        return sheet
    keys = [("a sample", dots(BLUE, size=3)), ("trend", TREND)]
    title = f"Abundance against {model.outcome_name}: {words}"
    sheet, panels = small_multiples(title, names, model.outcome_name, "% of the sample", keys)
    for axes, logs in zip(panels, _logs(model, shown).T, strict=True):
        _scatter(axes, outcome.values, logs)
    return sheet


def _scatter(axes: Axes, x: Floats, logs: Floats) -> None:
    """Zeros lie on a line of their own, below the smallest value."""
    absent = np.isnan(logs)
    low, high = (-1.0, 0.0) if absent.all() else (np.nanmin(logs), np.nanmax(logs))
    floor = low - 0.2 * max(high - low, 0.5)
    y = np.where(absent, floor, logs)
    look = dots(BLUE, size=3, alpha=0.4, markeredgewidth=0, rasterized=len(x) > MOST_POINTS / 10)
    axes.plot(x, y, **look)
    axes.plot(*bin_means(x, y, TREND_BINS)[:2], **TREND)
    ticks, texts = percent_marks(low, high, 4)
    axes.set_yticks([*ticks, *[floor] * int(absent.any())], [*texts, *["0"] * int(absent.any())])
