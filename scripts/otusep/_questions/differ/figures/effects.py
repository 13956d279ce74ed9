"""Which taxa differ: the leading OTUs' effects with their intervals."""

import numpy as np
from matplotlib.axes import Axes

from otusep._base.records import Ints
from otusep._base.wording import counted
from otusep._drawing.labels import part, shorten
from otusep._drawing.sheet import (
    AXIS,
    ROW,
    Key,
    Sheet,
    intervals,
    name_rows,
    two_lines,
    widest,
    write_beside,
)
from otusep._drawing.style import BLUE, GREY, dots
from otusep._drawing.view import ModelView, as_columns
from otusep._questions.differ.findings import Findings

FEWEST, MOST = 10, 20  # rows
MOST_PANELS = 3  # with more comparisons, each OTU shows only its surest
FOUND, NOT_FOUND = dots(BLUE, size=5.5), dots(GREY, size=5.5, markerfacecolor="white")


def findings_of(model: ModelView, every_term: bool = True) -> Findings:
    """Or only of the first term, which gives the verdict."""
    rows = model.tables["associations"]
    if not every_term:
        rows = [row for row in rows if row["term"] == rows[0]["term"]]
    return Findings.of(as_columns(rows), model.design)


def effect_unit(model: ModelView) -> str:
    return model.answers["differ"].detail.verdict.effect_unit


def leaders(findings: Findings, noun: str, fewest: int, most: int) -> tuple[Ints, str]:
    """The found OTUs, filled up with runners-up, and a few words that say what they are."""
    n_found = findings.n_found
    others = n_found + np.flatnonzero(np.isfinite(findings.effect[:, n_found:]).any(axis=0))
    others = others[: max(0, fewest - n_found)]
    columns = np.concatenate([np.arange(min(n_found, most)), others])
    if n_found:
        words = part(min(n_found, most), n_found, f"found {noun}")
        return columns, words + f", and the next {len(others)}" * bool(len(others))
    shown = counted(len(columns), noun)
    if not findings.tested:
        return columns, f"not tested; the {shown} with the largest effect"
    return columns, f"none found; the {shown} with the smallest p"


def direction(findings: Findings) -> str:
    """What a positive effect means."""
    first, *others = findings.comparisons
    if others and first.term == "change":
        return "a rise"
    return "higher in the class named first" if others else shorten(first.up, 70)


def effects(model: ModelView) -> Sheet | None:
    findings = findings_of(model, every_term=False)
    columns, words = leaders(findings, model.noun, FEWEST, MOST)
    if not len(columns):
        return None
    names = [model.labels[otu] for otu in findings.otus[columns].tolist()]
    compared = [shorten(each.name, 64) for each in findings.comparisons]
    if 1 < len(compared) <= MOST_PANELS:
        width, shown = 2.0, [(name, np.full(len(columns), c)) for c, name in enumerate(compared)]
    else:
        width, shown = 4.4, [(f"right of zero: {direction(findings)}", findings.surest(columns))]
    which = [compared[c] for c in findings.surest(columns)] * (len(compared) > MOST_PANELS)

    keys: list[Key] = [
        ("found" + " in this comparison" * (len(compared) > 1), FOUND),
        ("not found", NOT_FOUND),
    ]
    keys = [*keys * findings.tested, (f"{model.level} interval", {"color": GREY})]
    left, top, height, across = widest(names) + 0.1, 0.4, ROW * len(columns), width + 0.75
    size = left + len(shown) * across + widest(which) + 0.1, top + height + AXIS
    sheet = Sheet(f"Effects: {words}", *size, keys)
    limits = _limits(findings, np.array([rows for _, rows in shown]), columns)
    for place, (title, rows) in enumerate(shown):
        axes = sheet.panel(left + place * across, top, width, height, effect_unit(model))
        axes.set_title(two_lines(title, width))
        name_rows(axes, [] if place else names, len(names))
        axes.set_xlim(limits)
        _draw(axes, findings, rows, columns)
        if findings.tested:
            notes = [f"{q:.2g}".replace("nan", "–") for q in findings.q[rows, columns]]
            write_beside(axes, ["q", *notes], right=True, first=-1)
    if which:
        write_beside(axes, ["surest comparison", *which], right=True, first=-1, gap=0.75)
    return sheet


def _limits(findings: Findings, rows: Ints, columns: Ints) -> tuple[float, float]:
    """Of all panels, with zero between them."""
    values = np.array([findings.effect, findings.ci_low, findings.ci_high])[:, rows, columns]
    values = np.append(values[np.isfinite(values)], 0)
    pad = 0.06 * np.ptp(values) or 1
    return values.min() - pad, values.max() + pad


def _draw(axes: Axes, findings: Findings, rows: Ints, columns: Ints) -> None:
    axes.axvline(0, color=GREY, linewidth=0.8)
    for found, look in ((True, FOUND), (False, NOT_FOUND)):
        at = np.flatnonzero(findings.found[rows, columns] == found)
        cells = rows[at], columns[at]
        low, high = findings.ci_low[cells], findings.ci_high[cells]
        intervals(axes, findings.effect[cells], low, high, at, look)
    axes.locator_params("x", nbins=6)
