"""Open one of the user's files with the reader that its content calls for."""

import hashlib
import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from otusep._errors import InputError
from otusep._read.cells import clean
from otusep._read.header import Frame, find_frame
from otusep._read.source import (
    Source,
    open_source,
)
from otusep._read.study import Notes
from otusep._read.text import text_grid

if TYPE_CHECKING:
    import pandas as pd

_FORMATS = {"text": "text", "xlsx": "xlsx", "json": "BIOM 1", "hdf5": "BIOM 2"}


INDEX = "sample (index)"  # the name that a data frame's index has among the metadata's columns

# A path, or a pandas data frame with the ids as its index.
Input: TypeAlias = "Path | str | pd.DataFrame"


def is_path(given: Input) -> bool:
    return isinstance(given, str | Path)


def input_name(given: Input, role: str) -> str:
    return str(given) if is_path(given) else role


def factors(given: Input) -> list[str]:
    """The columns that pandas holds as categories."""
    types = {} if isinstance(given, str | Path) else given.dtypes
    return [clean(str(name)) for name, dtype in types.items() if dtype.name == "category"]


def _data_frame_source(frame: "pd.DataFrame", role: str, notes: Notes) -> Source:
    numbered = list(frame.index) == list(range(len(frame)))
    if role != "taxonomy" and frame.index.name is None and numbered:
        raise InputError(
            f"{role}: its index holds row numbers, but samples are matched by id. "
            "Use `set_index` with the id column, or name the index if these are the ids."
        )
    label = {"abundance": "id", "metadata": INDEX, "taxonomy": "Feature ID"}[role]
    text = frame.to_csv(sep="\t", index_label=label).encode()
    notes.detected[role] = {"format": "data frame", "packing": []}
    return Source(role, "text", (), len(text), lambda: io.BytesIO(text))


def open_file(given: Input, role: str, notes: Notes) -> Source:
    """`role` is "abundance", "metadata" or "taxonomy"."""
    if not isinstance(given, str | Path):
        return _data_frame_source(given, role, notes)
    path = Path(given)
    source = open_source(path, role)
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
