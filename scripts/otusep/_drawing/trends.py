"""Observed abundances, zeros and all, against a measurement or a survival time."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from otusep._base.records import Floats, Ints
from otusep._drawing.binned import THIRDS, bin_means, kaplan_meier, quantile_groups
from otusep._drawing.labels import part, shorten
from otusep._drawing.shapes import MOST_POINTS
from otusep._drawing.sheet import (
    Key,
    Sheet,
    percent_marks,
    small_multiples,
)
from otusep._drawing.style import BLUE, RED, dots, shades
from otusep._drawing.view import ModelView
from otusep._model.outcomes.survival import Survival

MOST_PANELS = 12
TREND_BINS = 6
TREND: dict[str, Any] = {"color": RED, "linewidth": 1.8, "marker": "o", "markersize": 3.5}


def log_shares(model: ModelView, columns: Ints) -> Floats:
    """Take the log10 of each proportion or, with loads, of each amount. A zero is NaN."""
    shares = _abundances(model, columns)
    return np.log10(np.where(shares > 0, shares, np.nan))


def _abundances(model: ModelView, columns: Ints) -> Floats:
    shares = model.shares[:, columns].toarray()
    return shares if model.loads is None else shares * model.loads[:, None]


def abundance_unit(model: ModelView) -> str:
    """Name the unit of `log_shares`."""
    return "% of the sample" if model.loads is None else f"amount ({shorten(model.load_name, 20)})"


def abundance_marks(
    model: ModelView, low: float, high: float, most: int = 7
) -> tuple[list[float], list[str]]:
    """Choose the ticks of an axis of `log_shares`, and their texts."""
    if model.loads is None:
        return percent_marks(low, high, most)
    marks = np.arange(np.ceil(low), high) if high - low > 1.5 else np.linspace(low, high, 5)[1::2]
    marks = marks[:: math.ceil(len(marks) / most)]
    return marks.tolist(), [f"{10**mark:.2g}" for mark in marks]


def against_outcome(model: ModelView, columns: Ints, what: str) -> Sheet:
    """Draw a panel for each OTU: its samples and their trend, or survival by its abundance."""
    shown, outcome = columns[:MOST_PANELS], model.design.outcome
    names, words = model.tested_labels(shown), part(len(shown), len(columns), what)
    keys: list[Key]
    if isinstance(outcome, Survival):
        keys = [(name, {"color": c}) for name, c in zip(THIRDS, shades(3), strict=True)]
        title = f"Survival by {'abundance' if model.loads is None else 'amount'}: {words}"
        sheet, panels = small_multiples(title, names, model.outcome_name, "without the event", keys)
        for axes, shares in zip(panels, _abundances(model, shown).T, strict=True):
            kaplan_meier(axes, outcome, quantile_groups(shares, 3))
        return sheet
    keys = [("a sample", dots(BLUE, size=3)), ("trend", TREND)]
    title = f"Abundance against {model.outcome_name}: {words}"
    sheet, panels = small_multiples(title, names, model.outcome_name, abundance_unit(model), keys)
    for axes, logs in zip(panels, log_shares(model, shown).T, strict=True):
        _scatter(axes, model, logs)
    return sheet


def with_zeros_below(axes: Axes, model: ModelView, logs: Floats) -> Floats:
    """Put zeros on a line of their own below the smallest value, and mark the y axis to match."""
    absent = np.isnan(logs)
    low, high = (-1.0, 0.0) if absent.all() else (np.nanmin(logs), np.nanmax(logs))
    floor, has_zeros = low - 0.2 * max(high - low, 0.5), int(absent.any())
    ticks, texts = abundance_marks(model, low, high, 4)
    if has_zeros:
        ticks, texts = [*ticks, floor], [*texts, "0"]
    axes.set_yticks(ticks, texts)
    return np.where(absent, floor, logs)


def _scatter(axes: Axes, model: ModelView, logs: Floats) -> None:
    x, y = model.design.outcome.values, with_zeros_below(axes, model, logs)
    look = dots(BLUE, size=3, alpha=0.4, markeredgewidth=0, rasterized=len(x) > MOST_POINTS / 10)
    axes.plot(x, y, **look)
    axes.plot(*bin_means(x, y, TREND_BINS)[:2], **TREND)
