"""Read the samples' metadata. Cells stay text; only missing values and numbers are respelt."""

import re
from collections import Counter
from dataclasses import dataclass

from otusep._errors import InputError
from otusep._read.cells import (
    clean,
    extent,
    is_ambiguous,
    is_missing,
    is_number,
    plain,
    proven_decimal,
)
from otusep._read.header import Frame
from otusep._read.study import Notes, quote

_DASHES = ("-", "--", "–", "—")
# Among words these may be real levels. "None" may be a dose of 0, so it is never missing.
_NO_NUMBER = re.compile(r"unknown|unk|n\.?d\.?|not (determined|done|measured)|[-–—]+", re.I)


@dataclass(frozen=True)
class Metadata:
    """The file's cells, trimmed, before it is known which column holds the ids."""

    name: str
    header: list[str]  # as in the file, so a name may be empty or repeated
    names: list[str]  # all different
    columns: list[list[str]]
    lines: list[int]
    categorical: list[str]
    usual_decimal: str | None


def read_metadata(frame: Frame, notes: Notes) -> Metadata:
    width = len(frame.header)
    rows, lines, types = [], [], [""] * width
    for line, raw in frame.rows():
        cells = [clean(cell) for cell in raw] + [""] * (width - len(raw))
        if cells[0].lower() in ("#q2:types", "#sk:types"):
            types = [cell.lower() for cell in cells]
        elif cells[0].lower().startswith("#q2:") or _is_remark(cells, width):
            continue
        elif extent(cells) > width:
            raise InputError(
                f"{frame.name}, line {line}: it has {extent(cells)} cells but the header has "
                f"{width}. Put quotation marks round a cell that contains the separator, or "
                "name the extra column."
            )
        else:
            rows.append(cells[:width])
            lines.append(line)
            if len(raw) < extent(frame.header) and sum(map(bool, cells)) > 1:
                _warn_short(frame.name, line, notes)
    used = [j for j in range(width) if frame.header[j] or any(cells[j] for cells in rows)]
    names = _distinct_names(frame, used, notes)
    return Metadata(
        name=frame.name,
        header=[frame.header[j] for j in used],
        names=names,
        columns=[[cells[j] for cells in rows] for j in used],
        lines=lines,
        categorical=[n for n, j in zip(names, used, strict=True) if types[j] == "categorical"],
        usual_decimal=frame.usual_decimal,
    )


def _is_remark(cells: list[str], width: int) -> bool:
    """A comment, rather than a sample with an id such as '#12'."""
    return cells[0].startswith("#") and (" " in cells[0] or (width > 1 and extent(cells) == 1))


def _warn_short(name: str, line: int, notes: Notes) -> None:
    if "first_short_line" not in notes.detected["metadata"]:
        notes.detected["metadata"]["first_short_line"] = line
        notes.warn(
            f"{name}: line {line} is the first with fewer cells than the header. The last "
            "columns count as missing there; check that no cell was lost before them."
        )


def _distinct_names(frame: Frame, used: list[int], notes: Notes) -> list[str]:
    """Neither of two columns keeps a shared name, so that no model takes the wrong one."""
    given = [" ".join(frame.header[j].splitlines()) for j in used]
    counts = Counter(given)
    names = [
        f"{name} (column {j + 1})" if name and counts[name] > 1 else name or f"column {j + 1}"
        for name, j in zip(given, used, strict=True)
    ]
    for name, count in counts.items():
        if name and count > 1:
            notes.warn(
                f"{frame.name}: {count} columns are called {quote(name)}. To use one, rename "
                f"it or add its position, as in {quote(names[given.index(name)])}."
            )
    return names


def tidy_columns(
    metadata: Metadata, id_column: int, rows: list[int], decimal: str | None, notes: Notes
) -> dict[str, list[str | None]]:
    """The cells of `rows`, with None where missing and with decimal points in numbers."""
    columns = [[column[i] for i in rows] for column in metadata.columns]
    others = [j for j in range(len(columns)) if j != id_column]
    marks = {proven_decimal(columns[j]) for j in others if _is_numeric(columns[j])} - {None}
    decimal = decimal or (marks.pop() if len(marks) == 1 else None)
    tidy: dict[str, list[str | None]] = {}
    missing = notes.detected["metadata"]["missing"] = {}
    for j, (name, cells) in enumerate(zip(metadata.names, columns, strict=True)):
        where = f"{metadata.name}, column {quote(name)}"
        if j == id_column:
            tidy[name] = list(cells)
        elif name not in metadata.categorical and _is_numeric(cells):
            mark = proven_decimal(cells) or decimal or _assume(where, cells, metadata, notes)
            tidy[name] = [_number(cell, mark) for cell in cells]
        else:
            tidy[name] = _levels(where, cells, notes)
        if lost := Counter(c for c, kept in zip(cells, tidy[name], strict=True) if kept is None):
            missing[name] = dict(lost)
    return tidy


def _is_numeric(cells: list[str]) -> bool:
    """Mostly numbers. A stray word stays as it is, to be named if the column is used."""
    present = [cell for cell in cells if not is_missing(cell) and not _NO_NUMBER.fullmatch(cell)]
    return 2 * sum(map(is_number, present)) > len(present)


def _assume(where: str, cells: list[str], metadata: Metadata, notes: Notes) -> str:
    """The decimal mark of a column in a file whose numbers don't show it."""
    mark = metadata.usual_decimal or "."
    cell = next(filter(is_ambiguous, cells), None)
    if cell and (mark == "," or "," in cell):
        notes.warn(
            f"{where}: {quote(cell)} was read as {plain(cell, mark)}. If that is wrong, set "
            "`input.decimal` to the file's decimal mark."
        )
    return mark


def _number(cell: str, mark: str) -> str | None:
    if is_missing(cell) or _NO_NUMBER.fullmatch(cell):
        return None
    return plain(cell, mark) or plain(cell, "," if mark == "." else ".") or cell


def _levels(where: str, cells: list[str], notes: Notes) -> list[str | None]:
    levels = {cell for cell in set(cells) if not is_missing(cell)}
    dashes = levels.intersection(_DASHES)
    if dashes and not any("+" in level for level in levels):
        levels -= dashes
        notes.warn(f"{where}: {quote(min(dashes))} counts as missing. If it is a level, rename it.")
    if "NA" in cells and levels and all(re.fullmatch("[A-Z]{2}", level) for level in levels):
        notes.warn(
            f"{where}: 'NA' counts as missing. If it is a code like {quote(min(levels))}, "
            "rename it."
        )
    if slip := min((c for c in levels if c[-1] in ".,;" and c[:-1] in levels), default=None):
        notes.warn(
            f"{where}: {quote(slip)} and {quote(slip[:-1])} count as different levels. "
            "If they are the same, spell them alike."
        )
    return [cell if cell in levels else None for cell in cells]
