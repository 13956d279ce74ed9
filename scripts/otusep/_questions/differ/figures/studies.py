"""Several studies: each one's effects beside the pooled ones."""

import math
from typing import Any

import numpy as np

from otusep._base.intervals import normal_quantile
from otusep._base.records import Floats, Ints
from otusep._drawing.heatmap import EMPTY, MARK, diverging, heatmap
from otusep._drawing.marks import intervals, span_of
from otusep._drawing.plate import Key, Plate
from otusep._drawing.style import BLUE, GREY, RED, dots
from otusep._drawing.view import ModelView
from otusep._questions.differ.figures.shown import (
    Names,
    direction,
    effect_unit,
    findings_of,
    leaders,
)
from otusep._questions.differ.findings import Findings

STUDY, POOLED = dots(BLUE, "s", 3), dots(RED, "D", 4)


def _names(model: ModelView) -> list[str]:
    return [*model.level_labels("study", model.facts.studies), "pooled"]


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


def _table(model: ModelView, findings: Findings, columns: Ints) -> dict[str, Any]:
    """Make a row for each OTU in each study, and one that names none for the pooled effect."""
    rows, (own, se) = findings.surest(columns), _by_study(model, findings, columns)
    margin, count = _margins(model, se), len(model.facts.studies) + 1
    return {
        "otu": np.repeat(findings.otus[columns], count),
        "contrast": np.repeat([findings.comparisons[row].contrast for row in rows], count),
        "study": [*model.facts.studies, ""] * len(columns),
        "effect": np.c_[own, findings.effect[rows, columns]].ravel(),
        "ci_low": np.c_[own - margin, findings.ci_low[rows, columns]].ravel(),
        "ci_high": np.c_[own + margin, findings.ci_high[rows, columns]].ravel(),
    }


def _estimates(table: dict[str, Any], count: int) -> list[Floats]:
    """Give the effects and their limits, each as (OTUs, studies and pooled)."""
    return [table[name].reshape(count, -1) for name in ("effect", "ci_low", "ci_high")]


def forest(model: ModelView) -> Plate | None:
    if not model.tables["studies"]:
        return None
    test, studies, spreads = findings_of(model), _names(model), _heterogeneity(model)
    columns, words = leaders(model, test, 3, 3 * int(np.clip(40 // len(studies), 1, 3)))
    if not len(columns):
        return None
    names, headings = Names(model), []
    for row, column in zip(test.surest(columns), columns, strict=True):
        otu, compared, notes = test.otus[column], test.comparisons[row], []
        if math.isfinite(test.q[row, column]):
            notes.append(f"q = {test.q[row, column]:.2g}")
        if spread := spreads.get((otu, compared.contrast)):
            notes.append(f"I² = {float(spread):.0%}")
        lines = [model.labels[otu], names.whole(compared), ", ".join(notes)]
        headings.append("\n".join(filter(None, lines)))
    keys: list[Key] = [(f"a study, with its {model.level} interval", STUDY), ("pooled", POOLED)]
    table = _table(model, test, columns)
    plate = Plate(f"Effects in each study: {words}", table, keys)
    x = f"{effect_unit(model)}\nright of zero: {direction(model)}"
    panels, y = plate.rows(studies, headings, x, least=1.3), np.arange(len(studies))
    for axes, *own in zip(panels, *_estimates(table, len(columns)), strict=True):
        axes.set_xlim(span_of(*own))
        axes.axvline(0, color=GREY, linewidth=0.6)
        for rows, look in ((y[:-1], STUDY), (y[-1:], POOLED)):
            effect, low, high = (values[rows] for values in own)
            intervals(axes, effect, low, high, rows, look)
    return plate


def by_study(model: ModelView) -> Plate | None:
    if not model.tables["studies"]:
        return None
    test = findings_of(model)
    columns, words = leaders(model, test, 15, 40)
    if not len(columns):
        return None
    table, names = _table(model, test, columns), Names(model)
    effect, low, high = _estimates(table, len(columns))
    compared = [names.whole(test.comparisons[row]) for row in test.surest(columns)]
    rows = [model.labels[otu] for otu in test.otus[columns].tolist()]
    if len(test.comparisons) > 1:
        rows = [f"{row}: {own}" for row, own in zip(rows, compared, strict=True)]
    else:
        words += f"; {compared[0]}"
    keys: list[Key] = [
        (f"{model.level} interval leaves out zero", MARK),
        ("no estimate", dots(EMPTY, "s", 6)),
    ]
    plate, colours = Plate(f"Effects by study: {words}", table, keys), diverging(effect)
    heatmap(plate, effect, rows, colours, columns=_names(model), marks=[(low * high > 0, MARK)])
    plate.colour_scale(colours, f"{effect_unit(model)}\nred: {direction(model)}")
    return plate
