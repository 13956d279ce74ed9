"""Lay a figure out once, and draw it into several files.

Matplotlib places every tick and text again for each file that it saves, which is most of the work.
Here it does so once, for a renderer that only notes what it is asked to draw, in points. A blank
figure then makes the same requests of each file's own renderer.
"""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D, Bbox, Transform

from otusep._drawing.fonts import extent, outline

POINTS = 72  # in an inch
# Draws with a renderer, a graphics context, and the scale from points to the renderer's pixels.
Request = Callable[[RendererBase, GraphicsContextBase, Transform], None]


class _Unsuited(Exception):
    """The figure holds pixels, which each renderer must make at its own resolution."""


class _Recorder(RendererBase):
    def __init__(self, size: Any) -> None:
        super().__init__()
        self.requests: list[tuple[GraphicsContextBase, Request]] = []
        self._size = size

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> Any:
        return self._size

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        return extent(s, prop)

    def draw_path(self, gc: Any, path: Any, transform: Any, rgbFace: Any = None) -> None:
        placed = transform.frozen()

        def request(renderer: RendererBase, own: GraphicsContextBase, scale: Transform) -> None:
            renderer.draw_path(own, path, placed + scale, rgbFace)

        self.requests.append((copy(gc), request))

    def draw_markers(
        self, gc: Any, marker: Any, size: Any, path: Any, transform: Any, face: Any = None
    ) -> None:
        sized, placed = size.frozen(), transform.frozen()

        def request(renderer: RendererBase, own: GraphicsContextBase, scale: Transform) -> None:
            renderer.draw_markers(own, marker, sized + scale, path, placed + scale, face)

        self.requests.append((copy(gc), request))

    def draw_text(  # type: ignore[override]
        self, gc: Any, x: float, y: float, text: str, font: Any, angle: float, **how: Any
    ) -> None:
        def request(renderer: RendererBase, own: GraphicsContextBase, scale: Transform) -> None:
            if isinstance(renderer, RendererAgg) and (letters := outline(text)):
                place = Affine2D().scale(font.get_size()).rotate_deg(angle).translate(x, y)
                own.set_linewidth(0)
                own.set_snap(False)
                renderer.draw_path(own, letters, place + scale, own.get_rgb())
            else:
                left, bottom = scale.transform((x, y))
                if renderer.flipy():
                    bottom = renderer.get_canvas_width_height()[1] - bottom
                renderer.draw_text(own, left, bottom, text, font, angle, **how)

        self.requests.append((copy(gc), request))

    def start_rasterizing(self) -> None:
        raise _Unsuited


class _Replay(Artist):
    def __init__(self, recorder: _Recorder) -> None:
        super().__init__()
        self._requests = recorder.requests

    def draw(self, renderer: RendererBase) -> None:
        factor = float(np.asarray(renderer.points_to_pixels(1.0)))
        scale = Affine2D().scale(factor)
        for noted, request in self._requests:
            own = renderer.new_gc()
            GraphicsContextBase.copy_properties(own, noted)
            if clip := noted.get_clip_rectangle():
                own.set_clip_rectangle(Bbox(factor * clip.get_points()))
            request(renderer, own, scale)
            own.restore()


def laid_out(figure: Figure) -> Figure:
    """A figure that looks the same, and is quick to save."""
    if any(axes.images for axes in figure.axes):
        return figure
    figure.set_dpi(POINTS)
    recorder = _Recorder(figure.bbox.size)
    try:
        figure.draw(recorder)
    except _Unsuited:
        return figure
    blank = Figure(tuple(figure.get_size_inches()), frameon=False)
    blank.add_artist(_Replay(recorder))
    return blank
