"""How the OTUs were ranked and chosen: the S_k curve, the AUC heat map and the ranking."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from otusep._base.intervals import normal_quantile
from otusep._base.records import Ints
from otusep._drawing.labels import capital, part
from otusep._drawing.sheet import (
    AXIS,
    ROW,
    Key,
    Sheet,
    log_x,
    name_rows,
    segments,
    swatch,
    widest,
    write_beside,
)
from otusep._drawing.style import BASELINE, BLUE, GREY, INK, ORANGE, RED, class_dots, colours, dots
from otusep._drawing.view import ModelView, numbers, of_screened
from otusep._questions.separate.figures.matrix import read_ordered
from otusep._questions.separate.figures.ranked import (
    baseline_name,
    named_count,
    ranked_labels,
)


@of_screened
def curve(model: ModelView) -> Sheet:
    summary = model.summary
    k, s, low, high, joint_se = (
        numbers(model.tables["separability"], column)
        for column in ("k", "separability", "ci_low", "ci_high", "se_joint")
    )
    level, method = model.level, summary.ci_method
    peak, knee = dots(RED, "o", 8), dots(INK, "D", 9, markerfacecolor="none")
    joint: dict[str, Any] = {"color": ORANGE, "marker": "_" if len(k) == 1 else ""}
    keys: list[Key] = [
        (f"peak: k = {model.summary.k}, S = {summary.separability:.3f}", peak),
        (f"knee: k = {summary.k_knee}", knee),
        (f"{baseline_name(model)}: {summary.baseline_auc:.3f}", BASELINE),
        (f"{level} {method} interval", swatch(BLUE, 0.25)),
        *([(f"{level} joint interval", joint)] if method != "joint" else []),
    ]
    sheet = Sheet(f"Separability of the k best {model.nouns}", 7, 3.4 + AXIS, keys)
    axes = sheet.panel(0.7, 0, 6.2, 3.4, "k (log scale)", f"S: mean {model.measure} of their pairs")
    # An outline keeps the band of a curve with one point visible.
    axes.fill_between(k, low, high, color=BLUE, alpha=0.25, linewidth=3 * (len(k) == 1))
    if method != "joint":
        margin = normal_quantile(summary.confidence) * joint_se
        axes.plot(k, np.c_[s - margin, s + margin].clip(0, 1), **joint)
    axes.plot(k, s, color=BLUE, marker=".", markevery=slice(0, 30))
    axes.axhline(summary.baseline_auc, **BASELINE)
    axes.axvline(model.summary.k, color=RED, linewidth=0.7)
    axes.plot(model.summary.k, s[model.summary.k - 2], **peak)
    axes.plot(summary.k_knee, s[summary.k_knee - 2], **knee)
    log_x(axes, 2, k[-1])
    axes.grid(axis="y")
    return sheet


@of_screened
def heatmap(model: ModelView) -> Sheet:
    ranked = [row["otu"] for row in model.tables["ranking"]]
    m, count = len(ranked), named_count(model.summary.k, len(ranked))
    whole, block, top = read_ordered(model.files["auc.npz"], ranked, count)
    names = [f"{name}  {rank}" for rank, name in enumerate(ranked_labels(model)[:count], 1)]
    left, side, overview = widest(names) + 0.1, max(3.0, 0.15 * count), 3.0
    outline: Key = (
        f"the {model.summary.k:,} selected {model.nouns}",
        {"color": RED, "linewidth": 2},
    )
    width = left + side + (0.8 + overview) * (m > count) + 1.1
    title = f"{capital(model.measure)} of each pair of {model.nouns}, in rank order"
    sheet = Sheet(title, width, side + 0.25 + AXIS, [outline])
    low = min(np.nanmin(whole), np.nanmin(top))
    high = max(np.nanmax(whole), np.nanmax(top))
    scale = {"vmin": min(low, high - 0.01), "vmax": high}

    axes = sheet.panel(left, 0.25, side, side, "rank")
    axes.set_title(f"The best {count}" if m > count else f"All {m}")
    image = _paint(axes, top, 1, count, model.summary.k, scale)
    axes.yaxis.set_visible(False)
    write_beside(axes, names, first=1)
    if m > count:
        axes = sheet.panel(left + side + 0.8, 0.25, overview, overview, "rank")
        axes.set_title(f"All {m:,}" + (f", as means of {block} × {block}" if block > 1 else ""))
        _paint(axes, whole, block, m, model.summary.k, scale)
    scale_bar = sheet.panel(width - 0.9, 0.25, 0.15, overview)
    sheet.figure.colorbar(image, cax=scale_bar)
    scale_bar.set_title(model.measure)
    return sheet


def _paint(axes: Axes, cells: Any, block: int, m: int, k: int, scale: dict[str, Any]) -> Any:
    end = len(cells) * block + 0.5
    image = axes.imshow(
        cells, "viridis", interpolation="none", aspect="auto", extent=(0.5, end, end, 0.5), **scale
    )
    axes.set(xlim=(0.5, m + 0.5), ylim=(m + 0.5, 0.5))
    axes.spines[:].set_visible(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    if k <= m:
        frame = Rectangle((0.5, 0.5), k, k, fill=False, color=RED, linewidth=2, clip_on=False)
        axes.add_patch(frame)
    return image


@of_screened
def ranking(model: ModelView) -> Sheet:
    count = named_count(model.summary.k, len(model.tables["ranking"]))
    rows, names, at = (
        model.tables["ranking"][:count],
        ranked_labels(model)[:count],
        np.arange(count),
    )
    score, baseline = numbers(rows, "score"), model.summary.baseline_auc
    side, sides = _directions(model, count)
    looks, present = class_dots(colours(len(sides))), np.unique(side).tolist()
    keys: list[Key] = [(sides[c], looks[c]) for c in present]
    if model.summary.k < count:
        keys.append(("hollow: not selected", dots(GREY, markerfacecolor="white")))
    keys.append((baseline_name(model), BASELINE))

    left, height = widest(names) + 0.1, ROW * count
    shown = part(count, len(model.tables["ranking"]), model.noun)
    title = f"Ranking: {shown}, {model.summary.k:,} selected"
    sheet = Sheet(title, left + 5.2, height + 0.2 + AXIS, keys)
    axes = sheet.panel(left, 0.2, 4.4, height, f"score: mean {model.measure} with all the others")
    name_rows(axes, names)
    axes.axvline(baseline, **BASELINE)
    segments(axes, baseline, at, score, at, colors="#CCCCCC", linewidths=1, zorder=1)
    for c in present:
        chosen, rest = (side == c) & (at < model.summary.k), (side == c) & (at >= model.summary.k)
        axes.plot(score[chosen], at[chosen], **looks[c])
        axes.plot(score[rest], at[rest], **looks[c], markerfacecolor="white")
    axes.locator_params("x", nbins=6)
    if any(row["p_adjusted"] for row in rows):
        texts = [f"{p:.2g}".replace("nan", "–") for p in numbers(rows, "p_adjusted")]
        write_beside(axes, ["adjusted p", *texts], right=True, first=-1)
    return sheet


def _directions(model: ModelView, count: int) -> tuple[Ints, list[str]]:
    """Give each of the best OTUs a position in the list of what can be said of it."""
    if model.kind == "classes":
        classes = model.design.groups.tolist()
        side = [classes.index(row["highest_in"]) for row in model.tables["ranking"][:count]]
        highest = "rises most" if model.screened_changes else "highest"
        return np.array(side), [f"{highest} in {name}" for name in model.class_labels]
    rows = model.tables["associations"][::-1]  # so that the first comparison's effects stay
    effects = dict(zip((row["otu"] for row in rows), numbers(rows, "effect"), strict=True))
    effect = np.array([effects[row["otu"]] for row in model.tables["ranking"][:count]])
    sides = [f"falls with {model.scale}", f"rises with {model.scale}", "no direction"]
    return np.select([effect < 0, effect > 0], [0, 1], 2), sides
