"""Read an abundance table from text or from a worksheet.

A first pass collects the few columns that may hold ids, which settles the orientation.
A second pass reads the values row by row and keeps those that are not zero.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from otusep._errors import InputError
from otusep._read.cells import Row, clean, counts_rows, extent, is_number, is_word
from otusep._read.columns import (
    Columns,
    id_candidates,
    is_total,
    note_totals,
    text_columns,
    with_samples_in_columns,
    with_samples_in_rows,
)
from otusep._read.header import Frame, names_features, names_samples
from otusep._read.ids import Axis, Link, find_link
from otusep._read.layouts import plain_layout
from otusep._read.matrix import MatrixBuilder
from otusep._read.metadata import Metadata
from otusep._read.source import check_table
from otusep._read.study import Notes, Table, quote


def read_delimited(
    frame: Frame, metadata: Metadata, options: Mapping[str, Any], notes: Notes
) -> tuple[Table, Link]:
    found = notes.detected["abundance"]
    frame = plain_layout(frame, options.get("label"), notes)
    check_table(frame.name, features=len(frame.header))
    text = text_columns(frame)
    axes = _axes(frame, text, metadata)
    if found.get("layout") == "mothur shared" and not options.get("samples_in"):
        axes = [axis for axis in axes if axis.position == 0]
    link = find_link(frame.name, axes, metadata, options, notes)
    in_rows = link.axis.samples_in == "rows"
    names = frame.header if in_rows else _spelt_like(frame, text, link.axis)
    if in_rows:
        columns = with_samples_in_rows(frame, link, text, metadata, notes)
        check_table(frame.name, samples=len(link.axis.ids))
    else:
        columns = with_samples_in_columns(frame, names, link, text, notes)
        check_table(frame.name, samples=len(columns.values))
    if not columns.values:
        raise InputError(
            f"{frame.name}: it has no columns of numbers. Check that `abundance` names the table "
            "of counts and `metadata` the description of the samples."
        )
    return _read_values(frame, names, columns, link, options, notes), link


def _body(frame: Frame) -> Iterator[Row]:
    for row in frame.rows():
        if not (row.cells[0].startswith("#") and 2 * extent(row.cells) <= len(frame.header)):
            yield row


def _sample_positions(frame: Frame, text: set[int]) -> list[int]:
    """The columns that may be samples. A sample with bad cells is one too, to be named later."""
    return [j for j, name in enumerate(frame.header) if name and not (j == 0 and j in text)]


def _axes(frame: Frame, text: set[int], metadata: Metadata) -> list[Axis]:
    cells: dict[int, list[str]] = {j: [] for j in id_candidates(frame, text, metadata.names)}
    for count, (_, row) in enumerate(_body(frame), start=1):
        check_table(frame.name, features=count)
        for j, column in cells.items():
            column.append(clean(row[j]) if j < len(row) else "")
    has_names = any(
        (j in text or names_samples(frame.header[j])) and 2 * len(set(column)) > len(column)
        for j, column in cells.items()
    )
    columns = [
        Axis(column, "rows", j, frame.header[j])
        for j, column in cells.items()
        # Two files that both number their rows would be matched by position.
        if not (has_names and counts_rows(column) and not names_samples(frame.header[j]))
    ]
    headers = [
        Axis([names[j] for j in _sample_positions(frame, text)], "columns")
        for names in (frame.header, frame.aliases)
        if names
    ]
    if names_features(frame.header[0]):
        return [*headers, *columns]
    return [*columns[:1], *headers, *columns[1:]]


def _spelt_like(frame: Frame, text: set[int], axis: Axis) -> list[str]:
    spelt = dict(zip(_sample_positions(frame, text), axis.ids, strict=True))
    return [spelt.get(j, name) for j, name in enumerate(frame.header)]


def _read_values(
    frame: Frame,
    names: list[str],
    columns: Columns,
    link: Link,
    options: Mapping[str, Any],
    notes: Notes,
) -> Table:
    in_rows = link.axis.samples_in == "rows"
    kind = "sample" if in_rows else "otu"
    excluded = set(options.get("exclude_features", ()))
    across = [names[j] for j in columns.values]
    builder = MatrixBuilder(frame.name, across, lambda r, c: (c if in_rows else r) in excluded)
    first, last = columns.values[0], columns.values[-1]
    adjacent = last - first + 1 == len(across)
    labels: list[str] = []
    annotations: dict[int, list[str]] = {j: [] for j in columns.annotations}
    for i, (line, cells) in enumerate(_body(frame)):
        cells = _complete(frame, columns, line, cells)
        label = link.axis.ids[i] if in_rows else ";".join(clean(cells[j]) for j in columns.ids)
        values = cells[first : last + 1] if adjacent else [cells[j] for j in columns.values]
        is_sample = in_rows and label in link.shared
        if not is_sample and is_total(title := label.strip(";") or clean(cells[0])):
            note_totals(frame.name, kind, [title], notes)
        elif not labels and not is_sample and _is_heading(label, values):
            notes.drop(kind, [label or f"line {line}"], "a row of text below the header")
            notes.warn(f"{frame.name}: left out line {line} ({quote(label)}): it has no numbers.")
        else:
            builder.add(line, label, values)
            labels.append(label)
            for j, column in annotations.items():
                column.append(clean(cells[j]))
    matrix = builder.finish(options.get("decimal"), notes)
    notes.detected["abundance"]["decimal"] = builder.decimal
    if in_rows:
        return Table(frame.name, labels, across, matrix)
    described = {frame.header[j]: column for j, column in annotations.items()}
    notes.detected["abundance"]["description_columns"] = list(described)
    return Table(frame.name, across, labels, matrix.T.tocsr(), described)


def _complete(frame: Frame, columns: Columns, line: int, cells: list[str]) -> list[str]:
    """Only descriptions may be absent from the end of a row."""
    width = len(frame.header)
    if len(cells) <= max(columns.values[-1], columns.ids[0]) or extent(cells) > width:
        raise InputError(
            f"{frame.name}, line {line} ({quote(clean(cells[0]))}): it has {extent(cells):,} "
            f"cells where {width:,} are expected. Mend or remove that line; if it is the last, "
            "the file may be cut short."
        )
    return cells if len(cells) >= width else cells + [""] * (width - len(cells))


def _is_heading(label: str, values: list[str]) -> bool:
    """Units or group names. A row of NA is not one: it is data that are missing."""
    cells = [cell.strip() for cell in values]
    return not any(map(is_number, cells)) and (not label or any(map(is_word, cells)))
