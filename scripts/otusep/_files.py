"""Write and read otusep's own files. A file appears whole or not at all."""

import csv
import gzip
import io
import json
import math
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from otusep._errors import InputError

Record = TypeVar("Record")

# A spreadsheet runs a cell that starts like a formula. Text that already starts with
# apostrophes before such a sign gets one more, so that reading can undo the guard.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a file that takes the name `path` only once it is completely written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). "
            "Free some space or check the folder, then run again; finished work is kept."
        ) from error
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode())


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else f"{value:.12g}"
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    return "" if value is None else str(value)


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a UTF-8 TSV, gzipped if the name says so. None and NaN leave a cell empty."""
    with replacing(path) as stream:
        packed = gzip.GzipFile("", "wb", 1, stream, mtime=0) if path.suffix == ".gz" else None
        line = io.StringIO()
        writer = csv.writer(line, delimiter="\t", lineterminator="\n")
        for part in ([header], rows):
            for row in part:
                writer.writerow(map(_cell, row))
                (packed or stream).write(line.getvalue().encode())
                line.seek(0)
                line.truncate()
        if packed:
            packed.close()


def write_columns(path: Path, columns: Mapping[str, Iterable[object]]) -> None:
    write_rows(path, list(columns), zip(*columns.values(), strict=True))


def _unguard(cell: str) -> str:
    guarded = cell.startswith("'") and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell[1:])
    return cell[1:] if guarded else cell


def read_rows(path: Path) -> list[dict[str, str]]:
    """Read a TSV that `write_rows` wrote, every cell as the text that went in."""
    opener = gzip.open if path.suffix == ".gz" else open
    with opener(path, "rt", encoding="utf-8", newline="") as stream:
        header, *rows = ([_unguard(c) for c in row] for row in csv.reader(stream, delimiter="\t"))
    return [dict(zip(header, row, strict=True)) for row in rows]


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    with replacing(path) as stream:
        np.savez(stream, allow_pickle=False, **arrays)


def read_arrays(path: Path, *names: str) -> dict[str, Any]:
    """Read the named arrays of an .npz (all, without names); its checksums catch damage."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
            arrays = {name: stored[name] for name in names or stored.files}
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError) as error:
        raise InputError(
            f"{path}: the file is damaged or cut short. Delete it and run again to remake it."
        ) from error
    return {name: array.item() if array.ndim == 0 else array for name, array in arrays.items()}


def write_record(path: Path, record: Any) -> None:
    """Store a dataclass of arrays and scalars."""
    write_arrays(path, {field.name: getattr(record, field.name) for field in fields(record)})


def read_record(path: Path, kind: type[Record]) -> Record:
    return kind(**read_arrays(path))
