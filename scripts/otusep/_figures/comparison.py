"""The models side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from otusep._figures.labels import distinct, shorten
from otusep._figures.sheet import (
    AXIS,
    MOST_ROWS,
    ROW,
    Key,
    Sheet,
    bars,
    name_rows,
    segments,
    widest,
    write_beside,
)
from otusep._figures.style import BLUE, GREY, INK, ORANGE, dots
from otusep._results.summary import Conclusion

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


def grid(
    title: str,
    otus: Sequence[str],
    labels: Mapping[str, str],
    sets: Mapping[str, Mapping[str, str]],
) -> Sheet:
    """Which of several sets holds which OTU. Each set maps its OTUs to the text of their cells."""
    if len(otus) > MOST_ROWS:
        title += f" (first {MOST_ROWS} of {len(otus):,})"
    otus = otus[:MOST_ROWS]
    names, heading = [labels[otu] for otu in otus], widest(sets) + 0.2
    upright = heading * len(sets) > 7
    cell, top = (0.5, heading) if upright else (max(heading, 0.7), 0.25)
    left, height = widest(names) + 0.1, ROW * len(otus)
    sheet = Sheet(title, left + cell * len(sets), top + height + 0.05)
    axes = sheet.panel(left, top, cell * len(sets), height)
    name_rows(axes, names)
    axes.set_xlim(-0.5, len(sets) - 0.5)
    axes.set_axis_off()
    for column, (name, cells) in enumerate(sets.items()):
        axes.text(column, -0.75, name, ha="center", va="bottom", rotation=90 * upright)
        rows = np.flatnonzero([otu in cells for otu in otus])
        bars(axes, column - 0.45, column + 0.45, rows, 0.85, facecolors=BLUE)
        for row in rows.tolist():
            axes.text(column, row, cells[otus[row]], ha="center", va="center_baseline", color="w")
    return sheet
