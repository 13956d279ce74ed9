"""Single OTUs' abundances as they were observed, zeros and all, set against the outcome."""

import numpy as np

from otusep._base.records import Ints
from otusep._drawing.labels import part
from otusep._drawing.shapes import MOST_SHAPES, boxes, lanes, spread
from otusep._drawing.sheet import (
    AXIS,
    MOST_ROWS,
    Sheet,
    bars,
    name_rows,
    swatch,
    widest,
)
from otusep._drawing.trends import abundance_marks, abundance_unit, against_outcome, log_shares
from otusep._drawing.view import ModelView
from otusep._questions.differ.figures.effects import findings_of


def found(model: ModelView) -> Sheet | None:
    """Over time, all visits pooled would hide the change; the time course shows it."""
    findings = findings_of(model)
    columns, what = model.tested(findings.otus[: findings.n_found]), f"found {model.noun}"
    if not len(columns) or model.over_time:
        return None
    draw = _by_class if model.kind in ("classes", "ordered") else against_outcome
    return draw(model, columns, what)


def _by_class(model: ModelView, columns: Ints, what: str) -> Sheet:
    """How often each is detected, and how abundant it is where it is."""
    palette = model.palette
    count = min(len(columns), MOST_ROWS, max(2, MOST_SHAPES // 3 // len(palette)))
    logs, names = log_shares(model, columns[:count]), model.tested_labels(columns[:count])
    y, lane, row_height = lanes(count, len(palette))
    left, height = widest(names) + 0.1, count * row_height
    keys = list(zip(model.sized_class_labels, map(swatch, palette), strict=True))
    title = f"Abundance by {model.grouping}: {part(count, len(columns), what)}"
    sheet = Sheet(title, left + 6.1, height + AXIS, keys)
    seen = sheet.panel(left, 0, 1.7, height, "detected in (% of samples)")
    unit = f"where detected: {abundance_unit(model)} (log scale)"
    amount = sheet.panel(left + 2.1, 0, 3.8, height, unit)
    name_rows(seen, names)
    name_rows(amount, [], count)
    for c, colour in enumerate(palette):
        own = logs[model.design.labels == c]
        bars(seen, 0, 100 * np.isfinite(own).mean(axis=0), y[c], lane, facecolors=colour)
        spread(amount, boxes, own, y[c], lane, colour)
    seen.set(xlim=(0, 100), xticks=[0, 50, 100])
    amount.set_xlim(np.nanmin(logs) - 0.1, np.nanmax(logs) + 0.1)
    amount.set_xticks(*abundance_marks(model, *amount.get_xlim()))
    for axes in (seen, amount):
        axes.grid(axis="x")
    return sheet
