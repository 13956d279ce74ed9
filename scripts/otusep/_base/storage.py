"""Write and read otusep's own files. A file appears whole or not at all."""

import codecs
import csv
import functools
import gzip
import io
import itertools
import json
import math
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

import numpy as np

from otusep._base.errors import InputError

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


def write_json(path: Path, content: Any, compact: bool = False) -> None:
    """Write JSON, indented or, for a `compact` mapping, with one line for each key."""
    dump = functools.partial(json.dumps, ensure_ascii=False, allow_nan=False)
    if compact:
        lines = ",\n".join(f"  {dump(key)}: {dump(value)}" for key, value in content.items())
    write_text(path, f"{{\n{lines}\n}}\n" if compact else dump(content, indent=2) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def _format_cell(value: object) -> str:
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
        text = codecs.getwriter("utf-8")(packed or stream)
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        writer.writerows(map(_format_cell, row) for row in itertools.chain([header], rows))
        if packed:
            packed.close()


def write_columns(path: Path, columns: Mapping[str, Iterable[object]]) -> None:
    write_rows(path, list(columns), zip(*columns.values(), strict=True))


def write_matrix(path: Path, rows: Sequence[str], columns: Sequence[str], matrix: Any) -> None:
    """Write a gzipped TSV of samples by OTUs, formatted a row rather than a cell at a time."""

    def joined(texts: Iterable[str]) -> str:
        line = io.StringIO()
        csv.writer(line, delimiter="\t").writerow(map(_format_cell, texts))
        return line.getvalue().removesuffix("\r\n")

    numbers = "\t%.12g" * len(columns) + "\n"
    with replacing(path) as stream, gzip.GzipFile("", "wb", 1, stream, mtime=0) as packed:
        packed.write(f"{joined(['sample', *columns])}\n".encode())
        for name, values in zip(rows, matrix, strict=True):
            packed.write((joined([name]) + numbers % tuple(values.tolist())).encode())


def _unguard(cell: str) -> str:
    guarded = cell.startswith("'") and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell[1:])
    return cell[1:] if guarded else cell


def stream_rows(path: Path) -> Iterator[list[str]]:
    """Yield the header and the rows that `write_rows` wrote, each cell as the text that went in."""
    opener = gzip.open if path.suffix == ".gz" else open
    with opener(path, "rt", encoding="utf-8", newline="") as stream:
        for row in csv.reader(stream, delimiter="\t"):
            yield list(map(_unguard, row)) if "'" in "".join(row) else row


def read_rows(path: Path) -> list[dict[str, str]]:
    """Read such a table whole, each row by the columns' names."""
    header, *rows = stream_rows(path)
    return [dict(zip(header, row, strict=True)) for row in rows]


class Bands(NamedTuple):
    """An array that is too large to hold, as runs of its rows."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    bands: Iterable[Any]


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write arrays and `Bands` to an .npz file, as `numpy.savez` does for arrays."""
    with replacing(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                if isinstance(array, Bands):
                    _write_bands(member, array)
                else:
                    np.lib.format.write_array(member, np.asanyarray(array), allow_pickle=False)


def _write_bands(stream: IO[bytes], array: Bands) -> None:
    header = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
    np.lib.format.write_array_header_1_0(stream, header)
    for band in array.bands:
        stream.write(band.data.cast("B"))
        del band  # or it would be held while the next is made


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
    """Store a record of the package as .npz or, if it holds no arrays, as .json. No pickles."""
    arrays: dict[str, Any] = {}
    text = json.dumps(_take_apart(record, "", arrays))
    if path.suffix == ".json":
        write_text(path, text)
    else:  # as bytes, since an array of strings would pad every id to the longest
        write_arrays(path, {**arrays, "$text": np.frombuffer(text.encode(), np.uint8)})


def read_record(path: Path, kind: type[Record]) -> Record:
    arrays = {} if path.suffix == ".json" else read_arrays(path)
    text = arrays["$text"].tobytes() if arrays else path.read_bytes()
    record = _put_together(json.loads(text), arrays)
    assert isinstance(record, kind)
    return record


def _take_apart(value: Any, name: str, arrays: dict[str, Any]) -> Any:
    """Give what JSON can hold of `value`. Its arrays go to `arrays`, under their fields' names."""
    if isinstance(value, np.ndarray):
        arrays[name] = value
        return {"$array": name}
    if hasattr(value, "indptr"):
        parts = [value.data, value.indices, value.indptr]
        return {"$sparse": _take_apart(parts, name, arrays), "shape": value.shape}
    if is_dataclass(value) or hasattr(value, "_fields"):
        names = getattr(value, "_fields", None) or [field.name for field in fields(value)]
        return {"$record": f"{type(value).__module__}:{type(value).__name__}"} | {
            key: _take_apart(getattr(value, key), f"{name}.{key}".lstrip("."), arrays)
            for key in names
        }
    if isinstance(value, Mapping):  # whose keys may be users' text
        return {"$items": _take_apart(list(value.items()), name, arrays)}
    if isinstance(value, list | tuple):
        return [
            item if isinstance(item, str) else _take_apart(item, f"{name}.{i}", arrays)
            for i, item in enumerate(value)
        ]
    return value.item() if isinstance(value, np.generic) else value


def _put_together(value: Any, arrays: Mapping[str, Any]) -> Any:
    if isinstance(value, list):
        return [item if isinstance(item, str) else _put_together(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    parts = {key: _put_together(part, arrays) for key, part in value.items()}
    if "$array" in parts:
        return arrays[parts["$array"]]
    if "$items" in parts:
        return dict(parts["$items"])
    if "$sparse" in parts:
        from scipy import sparse  # slow to import, and most jobs do without

        return sparse.csr_array(tuple(parts["$sparse"]), shape=parts["shape"])
    module, name = parts.pop("$record").split(":")
    kind = getattr(import_module(f"otusep.{module.removeprefix('otusep.')}"), name)
    assert is_dataclass(kind) or issubclass(kind, tuple)
    return kind(**parts)
