"""Each found taxon by class, over time or in each level of `by`."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from otusep._base.records import Floats, Ints
from otusep._drawing.binned import bin_means
from otusep._drawing.labels import part, shorten
from otusep._drawing.shapes import MOST_POINTS
from otusep._drawing.sheet import Key, Sheet, small_multiples
from otusep._drawing.style import class_dots
from otusep._drawing.trends import (
    MOST_PANELS,
    TREND_BINS,
    abundance_unit,
    log_shares,
    with_zeros_below,
)
from otusep._drawing.view import ModelView
from otusep._model.change import series
from otusep._model.factor import TREND, Factor
from otusep._questions.differ.figures.effects import findings_of

LETTERS_ON_AN_AXIS = 36  # that its ticks' labels share
MEAN_LINE: dict[str, Any] = {"linestyle": "-", "linewidth": 1.8}
LANES = 0.6  # the width, between two levels of `by`, over which the classes are set apart


def time_course(model: ModelView) -> Sheet | None:
    factor = model.design.factor
    return _panels(model, factor, "over") if factor and factor.is_time else None


def by_factor(model: ModelView) -> Sheet | None:
    factor = model.design.factor
    return _panels(model, factor, "by") if factor and not factor.is_time else None


def _panels(model: ModelView, factor: Factor, preposition: str) -> Sheet | None:
    findings = findings_of(model)
    if not findings.n_found:
        return None
    shown = model.tested(findings.otus[: min(findings.n_found, MOST_PANELS)])
    name, which = (
        shorten(factor.name, 24),
        part(len(shown), findings.n_found, f"found {model.noun}"),
    )
    looks = [look | MEAN_LINE for look in class_dots(model.palette, 4)]
    keys: list[Key] = list(zip(model.class_labels, looks, strict=True))
    title, headings = f"Abundance {preposition} {name}: {which}", model.tested_labels(shown)
    sheet, panels = small_multiples(title, headings, name, abundance_unit(model), keys)
    owners = series(model.design)
    for axes, logs in zip(panels, log_shares(model, shown).T, strict=True):
        y = with_zeros_below(axes, model, logs)
        for label, look in enumerate(looks):
            rows = np.flatnonzero(model.design.labels == label)
            x = _places(factor, label, len(looks))[rows]
            _faint_samples(axes, x, y[rows], owners[rows], factor, look["color"])
            axes.plot(*_means(x, y[rows], factor), **look)
        _name_levels(axes, factor)
    return sheet


def _places(factor: Factor, label: int, n_classes: int) -> Floats:
    shift = 0 if factor.is_time else LANES * ((label + 0.5) / n_classes - 0.5)
    return factor.places[factor.codes] + shift


def _faint_samples(
    axes: Axes, x: Floats, y: Floats, owners: Ints, factor: Factor, colour: str
) -> None:
    many = len(x) > MOST_POINTS / 10
    axes.plot(x, y, "o", color=colour, alpha=0.25, markersize=2.5, mew=0, rasterized=many)
    if factor.is_time:
        paths = [
            _visit_means(x[owners == owner], y[owners == owner]) for owner in np.unique(owners)
        ]
        lines = [np.column_stack(path) for path in paths]
        axes.add_collection(
            LineCollection(lines, colors=colour, alpha=0.2, linewidths=0.7, rasterized=many)
        )


def _means(x: Floats, y: Floats, factor: Factor) -> tuple[Floats, Floats]:
    return bin_means(x, y, TREND_BINS)[:2] if factor.kind == TREND else _visit_means(x, y)


def _visit_means(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    places, visit = np.unique(x, return_inverse=True)
    return places, np.bincount(visit, y) / np.bincount(visit)


def _name_levels(axes: Axes, factor: Factor) -> None:
    """A trend names its ends. Visits that lie too close to the last one named go without."""
    span, places = np.ptp(factor.places), factor.places
    named = [0, len(places) - 1]
    if factor.kind != TREND:
        named = [0]
        for level in range(1, len(places)):
            if not factor.is_time or places[level] - places[named[-1]] >= span / 12:
                named.append(level)
    letters = max(LETTERS_ON_AN_AXIS // len(named), 3)
    axes.set_xticks(places[named], [shorten(str(factor.levels[i]), letters) for i in named])
    margin = 0.12 * span if factor.is_time else 0.5
    axes.set_xlim(places[0] - margin, places[-1] + margin)
