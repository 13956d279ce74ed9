"""The models side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from otusep._drawing.grid import grid
from otusep._drawing.labels import distinct, shorten
from otusep._drawing.sheet import (
    AXIS,
    Key,
    Sheet,
    name_rows,
    segments,
    widest,
    write_beside,
)
from otusep._drawing.style import BLUE, GREY, INK, ORANGE, dots
from otusep._report.summary import Conclusion

Results = Sequence[Conclusion]


def separability(results: Results, measure: str) -> Sheet:
    rows, at = [vars(result.summary) for result in results], np.arange(len(results))

    def column(name: str) -> Any:
        return np.array([row[name] for row in rows], dtype=float)

    level, method = f"{100 * rows[0]['confidence']:g}%", rows[0]["ci_method"]
    intervals = [(method, "", BLUE, "o", 0.0)]
    if method != "joint":
        intervals = [(method, "", BLUE, "o", -0.2), ("joint", "joint_", ORANGE, "s", 0.0)]
    marks = [("baseline", "baseline_auc", dots(GREY, "|", 14, markeredgewidth=2), 0.0)]
    if not np.isnan(column("cv_separability")).all():
        marks += [
            ("held-out S", "cv_separability", dots(INK, "D", 5), 0.27),
            ("held-out baseline", "cv_baseline", dots(INK, "D", 5, markerfacecolor="none"), 0.27),
        ]
    keys: list[Key] = [
        (f"S, {level} {name} interval", dots(colour, shape, linestyle="-"))
        for name, _, colour, shape, _ in intervals
    ]
    keys += [(name, look) for name, _, look, _ in marks]

    names = distinct(
        f"{shorten(row['model'], 24)}: "
        + shorten(row["covariates"].replace(",", ", ") or "no covariates", 34)
        for row in rows
    )
    notes = [f"k = {row['k']:,}" for row in rows]
    left, height = widest(names) + 0.1, 0.55 * len(rows)
    sheet = Sheet("Separability by model", left + 4.6 + widest(notes), height + AXIS, keys)
    axes = sheet.panel(left, 0, 4.5, height, measure)
    name_rows(axes, names)
    write_beside(axes, notes, right=True)
    for _, prefix, colour, shape, shift in intervals:
        low, high = column(f"{prefix}ci_low"), column(f"{prefix}ci_high")
        segments(axes, low, at + shift, high, at + shift, colors=colour, linewidths=2)
        axes.plot(column("separability"), at + shift, **dots(colour, shape))
    for _, name, look, shift in marks:
        axes.plot(column(name), at + shift, **look)
    axes.locator_params("x", nbins=6)
    axes.grid(axis="x")
    return sheet


def selections(results: Results, labels: Mapping[str, str], noun: str) -> Sheet | None:
    if len(results) < 2:
        return None
    ranks = [{otu: rank for rank, otu in enumerate(result.selected, 1)} for result in results]

    def agreement(otu: str) -> tuple[int, int, str]:
        found = [own[otu] for own in ranks if otu in own]
        return -len(found), sum(found), otu

    otus = sorted({otu for own in ranks for otu in own}, key=agreement)
    names = distinct(shorten(result.summary.model, 24) for result in results)
    sets = {
        name: {otu: str(rank) for otu, rank in own.items()}
        for name, own in zip(names, ranks, strict=True)
    }
    return grid(f"Which model selected which {noun}, at which rank", otus, labels, sets)
