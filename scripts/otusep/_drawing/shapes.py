"""The spread of a group of samples in each row of a panel: boxes, violins, or the samples."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb

from otusep._base.records import Floats
from otusep._drawing.sheet import bars, segments
from otusep._drawing.style import INK, dots

FEW_SAMPLES = 5  # fewer are drawn as themselves, not as a box or violin
MOST_SHAPES = 360  # boxes or violins in one figure
MOST_POINTS = 2500  # more marks in one call become pixels in a vector file
# Draws one group: its values (samples, rows), each row's y, the height there, and the colour.
Painter = Callable[[Axes, Floats, Floats, float, str], None]


def lanes(rows: int, groups: int) -> tuple[Floats, float, float]:
    """Give each group's y in each row (groups, rows), a shape's height, and a row's in inches."""
    y = np.arange(rows) - 0.4 + 0.8 * (np.arange(groups)[:, None] + 0.5) / groups
    return y, 0.68 / groups, groups * float(np.clip(3.5 / y.size, 0.09, 0.35)) + 0.1


def spread(
    axes: Axes, paint: Painter, values: Floats, y: Floats, height: float, colour: str
) -> None:
    """Draw one group: by `paint` in rows with enough values, and as a dot for each in others."""
    enough = np.isfinite(values).sum(axis=0) >= FEW_SAMPLES
    if enough.any():
        paint(axes, values[:, enough], y[enough], height, colour)
    if not enough.all():
        few = values[:, ~enough]
        axes.plot(few.ravel(), np.tile(y[~enough], len(few)), **dots(colour, size=4))


def boxes(axes: Axes, values: Floats, y: Floats, height: float, colour: str) -> None:
    """Draw Tukey's boxes, whose whiskers reach at most 1.5 box lengths. NaN is left out."""
    first, median, third = np.nanquantile(values, [0.25, 0.5, 0.75], axis=0)
    inside = (values >= first - 1.5 * (third - first)) & (values <= third + 1.5 * (third - first))
    low = values.min(axis=0, where=inside, initial=np.inf)
    high = values.max(axis=0, where=inside, initial=-np.inf)
    segments(axes, low, y, high, y, colors=colour, linewidths=1)
    bars(axes, first, third, y, height, facecolors=colour, zorder=2)
    _medians(axes, median, y, height, colour, third - first > 0.02 * (high.max() - low.min()))
    outside = ~inside & ~np.isnan(values)
    outliers = values[outside]
    look = dots(colour, size=2.5, markeredgewidth=0, rasterized=len(outliers) > MOST_POINTS)
    axes.plot(outliers, np.broadcast_to(y, values.shape)[outside], **look)


def violins(axes: Axes, values: Floats, y: Floats, height: float, colour: str) -> None:
    """Draw Gaussian kernel densities with Silverman's bandwidth, cut at the extreme samples."""
    outlines = []
    for column, middle in zip(values.T, y, strict=True):
        grid = np.linspace(column.min(), column.max(), 48)
        bandwidth = max(0.9 * column.std() * len(column) ** -0.2, grid[1] - grid[0], 1e-9)
        density = np.exp(-0.5 * ((grid[:, None] - column) / bandwidth) ** 2).sum(axis=1)
        half = density / density.max() * height / 2
        outlines.append(np.c_[np.r_[grid, grid[::-1]], middle + np.r_[half, -half[::-1]]])
    axes.add_collection(PolyCollection(outlines, color=colour, linewidths=0.4))
    _medians(axes, np.median(values, axis=0), y, height, colour)


def _medians(
    axes: Axes, x: Floats, y: Floats, height: float, colour: str, wide: Any = True
) -> None:
    """Mark the medians: in white on a dark shape, unless that is too narrow to show."""
    ink = np.where(wide & (np.mean(to_rgb(colour)) < 0.37), "white", INK).tolist()
    segments(axes, x, y - height / 2, x, y + height / 2, colors=ink, linewidths=1.4, zorder=3)
