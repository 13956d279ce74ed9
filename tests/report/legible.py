"""Check that a figure's texts can be read, as matplotlib itself measures them."""

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.text import Text

SMALLEST_POINTS = 7
TOUCH = 0.5  # pixels at 100 dpi by which the boxes of two lines of text may meet


def texts(plate):
    """All that can be read in a plate, which is laid out first if it has not been."""
    if not plate.figure.texts:
        plate.lay_out()
    found = list(plate.figure.texts)
    for axes in plate.figure.axes:
        found += [child for child in axes.get_children() if isinstance(child, Text)]
        if legend := axes.get_legend():
            found += legend.get_texts()
    return [text for text in found if text.get_text() and text.get_visible()]


def words(plate):
    return [text.get_text().replace("\n", " ") for text in texts(plate)]


def faults(plate):
    """List each text that is too small, clipped, over another, or over a panel not its own."""
    shown, figure = texts(plate), plate.figure
    renderer = RendererAgg(1, 1, figure.dpi)
    boxes = np.array([text.get_window_extent(renderer).extents for text in shown])
    low, high = boxes[:, :2] + TOUCH, boxes[:, 2:] - TOUCH
    found = [f"small: {text}" for text in shown if text.get_fontsize() < SMALLEST_POINTS]
    outside = ((low < 0) | (high > figure.bbox.size)).any(axis=1)
    found += [f"clipped: {shown[i]}" for i in np.flatnonzero(outside)]
    for text, box in zip(shown, boxes, strict=True):
        if (
            text.axes
            and text.get_clip_on()
            and text.axes.bbox.count_contains(box.reshape(2, 2)) < 2
        ):
            found.append(f"clipped: {text}")
    apart = ((high[:, None] <= low) | (low[:, None] >= high)).any(axis=2)
    found += [f"overlap: {shown[i]}, {shown[j]}" for i, j in np.argwhere(np.triu(~apart, 1))]
    for axes in figure.axes:
        over = ((high > axes.bbox.p0) & (low < axes.bbox.p1)).all(axis=1)
        found += [f"on a panel: {shown[i]}" for i in np.flatnonzero(over) if shown[i].axes != axes]
        if axes.bbox.width < 0.25 * figure.dpi:
            found.append(f"a panel is only {axes.bbox.width / figure.dpi:.2f} inches wide")
    return found
