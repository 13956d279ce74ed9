"""A grid that shows which of several sets holds which OTU."""

from collections.abc import Mapping, Sequence

import numpy as np

from otusep._drawing.sheet import (
    MOST_ROWS,
    ROW,
    Sheet,
    bars,
    name_rows,
    widest,
)
from otusep._drawing.style import BLUE


def grid(
    title: str,
    otus: Sequence[str],
    labels: Mapping[str, str],
    sets: Mapping[str, Mapping[str, str]],
) -> Sheet:
    """Draw which set holds which OTU. Each set maps its OTUs to the text of their cells."""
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
        axes.text(column, -0.75, name, ha="center", va="bottom", rotation=90 if upright else 0)
        rows = np.flatnonzero([otu in cells for otu in otus])
        bars(axes, column - 0.45, column + 0.45, rows, 0.85, facecolors=BLUE)
        for row in rows.tolist():
            axes.text(column, row, cells[otus[row]], ha="center", va="center_baseline", color="w")
    return sheet
