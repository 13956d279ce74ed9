"""Which taxa differ: the leading OTUs' effects with their intervals."""

from itertools import combinations

import numpy as np
from matplotlib.axes import Axes

from otusep._base.records import Ints
from otusep._base.wording import counted
from otusep._drawing.labels import part
from otusep._drawing.sheet import (
    AXIS,
    ROW,
    Key,
    Sheet,
    fitted,
    intervals,
    name_rows,
    widest,
    write_beside,
)
from otusep._drawing.style import BLUE, GREY, dots
from otusep._drawing.view import ModelView
from otusep._questions.differ.answer import surest_first

FEWEST, MOST = 10, 20  # rows
MOST_PANELS = 3  # with more comparisons, each OTU shows only its surest
FOUND, NOT_FOUND = dots(BLUE, size=5.5), dots(GREY, size=5.5, markerfacecolor="white")


def leaders(model: ModelView, fewest: int, most: int) -> tuple[Ints, str]:
    """The found OTUs, filled up with runners-up, and a few words that say what they are."""
    found, order = model.tested(model.differences.verdict.found), surest_first(model.test)
    others = order[np.isfinite(model.test.effect[:, order]).any(axis=0) & ~np.isin(order, found)]
    columns = np.concatenate([found[:most], others[: max(0, fewest - len(found))]])
    if len(found):
        words = part(min(len(found), most), len(found), f"found {model.noun}")
        return columns, words + f", and the next {len(columns) - len(found)}" * (
            len(columns) > len(found)
        )
    shown = counted(len(columns), model.noun)
    if model.test.not_tested:
        return columns, f"not tested; the {shown} with the largest effect"
    return columns, f"none found; the {shown} with the smallest p"


def comparisons(model: ModelView) -> list[str]:
    """A short name for each row of the test that has effects."""
    if model.kind != "classes":
        return [model.outcome_name]
    return [f"{b} vs {a}" for a, b in combinations(model.class_labels, 2)]


def surest(model: ModelView, columns: Ints) -> Ints:
    """For each of these OTUs, the comparison with the smallest p, or else the largest effect."""
    rows = slice(len(comparisons(model)))
    return np.lexsort(
        (-np.abs(model.test.effect[rows, columns]), model.test.p[rows, columns]), axis=0
    )[0]


def direction(model: ModelView) -> str:
    """What a positive effect means."""
    if model.kind != "classes":
        return f"rises with {model.scale}"
    if len(model.class_labels) > 2:
        return "higher in the class named first"
    return "higher in {1} than in {0}".format(*model.class_labels)


def effects(model: ModelView) -> Sheet | None:
    columns, words = leaders(model, FEWEST, MOST)
    if not len(columns):
        return None
    test, names, compared = model.test, model.tested_labels(columns), comparisons(model)
    notes = [f"{q:.2g}".replace("nan", "–") for q in np.fmin.reduce(test.q[:, columns])]
    if 1 < len(compared) <= MOST_PANELS:
        width, shown = 2.1, {name: np.full(len(columns), c) for c, name in enumerate(compared)}
    else:
        width, shown = 4.4, {f"right of zero: {direction(model)}": surest(model, columns)}
    which = [compared[c] for c in surest(model, columns)] * (len(compared) > MOST_PANELS)

    keys: list[Key] = [
        ("found" + " in this comparison" * (len(compared) > 1), FOUND),
        ("not found", NOT_FOUND),
    ]
    keys = [*keys * (not test.not_tested), (f"{model.level} interval", {"color": GREY})]
    left, height, across = widest(names) + 0.1, ROW * len(columns), width + 0.25
    right = 0.6 + widest(which) + 0.1
    sheet = Sheet(
        f"Effects: {words}", left + len(shown) * across + right, 0.25 + height + AXIS, keys
    )
    panels = []
    for place, (title, rows) in enumerate(shown.items()):
        axes = sheet.panel(left + place * across, 0.25, width, height, test.effect_unit)
        axes.set_title(fitted(title, width))
        name_rows(axes, [] if place else names, len(names))
        _draw(axes, model, rows, columns)
        panels.append(axes)
    limits = [limit for axes in panels for limit in axes.get_xlim()]
    for axes in panels:
        axes.set_xlim(min(limits), max(limits))
    if not test.not_tested:
        write_beside(panels[-1], ["q", *notes], right=True, first=-1)
    if which:
        write_beside(panels[-1], ["surest comparison", *which], right=True, first=-1, gap=0.75)
    return sheet


def _draw(axes: Axes, model: ModelView, rows: Ints, columns: Ints) -> None:
    test = model.test
    axes.axvline(0, color=GREY, linewidth=0.8)
    for found, look in ((True, FOUND), (False, NOT_FOUND)):
        at = np.flatnonzero(test.found[rows, columns] == found)
        own = (values[rows[at], columns[at]] for values in (test.effect, test.ci_low, test.ci_high))
        effect, low, high = own
        intervals(axes, effect, low, high, at, look)
    axes.locator_params("x", nbins=6)
