"""Several studies: each one's effects beside the pooled ones."""

import math
from statistics import NormalDist

import numpy as np
from matplotlib import colormaps

from otusep._base.records import Floats
from otusep._drawing.labels import distinct, shorten
from otusep._drawing.sheet import (
    AXIS,
    ROW,
    Key,
    Sheet,
    fitted,
    intervals,
    name_rows,
    two_lines,
    widest,
    write_beside,
)
from otusep._drawing.style import BLUE, GREY, INK, PALE, RED, dots
from otusep._drawing.view import ModelView
from otusep._questions.differ.figures.effects import comparisons, direction, leaders, surest
from otusep._questions.differ.pooling import Pooled

STUDY, POOLED = dots(BLUE, "s", 4), dots(RED, "D", 5.5)


def _names(model: ModelView) -> list[str]:
    return distinct(shorten(name, 24) for name in model.facts.studies)


def _margins(model: ModelView, se: Floats) -> Floats:
    return NormalDist().inv_cdf((1 + model.summary.confidence) / 2) * se


def forest(model: ModelView) -> Sheet | None:
    if not isinstance(test := model.test, Pooled):
        return None
    names, compared = [*_names(model), "pooled"], comparisons(model)
    most = 3 * int(np.clip(40 // len(names), 1, 3))
    columns, words = leaders(model, 3, most)
    if not len(columns):
        return None
    level = model.level
    keys: list[Key] = [(f"a study, with its {level} interval", STUDY), ("pooled", POOLED)]
    keys.append((f"right of zero: {direction(model)}", dots(GREY, ">")))
    left, width, height = widest(names) + 0.1, 2.7, 0.17 * len(names)
    across, down = width + 0.3, height + 0.9
    size = left + min(3, len(columns)) * across, math.ceil(len(columns) / 3) * down + 0.15
    sheet = Sheet(f"Effects in each study: {words}", *size, keys)
    headings = zip(surest(model, columns), columns, model.tested_labels(columns), strict=True)
    for place, (c, j, label) in enumerate(headings):
        row, column = divmod(place, 3)
        unit = test.effect_unit * (place + 3 >= len(columns))
        axes = sheet.panel(left + column * across, 0.55 + row * down, width, height, unit)
        notes = [fitted(compared[c], 1.3)] * (len(compared) > 1)
        notes += [f"q = {test.q[c, j]:.2g}"] * math.isfinite(test.q[c, j])
        notes += [f"I² = {test.i2[c, j]:.0%}"] * math.isfinite(test.i2[c, j])
        axes.set_title(f"{two_lines(label, width)}\n{', '.join(notes)}")
        name_rows(axes, [] if column else names, len(names))
        axes.axvline(0, color=GREY, linewidth=0.8)
        own, margin = test.study_effect[:, c, j], _margins(model, test.study_se[:, c, j])
        intervals(axes, own, own - margin, own + margin, np.arange(len(own)), STUDY)
        intervals(axes, test.effect[c, j], test.ci_low[c, j], test.ci_high[c, j], len(own), POOLED)
        axes.locator_params("x", nbins=4)
    return sheet


def heatmap(model: ModelView) -> Sheet | None:
    if not isinstance(test := model.test, Pooled):
        return None
    columns, words = leaders(model, 15, 40)
    if not len(columns):
        return None
    rows, names, compared = surest(model, columns), model.tested_labels(columns), comparisons(model)
    own, se = test.study_effect[:, rows, columns].T, test.study_se[:, rows, columns].T
    cells, studies = np.c_[own, test.effect[rows, columns]], [*_names(model), "pooled"]
    sure = np.c_[np.abs(own) > _margins(model, se), (test.ci_low * test.ci_high)[rows, columns] > 0]
    which = [compared[c] for c in rows] * (len(compared) > 1)

    upright = widest(studies) > 0.6 or len(studies) > 8
    cell, top = (0.3, widest(studies) + 0.15) if upright else (0.65, 0.25)
    left, width, height = widest(names) + 0.1, cell * len(studies), ROW * len(names)
    mark = dots("white", size=4.5, markeredgecolor=INK, markeredgewidth=0.7)
    keys: list[Key] = [
        (f"{model.level} interval leaves out zero", mark),
        ("no estimate", dots(PALE, "s", 9)),
    ]
    keys.append((f"red: {direction(model)}", dots("#C43C3C", "s", 9)))
    size = left + max(width + widest(which) + 0.2, 3.7), top + height + 0.3 + AXIS
    sheet = Sheet(f"Effects by study: {words}", *size, keys)
    axes = sheet.panel(left, top, width, height)
    limit = float(np.nanquantile(np.abs(cells), 0.95)) or 1.0
    colours = colormaps["RdBu_r"].with_extremes(bad=PALE)
    image = axes.imshow(
        cells, colours, vmin=-limit, vmax=limit, aspect="auto", interpolation="none"
    )
    axes.plot(*np.nonzero(sure)[::-1], **mark)
    axes.axvline(len(studies) - 1.5, color="white", linewidth=4)
    axes.set_axis_off()
    write_beside(axes, names)
    write_beside(axes, which, right=True)
    for column, name in enumerate(studies):
        axes.text(column, -0.75, name, ha="center", va="bottom", rotation=90 * upright)
    bar = sheet.panel(left, top + height + 0.15, 3.4, 0.13)
    sheet.figure.colorbar(image, cax=bar, orientation="horizontal", extend="both")
    bar.set_xlabel(fitted(test.effect_unit, 3.7))
    bar.locator_params("x", nbins=4)
    return sheet
