"""Several studies: each one's effects beside the pooled ones."""

import math

import numpy as np
from matplotlib import colormaps

from otusep._base.intervals import normal_quantile
from otusep._base.records import Floats, Ints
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
from otusep._questions.differ.figures.effects import direction, effect_unit, findings_of, leaders
from otusep._questions.differ.findings import Findings

STUDY, POOLED = dots(BLUE, "s", 4), dots(RED, "D", 5.5)


def _names(model: ModelView) -> list[str]:
    return distinct(shorten(name, 24) for name in model.facts.studies)


def _margins(model: ModelView, se: Floats) -> Floats:
    return normal_quantile(model.summary.confidence) * se


def _by_study(model: ModelView, findings: Findings, columns: Ints) -> tuple[Floats, Floats]:
    """Each OTU's effects and SEs in its surest comparison, as (OTUs, studies)."""
    contrasts = [findings.comparisons[c].contrast for c in findings.surest(columns)]
    row_of = {key: j for j, key in enumerate(zip(findings.otus[columns], contrasts, strict=True))}
    effect, se = np.full((2, len(columns), len(model.facts.studies)), np.nan)
    for row in model.tables["studies"]:
        if (key := (row["otu"], row["contrast"])) in row_of:
            cell = row_of[key], model.facts.studies.index(row["study"])
            effect[cell], se[cell] = float(row["effect"]), float(row["se"] or "nan")
    return effect, se


def _heterogeneity(model: ModelView) -> dict[tuple[str, str], str]:
    """I² by OTU and contrast."""
    rows = model.tables["associations"]
    return {(row["otu"], row["contrast"]): row["i2"] for row in rows if row.get("i2")}


def forest(model: ModelView) -> Sheet | None:
    if not model.tables["studies"]:
        return None
    test, names, spreads = findings_of(model), [*_names(model), "pooled"], _heterogeneity(model)
    compared = test.comparisons
    most = 3 * int(np.clip(40 // len(names), 1, 3))
    columns, words = leaders(test, model.noun, 3, most)
    if not len(columns):
        return None
    level = model.level
    keys: list[Key] = [(f"a study, with its {level} interval", STUDY), ("pooled", POOLED)]
    keys.append((f"right of zero: {direction(test)}", dots(GREY, ">")))
    left, width, height = widest(names) + 0.1, 2.7, 0.17 * len(names)
    across, down = width + 0.3, height + 0.9
    size = left + min(3, len(columns)) * across, math.ceil(len(columns) / 3) * down + 0.15
    sheet = Sheet(f"Effects in each study: {words}", *size, keys)
    effects, errors = _by_study(model, test, columns)
    for place, (c, j) in enumerate(zip(test.surest(columns), columns, strict=True)):
        row, column = divmod(place, 3)
        unit = effect_unit(model) * (place + 3 >= len(columns))
        axes = sheet.panel(left + column * across, 0.55 + row * down, width, height, unit)
        notes = [fitted(compared[c].name, 1.3)] * (len(compared) > 1)
        notes += [f"q = {test.q[c, j]:.2g}"] * math.isfinite(test.q[c, j])
        if spread := spreads.get((test.otus[j], compared[c].contrast)):
            notes.append(f"I² = {float(spread):.0%}")
        axes.set_title(f"{two_lines(model.labels[test.otus[j]], width)}\n{', '.join(notes)}")
        name_rows(axes, [] if column else names, len(names))
        axes.axvline(0, color=GREY, linewidth=0.8)
        own, margin = effects[place], _margins(model, errors[place])
        intervals(axes, own, own - margin, own + margin, np.arange(len(own)), STUDY)
        intervals(axes, test.effect[c, j], test.ci_low[c, j], test.ci_high[c, j], len(own), POOLED)
        axes.locator_params("x", nbins=4)
    return sheet


def heatmap(model: ModelView) -> Sheet | None:
    if not model.tables["studies"]:
        return None
    test = findings_of(model)
    columns, words = leaders(test, model.noun, 15, 40)
    if not len(columns):
        return None
    rows, names = test.surest(columns), [model.labels[otu] for otu in test.otus[columns].tolist()]
    compared = [shorten(each.name, 56) for each in test.comparisons]
    own, se = _by_study(model, test, columns)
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
    keys.append((f"red: {direction(test)}", dots("#C43C3C", "s", 9)))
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
    bar.set_xlabel(fitted(effect_unit(model), 3.7))
    bar.locator_params("x", nbins=4)
    return sheet
