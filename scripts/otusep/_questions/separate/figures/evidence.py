"""Whether the selection can be trusted: the permutation null and the bootstrap's stability."""

from typing import Any

import numpy as np

from otusep._base.wording import counted
from otusep._drawing.sheet import (
    AXIS,
    ROW,
    Key,
    Sheet,
    bars,
    log_x,
    name_rows,
    segments,
    swatch,
    widest,
)
from otusep._drawing.style import BLUE, GREY, INK, PALE, RED, dots
from otusep._drawing.view import ModelView, numbers, of_screened
from otusep._questions.separate.figures.ranked import (
    named_count,
)


@of_screened
def permutation(model: ModelView) -> Sheet | None:
    if not model.tables["permutations"]:
        return None
    summary, drawn = model.summary, model.tables["permutations"]
    null = numbers(drawn, "separability") - numbers(drawn, "baseline")
    line: dict[str, Any] = {"color": RED, "linewidth": 2}
    keys: list[Key] = [(counted(len(null), "permutation"), swatch(PALE)), ("observed", line)]
    title = f"The selected set beside what chance alone gives: p = {summary.p_separability:.2g}"
    sheet = Sheet(title, 6, 2.4 + AXIS, keys)
    axes = sheet.panel(0.7, 0, 5.1, 2.4, "gain: S − baseline", "permutations")
    limits = (null.min(), max(null.max(), null.min() + 0.002))
    bins = int(np.clip(1.5 * np.sqrt(len(null)), 5, 40))
    axes.stairs(*np.histogram(null, bins, limits), fill=True, color=PALE)
    axes.axvline(summary.gain, **line)
    axes.use_sticky_edges = False
    axes.set_ylim(bottom=0)
    axes.locator_params("x", nbins=6)
    axes.locator_params("y", nbins=5, integer=True)
    return sheet


@of_screened
def stability(model: ModelView) -> Sheet | None:
    frequency = numbers(model.tables["ranking"], "selection_frequency")
    if np.isnan(frequency).all():
        return None
    m = len(frequency)
    # The selected OTUs, then those of the others that replicates selected most often.
    priority = np.where(np.arange(m) < model.summary.k, np.inf, frequency)
    shown = np.sort(np.argsort(-priority, kind="stable")[: named_count(model.summary.k, m)])
    rows, at = [model.tables["ranking"][i] for i in shown], np.arange(len(shown))
    names = [model.labels[row["otu"]] for row in rows]
    fill = np.where(shown < model.summary.k, BLUE, PALE).tolist()
    observed = dots(INK, size=4)
    keys: list[Key] = [
        ("selected", swatch(BLUE)),
        ("not selected", swatch(PALE)),
        ("observed rank", observed),
        (f"{model.level} of its ranks", {"color": GREY, "linewidth": 2}),
    ]
    left, height = widest(names) + 0.1, ROW * len(shown)
    title = f"Stability under the bootstrap: {len(shown)} of {m:,} {model.nouns}"
    sheet = Sheet(title, left + 6, height + AXIS, keys)

    axes = sheet.panel(left, 0, 2.7, height, "replicates that select it (%)")
    name_rows(axes, names)
    bars(axes, 0, 100 * frequency[shown], at, 0.7, facecolors=fill)
    axes.set_xlim(0, 100)
    axes.grid(axis="x")

    axes = sheet.panel(left + 3.1, 0, 2.7, height, "rank (log scale)")
    name_rows(axes, [], len(shown))
    low, high = numbers(rows, "rank_low"), numbers(rows, "rank_high")
    segments(axes, low, at, high, at, colors=GREY, linewidths=2)
    axes.plot(shown + 1, at, **observed)
    log_x(axes, 1, max(high.max(), shown.max() + 1))
    return sheet
