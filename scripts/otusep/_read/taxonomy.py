"""Give each feature its lineage, from a taxonomy file or from the table itself."""

from collections.abc import Iterator

from otusep._errors import InputError
from otusep._read.cells import clean
from otusep._read.header import Frame, names_features
from otusep._read.ids import likely_cause
from otusep._read.lineage import (
    has_unknown_ranks,
    is_lineage,
    lineage_reader,
    parse_lineage,
    rank_columns,
)
from otusep._read.study import Lineage, Notes, Table, examples, quote


def embedded_lineages(table: Table, notes: Notes) -> dict[str, Lineage]:
    header = list(table.annotations)
    head = list(zip(*(column[:200] for column in table.annotations.values()), strict=True))
    read = lineage_reader(header, head) if head else None
    if read:
        _warn_of_unknown_ranks(table.name, header, [cell for row in head for cell in row], notes)
        rows = zip(*table.annotations.values(), strict=True)
        lineages = dict(zip(table.features, map(read, rows), strict=True))
    elif 2 * sum(map(is_lineage, table.features[:200])) > len(table.features[:200]):
        _warn_of_unknown_ranks(table.name, [], table.features[:200], notes)
        lineages = {name: parse_lineage(name) for name in table.features}
    else:
        return {}
    return {name: lineage for name, lineage in lineages.items() if lineage}


def read_lineages(frame: Frame, features: list[str], notes: Notes) -> dict[str, Lineage]:
    read = lineage_reader(frame.header, frame.head)
    if read is None:
        raise InputError(
            f"{frame.name}: no taxonomy was found in its columns {examples(frame.header, 8)}. "
            "It needs a column of lineages such as 'Bacteria;Firmicutes;Bacilli', or columns "
            "named after ranks such as 'Phylum' and 'Genus'."
        )
    _warn_of_unknown_ranks(frame.name, frame.header, [c for r in frame.head for c in r], notes)
    wanted = set(features)
    at = _id_column(frame, wanted)
    lineages: dict[str, Lineage] = {}
    unmatched: list[str] = []
    for cells in _rows(frame):
        name = clean(cells[at])
        if name not in wanted:
            unmatched.append(name)
        elif lineages.setdefault(name, lineage := read(cells)) != lineage:
            raise InputError(
                f"{frame.name}: the duplicate id {quote(name)} has two different lineages. "
                "Keep one of its rows."
            )
    notes.detected["taxonomy"].update(id_column=frame.header[at], n_matched=len(lineages))
    if absent := [name for name in features if name not in lineages]:
        theirs = f", and the taxonomy has {examples(unmatched)}" if unmatched else ""
        notes.warn(
            f"{frame.name}: the ids of {len(absent):,} of the table's {len(features):,} OTUs do "
            f"not match this taxonomy, which gives them no names. The table has {examples(absent)}"
            f"{theirs}.{likely_cause(absent, unmatched)[1]}"
        )
    return {name: lineage for name, lineage in lineages.items() if lineage}


def _rows(frame: Frame) -> Iterator[list[str]]:
    width = len(frame.header)
    if any(";" in name or is_lineage(name) for name in frame.header):  # QIIME 1 writes no header
        yield frame.header
    for line, cells in frame.rows():
        if any(cell.strip() for cell in cells[width:]) and not cells[0].startswith("#"):
            raise InputError(
                f"{frame.name}, line {line}: it has more cells than the header. Put quotation "
                "marks round a lineage that contains the separator."
            )
        yield cells + [""] * (width - len(cells))


def _id_column(frame: Frame, features: set[str]) -> int:
    """The column with most of the table's ids. 'Size' and the like match numbers by chance."""
    shared: list[set[str]] = [set() for _ in frame.header]
    for cells in _rows(frame):
        for found, cell in zip(shared, map(clean, cells), strict=False):
            if cell in features:
                found.add(cell)
    named = [names_features(name) for name in frame.header]
    eligible = [
        j
        for j, found in enumerate(shared)
        if named[j] or (j == 0 and not any(named)) or not all(map(str.isdecimal, found))
    ]
    return max(eligible, key=lambda j: (len(shared[j]), named[j]))


def _warn_of_unknown_ranks(name: str, header: list[str], cells: list[str], notes: Notes) -> None:
    if len(rank_columns(header)) < 3 and (text := next(filter(has_unknown_ranks, cells), None)):
        notes.warn(
            f"{name}: lineages such as {quote(text)} have more than seven levels and no prefixes "
            "like 'g__'. The first seven were taken for domain to species; if they are not, give "
            "a taxonomy with a column for each rank."
        )
