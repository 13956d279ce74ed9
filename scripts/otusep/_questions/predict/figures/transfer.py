"""How the predictor does in a study that it was not trained on."""

import math

import numpy as np

from otusep._drawing.labels import capital, distinct, shorten
from otusep._drawing.sheet import (
    AXIS,
    Key,
    Sheet,
    intervals,
    name_rows,
    widest,
    write_beside,
)
from otusep._drawing.style import BASELINE, BLUE, RED, dots
from otusep._drawing.view import ModelView, numbers

STUDY = dots(BLUE, "s", 4)


def transfer(model: ModelView) -> Sheet | None:
    rows = model.tables["transfer"]
    auc, low, high = (numbers(rows, column) for column in ("auc", "ci_low", "ci_high"))
    if np.isnan(auc).all():
        return None
    studies = distinct(shorten(row["study"], 24) for row in rows)
    names = [f"{s} (n = {int(row['n_samples']):,})" for s, row in zip(studies, rows, strict=True)]
    mixed = model.summary.predictor_auc
    keys: list[Key] = [(f"the study left out, with its {model.level} interval", STUDY)]
    if math.isfinite(mixed):
        keys.append((f"folds that mix the studies: {mixed:.3f}", {"color": RED}))
    left, height = widest(names) + 0.1, 0.28 * len(rows)
    title = f"{capital(model.measure)} in each study, of the predictor trained on the others"
    sheet = Sheet(title, left + 5.3, height + AXIS, [*keys, ("chance", BASELINE)])
    axes = sheet.panel(left, 0, 4.7, height, model.measure)
    name_rows(axes, names)
    axes.axvline(0.5, **BASELINE)
    axes.axvline(mixed, color=RED, linewidth=1)
    intervals(axes, auc, low, high, np.arange(len(rows)), STUDY)
    axes.set_xlim(np.nanmin([0.5, *low, *auc]) - 0.02, 1.005)
    write_beside(axes, [f"{value:.3f}".replace("nan", "–") for value in auc], right=True)
    return sheet
