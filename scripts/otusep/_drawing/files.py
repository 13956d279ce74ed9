"""A figure as the bytes of a file. They are the same each time."""

import io
import struct

import numpy as np
from isal import isal_zlib as zlib  # several times as fast as Python's own
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure

PRINT_DPI = 300
INCHES_IN_A_METRE = 39.37


def as_png(figure: Figure) -> bytes:
    """With its rows unfiltered (PNG filter 0).

    Choosing a filter for each, as Pillow does, takes over twice as long and gains little on a
    drawing of flat colours.
    """
    figure.set_dpi(PRINT_DPI)
    width, height = (int(side + 1e-8) for side in figure.bbox.size)
    renderer = RendererAgg(width, height, PRINT_DPI)  # a canvas would keep its pixels for long
    figure.draw(renderer)
    pixels, packer = np.asarray(renderer.buffer_rgba()), zlib.compressobj(1)
    rows = [packer.compress(b"\0" + row.tobytes()) for row in pixels]
    dots = round(PRINT_DPI * INCHES_IN_A_METRE)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),  # 8 bits each of RGBA
        b"pHYs" + struct.pack(">2IB", dots, dots, 1),  # per metre
        b"IDAT" + b"".join(rows) + packer.flush(),
        b"IEND",
    )
    framed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def as_pdf(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="pdf", metadata={"CreationDate": None})
    return content.getvalue()


def as_svg(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="svg", metadata={"Date": None})
    return content.getvalue()


FORMATS = {"png": as_png, "pdf": as_pdf, "svg": as_svg}
