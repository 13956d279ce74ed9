"""Find which ids of the table match which column of the metadata, or say why none do."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from otusep._errors import InputError
from otusep._read.cells import clean, counts_rows
from otusep._read.header import names_samples
from otusep._read.metadata import Metadata
from otusep._read.study import Notes, examples, quote

# What profilers add to a sample's name when their outputs are merged.
_AFFIX = re.compile(
    r"^profiled_|[._-]((?i:profiled?|metaphlan\d?|bugs_list|taxonomic|abundance(-RPKs)?|bracken"
    r"|kraken2?|k2|k?2?report2?|mpa|txt|tsv|out|output|species|genus|genuses)|[SG])$"
)


@dataclass(frozen=True)
class Axis:
    """Cells of the table that may be the sample ids: its header, or one of its columns."""

    ids: list[str]
    samples_in: str  # "rows" or "columns"
    position: int | None = None  # of the column
    heading: str = ""
    respelt: bool = False  # these are not the file's own spellings


@dataclass(frozen=True)
class Link:
    axis: Axis
    column: int  # of the metadata
    shared: set[str]


def find_link(
    name: str, axes: list[Axis], metadata: Metadata, options: Mapping[str, Any], notes: Notes
) -> Link:
    """`name` is the table's. Too few matches, or two equally good ways, are an error."""
    axes, columns = _allowed(axes, metadata, options)
    cells = {j: set(metadata.columns[j]) - {""} for j in columns}
    links = []
    for axis in axes:
        for spelling in _spellings(axis):
            ids = set(spelling.ids)
            links += [Link(spelling, j, ids & cells[j]) for j in columns]
    best = _best(name, links, metadata)
    possible = min(len(best.axis.ids), len(metadata.lines))
    if not best.shared or (2 * len(best.shared) < possible and not options.get("sample_column")):
        raise InputError(_explain(name, axes, columns, best, metadata))
    _check_headers(name, best, metadata)
    if _by_number(best) and not options.get("sample_column"):
        _warn_of_chance(name, best, metadata, notes)
    notes.detected.update(
        samples_in=best.axis.samples_in, sample_column=metadata.names[best.column]
    )
    return best


def _check_headers(name: str, link: Link, metadata: Metadata) -> None:
    """Without a header, the first sample would be lost and would name the columns."""
    for file, heading, ids in (
        (metadata.name, metadata.header[link.column], link.axis.ids),
        (name, link.axis.heading, metadata.columns[link.column]),
    ):
        shapes = {re.sub(r"\d+", "0", other) for other in link.shared}
        alike = re.sub(r"\d+", "0", heading) in shapes or heading not in ids[:1]
        if heading and heading in ids and alike and not names_samples(heading):
            raise InputError(
                f"{file}: its first row is the sample {quote(heading)}, not a header. "
                "Add a row of column names."
            )


def _allowed(
    axes: list[Axis], metadata: Metadata, options: Mapping[str, Any]
) -> tuple[list[Axis], list[int]]:
    axes = [axis for axis in axes if options.get("samples_in") in (None, axis.samples_in)]
    columns = list(range(len(metadata.names)))
    if options.get("sample_column") is None:
        return axes, columns
    wanted = clean(str(options["sample_column"]))
    named = [j for j in columns if metadata.names[j] == wanted] or [
        j for j in columns if metadata.names[j].casefold().lstrip("#") == wanted.casefold()
    ]
    headed = [axis for axis in axes if axis.heading == wanted]
    if not named and not headed:
        raise InputError(
            f"{metadata.name}: it has no column {quote(wanted)}. Set `input.sample_column` to "
            f"one of {examples(metadata.names, 30)}."
        )
    return (axes, named) if named else (headed, columns)


def _spellings(axis: Axis) -> Iterator[Axis]:
    """The ids as they are, then with one affix after another taken off."""
    yield axis
    for _ in range(5):
        shorter = [_AFFIX.sub("", name) for name in axis.ids[:1000]]
        if shorter == axis.ids[:1000]:
            return
        axis = replace(axis, ids=[_AFFIX.sub("", name) for name in axis.ids], respelt=True)
        yield axis


def _by_number(link: Link) -> bool:
    """Small whole numbers can match by chance: row numbers, ages, numbered OTUs."""
    return bool(link.shared) and all(name.isdecimal() and len(name) < 6 for name in link.shared)


def _best(name: str, links: list[Link], metadata: Metadata) -> Link:
    most = max(len(link.shared) for link in links)
    if not most:
        return links[0]

    def merit(link: Link) -> tuple[int, ...]:
        heading, cells = metadata.header[link.column], metadata.columns[link.column]
        named = names_samples(heading) + names_samples(link.axis.heading)
        if not _by_number(link):
            return 1, len(link.shared), not link.axis.respelt, named
        row_numbers = not heading and counts_rows(cells)
        return 0, named, not row_numbers, len(link.shared)

    def pairing(link: Link) -> tuple[str, list[int | None]]:
        rows = {cell: i for i, cell in enumerate(metadata.columns[link.column])}
        return link.axis.samples_in, [rows.get(cell) for cell in link.axis.ids]

    close = [link for link in links if 2 * len(link.shared) >= most]
    top = max(map(merit, close))
    best, *rivals = (link for link in close if merit(link) == top)
    for rival in rivals:
        if rival.axis.samples_in != best.axis.samples_in:
            raise InputError(
                f"{name}: both its rows and its columns match ids in {metadata.name}. "
                "Set `input.samples_in` to rows or columns."
            )
        if pairing(rival) != pairing(best) and rival.column != best.column:
            both = " and ".join(quote(metadata.names[link.column]) for link in (best, rival))
            raise InputError(
                f"{metadata.name}: the columns {both} both match the samples of {name}, but in "
                "different ways. Set `input.sample_column` to the right one."
            )
    return best


def _warn_of_chance(name: str, link: Link, metadata: Metadata, notes: Notes) -> None:
    heading = metadata.header[link.column]
    if not names_samples(heading) and (link.column or not heading):
        notes.warn(
            f"{metadata.name}: samples were matched to {name} by the numbers in "
            f"{quote(metadata.names[link.column])}, which could agree by chance. Set "
            "`input.sample_column` to confirm that these are the sample ids."
        )


def _explain(
    name: str, axes: list[Axis], columns: list[int], best: Link, metadata: Metadata
) -> str:
    if any(len(set(axis.ids[1:]).intersection(metadata.header[1:])) > 2 for axis in axes):
        return (
            f"{metadata.name}: its header, not one of its columns, matches the ids of {name}. "
            "Give the metadata a row for each sample, and check that `metadata` names the "
            "right file."
        )

    def variety(j: int) -> tuple[bool, int]:
        return names_samples(metadata.header[j]), len(set(metadata.columns[j]))

    likely = sorted(columns, key=variety, reverse=True)[:5]
    causes = [(*likely_cause(a.ids, metadata.columns[j]), a, j) for a in axes[:5] for j in likely]
    explained, cause, axis, column = max(causes, key=lambda found: found[0])
    shown = [axis]
    if explained <= len(best.shared):
        cause, column = "", best.column if best.shared else likely[0]
        shown = [best.axis] if best.shared else axes[:2]
    ours = "; ".join(
        f"{examples(filter(None, a.ids)) or 'no ids'} in its {a.samples_in}" for a in shown
    )
    count = f"only {len(best.shared)}" if best.shared else "none"
    advice = "Give the samples the same ids in both files"
    if best.shared and not cause:
        advice += ", or set `input.sample_column` to go on with those that match"
    return (
        f"{name}: {count} of its sample ids match {metadata.name}. The table has {ours}. "
        f"The metadata has {examples(metadata.columns[column])} in "
        f"{quote(metadata.names[column])}.{cause} {advice}."
    )


def check_distinct(name: str, kind: str, ids: list[str], advice: str) -> None:
    if repeated := [text for text, count in Counter(ids).items() if count > 1]:
        raise InputError(f"{name}: duplicate {kind} ids: {examples(repeated)}. {advice}")


def _without_x(name: str) -> str:
    return re.sub(r"^X(?=[\d._])", "", name)


def _dotted(name: str) -> str:
    return re.sub(r"[\W_]", ".", name)


def _as_number(name: str) -> str:
    try:
        return repr(float(name))
    except ValueError:
        return re.sub(r"(?<!\d)0+(?=\d)", "", name)


_R_NAMES = "use check.names = FALSE in R"
_CAUSES: dict[str, Callable[[str], str]] = {
    "they differ in letter case": str.casefold,
    f"R put the prefix X before ids that start with a digit; {_R_NAMES}": _without_x,
    f"signs such as '-' or a space were turned into '.' or '_'; {_R_NAMES}": _dotted,
    f"R added the prefix X and turned '-' into '.'; {_R_NAMES}": lambda n: _dotted(_without_x(n)),
    "they differ in leading zeros, or a spreadsheet took them for numbers": _as_number,
    "they differ in letter case and punctuation": lambda n: re.sub(r"[\W_]", "", n).casefold(),
}


def likely_cause(ours: Collection[str], theirs: Collection[str]) -> tuple[int, str]:
    """How many more ids one cause would explain, and a sentence on it (0 and "" for none)."""
    shared = set(ours) & set(theirs)
    left, right = ([n for n in side if n and n not in shared][:20_000] for side in (ours, theirs))
    explained = {}
    for cause, respell in _CAUSES.items():
        respelt = {respell(name): name for name in right}
        explained[cause] = [(n, respelt[new]) for n in left if (new := respell(n)) in respelt]
    explained["one file adds something to the end of each id"] = [
        *_extended(left, right),
        *((long, short) for short, long in _extended(right, left)),
    ]
    cause, pairs = max(explained.items(), key=lambda item: len(item[1]))
    if not pairs:
        return 0, ""
    return len(pairs), f" Likely cause, as in {' and '.join(map(quote, pairs[0]))}: {cause}."


def _extended(short: list[str], long: list[str]) -> list[tuple[str, str]]:
    """Pairs such as 'S1' and 'S1_L001'."""
    ordered = sorted(long)
    pairs = []
    for name in short:
        for start in (f"{name}_", f"{name}.", f"{name}-"):
            at = bisect_left(ordered, start)
            if at < len(ordered) and ordered[at].startswith(start):
                pairs.append((name, ordered[at]))
                break
    return pairs
