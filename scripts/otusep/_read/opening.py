"""Open one of the user's files with the reader that its content calls for."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from otusep._read import limits
from otusep._read.frame import Frame, find_frame
from otusep._read.notes import Notes
from otusep._read.source import Source, open_source
from otusep._read.text import text_grid

_FORMATS = {"text": "text", "xlsx": "xlsx", "json": "BIOM 1", "hdf5": "BIOM 2"}


def open_file(path: Path, role: str, notes: Notes) -> Source:
    """`role` is "abundance", "metadata" or "taxonomy"."""
    source = open_source(path, limits.STREAMED_BYTES if role == "abundance" else limits.HELD_BYTES)
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    notes.detected.setdefault("files", {})[role] = {"path": str(path), "sha256": digest}
    notes.detected[role] = {"format": _FORMATS[source.kind], "packing": list(source.packing)}
    return source


def open_frame(source: Source, role: str, options: Mapping[str, Any], notes: Notes) -> Frame:
    # openpyxl and biom-format take most of a second to import.
    found, sheet = notes.detected[role], options.get(f"{role}_sheet")
    if source.kind == "xlsx":
        from otusep._read.workbook import sheet_grid

        grid = sheet_grid(source, role, sheet, found, notes)
    elif source.kind == "text":
        grid = text_grid(source, options.get("encoding"), found, notes)
    else:
        from otusep._read.biom_file import biom_grid

        grid = biom_grid(source, role, options.get("encoding"), notes)
    frame = find_frame(grid)
    found["header_line"] = frame.line
    return frame
