"""A map of the samples by all their taxa, and their diversity."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from otusep._base.names import is_number
from otusep._base.records import Floats
from otusep._drawing.labels import shorten
from otusep._drawing.shapes import MOST_POINTS, boxes, lanes, spread
from otusep._drawing.sheet import AXIS, Key, Sheet, fitted, name_rows, swatch, widest
from otusep._drawing.style import BLUE, class_dots, colours, shades
from otusep._drawing.view import ModelView
from otusep._model.design import Design
from otusep._model.factor import TREND
from otusep._questions.community.result import Community
from otusep._questions.community.wording import r2_and_p

SIDE = 3.6  # of the map, in inches


def ordination(model: ModelView) -> Sheet | None:
    """Draw the samples' map, coloured by the outcome and by the second factor or the study."""
    result = _result(model)
    if not result:
        return None
    colourings = list(_colourings(model))
    keys: list[Key] = [key for _, _, own in colourings for key in own]
    title = f"Bray–Curtis ordination of all {model.nouns}"
    sheet = Sheet(title, 0.7 + len(colourings) * (SIDE + 0.4), SIDE + 0.25 + AXIS, keys)
    x, y = (f"axis {i} ({share:.0%})" for i, share in enumerate(result.explained, 1))
    small: dict[str, Any] = {
        "markersize": 5 if len(result.axes) < 200 else 3.5,
        "alpha": 0.75,
        "markeredgewidth": 0,
    }
    for place, (heading, codes, own) in enumerate(colourings):
        axes = sheet.panel(0.7 + place * (SIDE + 0.4), 0.25, SIDE, SIDE, x, y * (place == 0))
        axes.set_title(fitted(heading, SIDE))
        for code, (_, look) in enumerate(own):
            points = result.axes[(codes == code) & np.isfinite(result.axes[:, 0])]
            axes.plot(*points.T, **{**look, **small})
            if len(points):
                centre = {"markersize": 11, "markeredgecolor": "black", "zorder": 3}
                axes.plot(*points.mean(axis=0), **{**look, **centre})
        axes.set_aspect("equal", "datalim")
        axes.locator_params(nbins=5)
        axes.tick_params(labelleft=place == 0)
    return sheet


def _colourings(model: ModelView) -> Iterator[tuple[str, NDArray[np.int64], list[Key]]]:
    """Give each panel's heading, each sample's group, and the groups' keys."""
    design, result = _design(model), model.answers["community"].detail
    row = result.overall("bray_curtis")[-1]  # the outcome's, or with one class the change
    test = r2_and_p(row)
    names, palette = _classes(design)
    if len(names) > 1 or not design.factor:
        keys: list[Key] = list(zip(names, class_dots(palette), strict=True))
        yield f"By {shorten(design.outcome.name, 14)}; {test}", design.labels, keys
    if factor := design.factor:
        codes, levels = factor.codes, factor.levels.tolist()
        if factor.kind == TREND:
            codes, levels = (3 * factor.progress).astype(int).clip(0, 2), ["early", "mid", "late"]
        name = shorten(factor.name, 14)
        heading = f"By {name}; {test}" if len(names) == 1 else f"By {name}"
        yield heading, codes, _other_keys([f"{name} {level}" for level in levels])
    elif design.studies is not None:
        yield "By study", design.studies, _other_keys(model.facts.studies)


def _other_keys(names: list[str]) -> list[Key]:
    looks = class_dots(shades(len(names)))
    return [(shorten(n, 30), {**look, "marker": "h"}) for n, look in zip(names, looks, strict=True)]


def diversity(model: ModelView) -> Sheet | None:
    """Draw diversity by class, in a row for each second level or study, or else along an axis."""
    result = _result(model)
    if not result:
        return None
    design = _design(model)
    names, palette = _classes(design)
    title = "Diversity" + (f" at {result.depth:,.0f} reads" if np.isfinite(result.depth) else "")
    measures = {"Shannon diversity": result.shannon, f"{model.nouns} seen": result.richness}
    if design.factor and design.factor.kind == TREND:
        times = design.factor.places[design.factor.codes]
        dated = not is_number(str(design.factor.levels[-1]))
        along = f"days since the first {design.factor.name}" if dated else design.factor.name
        return _along(title, measures, times - times.min() * dated, along, design)
    if design.outcome.kind in ("continuous", "survival"):
        return _along(title, measures, design.outcome.values, design.outcome.name, design)

    codes, levels = np.zeros_like(design.labels), [""]
    if design.factor:
        codes = design.factor.codes
        levels = [f"{design.factor.name} {level}" for level in design.factor.levels]
    elif design.studies is not None:
        codes, levels = design.studies, model.facts.studies
    levels = [shorten(level, 30) for level in levels]
    y, lane, row_height = lanes(len(levels), len(names))
    left, height = widest(levels) + 0.1, len(levels) * row_height
    keys = list(zip(names, map(swatch, palette), strict=True))
    sheet = Sheet(title, left + 6.3, height + AXIS, keys)
    for place, (label, values) in enumerate(measures.items()):
        axes = sheet.panel(left + 3.3 * place, 0, 2.9, height, label)
        name_rows(axes, [] if place else levels, len(levels))
        by_level = np.where(codes[:, None] == np.arange(len(levels)), values[:, None], np.nan)
        for c, colour in enumerate(palette):
            spread(axes, boxes, by_level[design.labels == c], y[c], lane, colour)
        axes.grid(axis="x")
        axes.locator_params("x", nbins=6)
    return sheet


def _along(title: str, measures: dict[str, Floats], x: Floats, name: str, design: Design) -> Sheet:
    names, palette = _classes(design)
    looks = class_dots(palette, 4)
    sheet = Sheet(title, 7.2, 2.4 + AXIS, list(zip(names, looks, strict=True)) * (len(names) > 1))
    for place, (label, values) in enumerate(measures.items()):
        axes: Axes = sheet.panel(0.7 + 3.6 * place, 0, 2.8, 2.4, name, label)
        for c, look in enumerate(looks):
            own = design.labels == c
            many = len(x) > MOST_POINTS
            axes.plot(x[own], values[own], alpha=0.7, markeredgewidth=0, rasterized=many, **look)
        axes.locator_params(nbins=5)
    return sheet


def _result(model: ModelView) -> Community | None:
    answer = model.answers.get("community")
    return answer.detail if answer else None


def _design(model: ModelView) -> Design:
    return model.design.origin or model.design


def _classes(design: Design) -> tuple[list[str], list[str]]:
    """Give the classes' names with their sizes, and their colours."""
    sizes = design.outcome.sizes
    names = [f"{shorten(name, 30)} (n = {size:,})" for name, size in sizes.items()]
    palette = (colours if design.outcome.kind == "classes" else shades)(len(names))
    return names, palette if len(names) > 1 else [BLUE]


FIGURES = {"ordination": ordination, "diversity": diversity}
