"""Tell the columns of a text table apart: ids, values, and descriptions of the features."""

import re
from dataclasses import dataclass

from otusep._errors import InputError
from otusep._read.cells import counts_rows, is_missing, is_number, is_word, key
from otusep._read.header import Frame, names_features, names_samples
from otusep._read.ids import Link
from otusep._read.lineage import is_lineage, rank_columns
from otusep._read.metadata import Metadata
from otusep._read.study import Notes, examples

TAXID = re.compile(r"(ncbi|clade)?tax(on|onomy)?id|rankid")
_TOTAL = re.compile(
    r"(grand|row|col|column|sub)?(totals?|sums?)(reads|counts?|abundance|result)?"
    r"|summe|gesamt|somme|suma|totale|totaal|mean|average"
)
_DESCRIPTION = re.compile(
    rf"{TAXID.pattern}|taxlevel|daughterlevels|confidence|consensus|(seq|sequence)?length|size"
    r"|identity|evalue|taxon(omy)?|(consensus)?lineage|sequence"
)


@dataclass(frozen=True)
class Columns:
    """Positions in the header."""

    ids: list[int]  # several when a lineage spread over columns is all the id there is
    values: list[int]
    annotations: list[int]


def is_total(name: str) -> bool:
    return len(name) < 30 and _TOTAL.fullmatch(key(name)) is not None


def text_columns(frame: Frame) -> set[int]:
    """Those with more words than numbers. A stray word among counts is an error later."""
    found = set()
    for j, cells in enumerate(zip(*frame.head, strict=False)):
        filled = [cell for cell in cells if cell]
        if not "".join(filled).isdecimal():
            words = sum(map(is_word, filled))
            if words > sum(not is_word(cell) and cell != "NA" for cell in filled):
                found.add(j)
    return found & set(range(len(frame.header)))


def used_columns(frame: Frame) -> list[int]:
    return [j for j, name in enumerate(frame.header) if name or any(frame.head_column(j))]


def id_candidates(frame: Frame, text: set[int], metadata_names: list[str]) -> list[int]:
    """The columns that may hold ids, of samples or of features."""
    used, known = used_columns(frame), set(metadata_names)
    named = [j for j in used if names_samples(frame.header[j]) or names_features(frame.header[j])]
    distinct = [
        j
        for j in used
        if j == used[-1] or frame.header[j] in known or j in text
        if len(set(frame.head_column(j))) == len(frame.head)
    ]
    return list(dict.fromkeys([used[0], *named, *distinct, *sorted(text)]))[:20]


def with_samples_in_rows(
    frame: Frame, link: Link, text: set[int], metadata: Metadata, notes: Notes
) -> Columns:
    position = link.axis.position or 0
    others = [j for j in used_columns(frame) if j != position]
    if others[:1] == [0] and _is_row_names(frame):
        others.remove(0)
    totals = [j for j in others if is_total(frame.header[j])]
    note_totals(frame.name, "otu", [frame.header[j] for j in totals], notes)
    copies = _copied_from(metadata, frame, link, others)
    described = [j for j in others if j in text or j in copies or names_samples(frame.header[j])]
    if names := [frame.header[j] or f"column {j + 1}" for j in described]:
        notes.drop("otu", names, "a column that describes the samples, not an OTU")
        notes.warn(f"{frame.name}: left out columns that describe the samples: {examples(names)}.")
    skipped = {*described, *totals}
    return Columns([position], [j for j in others if j not in skipped], [])


def _is_row_names(frame: Frame) -> bool:
    """Whether the first column is the index that R, pandas or a person put before the ids."""
    heading = frame.header[0]
    numbered = re.fullmatch(r"x|v?1|unnamed0|index|no|nr|row|", key(heading))
    return not heading or bool(numbered and counts_rows(frame.head_column(0)))


def _copied_from(metadata: Metadata, frame: Frame, link: Link, positions: list[int]) -> set[int]:
    """Columns that repeat the metadata, such as those that QIIME 2's bar plots append."""
    columns = dict(zip(metadata.names, metadata.columns, strict=True))
    namesakes = [j for j in positions if frame.header[j] in columns]
    if 2 * len(namesakes) > len(positions):  # then it is the metadata that repeats the table
        return set()
    row = {name: i for i, name in enumerate(metadata.columns[link.column])}
    ids = frame.head_column(link.axis.position or 0)
    pairs = [(cells, row[name]) for cells, name in zip(frame.head, ids, strict=True) if name in row]

    def spelling(cell: str) -> str:
        return "" if is_missing(cell) else cell.removesuffix(".0")

    return {
        j
        for j in namesakes
        if pairs and all(spelling(c[j]) == spelling(columns[frame.header[j]][i]) for c, i in pairs)
    }


def with_samples_in_columns(
    frame: Frame, names: list[str], link: Link, text: set[int], notes: Notes
) -> Columns:
    """`names` is the header as the metadata spells it."""
    used = used_columns(frame)
    free = [j for j in used if names[j] not in link.shared]
    ranks = {
        j for _, j in rank_columns(frame.header) if not all(map(is_number, frame.head_column(j)))
    }
    described = [
        j
        for j in free
        if j in text
        or j in ranks
        or (j == used[0] and not is_total(names[j]))
        or names_features(names[j])
        or _DESCRIPTION.fullmatch(key(names[j]))
    ]
    if not described:
        raise InputError(f"{frame.name}: it has no column of OTU ids. Add one as the first column.")
    totals = [j for j in free if is_total(names[j])]
    note_totals(frame.name, "sample", [names[j] for j in totals], notes)
    skipped = {*described, *totals}
    ids = _feature_ids(frame, described, text, ranks)
    return Columns(ids, [j for j in used if j not in skipped], described)


def _feature_ids(frame: Frame, described: list[int], text: set[int], ranks: set[int]) -> list[int]:
    def merit(j: int) -> tuple[bool, ...]:
        name, cells = frame.header[j], frame.head_column(j)
        return (
            names_features(name) and (key(name) != "name" or j in text),
            key(name) == "taxon" and "taxlevel" in map(key, frame.header),
            j not in ranks and not _DESCRIPTION.fullmatch(key(name)) and not counts_rows(cells),
            j not in ranks and len(set(cells)) == len(cells),
            j in text and not is_lineage(cells[0]),
        )

    first = described[0]
    if not frame.header[first] and not counts_rows(frame.head_column(first)):
        return [first]  # R's row names
    best = max(described, key=merit)
    return [j for j in described if j in ranks] if best in ranks else [best]


def note_totals(name: str, kind: str, ids: list[str], notes: Notes) -> None:
    if ids:
        notes.drop(kind, ids, "totals, not data")
        notes.warn(f"{name}: left out {examples(ids)}, which holds totals and not data.")
