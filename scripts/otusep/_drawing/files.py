"""A figure as the bytes of a file. They are the same each time."""

import io
import struct
import zlib

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

PRINT_DPI = 300
INCHES_IN_A_METRE = 39.37


def as_png(figure: Figure) -> bytes:
    """Rows are stored unfiltered (PNG filter 0). Choosing filters for them, as Pillow does, takes
    twice as long and gains nothing on a drawing of flat colours."""
    figure.set_dpi(PRINT_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels, packer = np.asarray(canvas.buffer_rgba()), zlib.compressobj(1)
    rows = [packer.compress(b"\0" + row.tobytes()) for row in pixels]
    height, width, _ = pixels.shape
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
