"""Reduce the layouts of mothur, Bracken and Kraken to a plain table."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import PurePosixPath

from otusep._errors import InputError
from otusep._read.cells import Row, clean, extent, key
from otusep._read.columns import is_total, note_totals
from otusep._read.header import Frame
from otusep._read.study import Notes, examples, quote

_SHARED = ("label", "group", "numotus")
_ONE_SAMPLE = {
    "newestreads": "Bracken's result for one sample. Merge them with combine_bracken_outputs.py",
    "additionalspecies": "MetaPhlAn's profile of one sample. Merge them with "
    "merge_metaphlan_tables.py",
}


def plain_layout(frame: Frame, label: object, notes: Notes) -> Frame:
    found = notes.detected["abundance"]
    names = [re.sub("^numasvs$", "numotus", key(name)) for name in frame.header]
    if set(_SHARED) <= set(names):
        found["layout"] = "mothur shared"
        return _one_label(frame, [names.index(name) for name in _SHARED], label, notes)
    _refuse_one_sample(frame, names)
    if _paired(frame.header, "_num", "_frac"):
        found["layout"] = "Bracken"
        return _one_of_each_pair(frame, "_num", "_frac")
    if _paired(frame.header, "_all", "_lvl"):
        found["layout"] = "Kraken reports"
        return _named_by_file(_one_of_each_pair(frame, "_all", "_lvl"))
    return frame


def _refuse_one_sample(frame: Frame, names: list[str]) -> None:
    for column, advice in _ONE_SAMPLE.items():
        if column in names:
            raise InputError(f"{frame.name}: it is {advice}.")
    if len(names) in (6, 8) and frame.header[-3] in ("U", "R") and names[-2].isdecimal():
        raise InputError(
            f"{frame.name}: it is Kraken's report on one sample. Merge the reports with "
            "combine_kreports.py or kraken-biom."
        )


def _paired(header: list[str], first: str, second: str) -> bool:
    stems = [{n.removesuffix(end) for n in header if n.endswith(end)} for end in (first, second)]
    # Samples may be called so too, but then no column gives a rank.
    ranked = any(key(name) in ("taxonomylvl", "lvltype", "taxonomyid") for name in header)
    return bool(stems[0]) and stems[0] <= stems[1] and (ranked or first == "_num")


def _one_of_each_pair(frame: Frame, wanted: str, unwanted: str) -> Frame:
    kept = [
        j
        for j, name in enumerate(frame.header)
        if not name.endswith(unwanted) or key(name) == "taxonomylvl"
        if key(name) not in ("perc", "totall")
    ]

    def rows() -> Iterator[Row]:
        for line, cells in frame.rows():
            yield Row(line, [cells[j] for j in kept if j < len(cells)] + cells[len(frame.header) :])

    header = [frame.header[j].removesuffix(wanted) for j in kept]
    return replace(frame, header=header, rows=rows, head=[[c[j] for j in kept] for c in frame.head])


def _named_by_file(frame: Frame) -> Frame:
    """combine_kreports.py numbers the samples, and lists their files above the header."""
    files = {
        number[1]: PurePosixPath(cells[1]).name
        for cells in frame.above
        if extent(cells) == 2 and (number := re.fullmatch(r"#S?(\d+)", cells[0]))
    }
    numbered = [name.removeprefix("S") for name in frame.header]
    in_order = [name for name in numbered if name in files] == [
        str(i + 1) for i in range(len(files))
    ]
    if not files or not in_order or len(set(files.values())) < len(files):
        return frame
    return replace(
        frame, aliases=[files.get(n, h) for n, h in zip(numbered, frame.header, strict=True)]
    )


def _one_label(frame: Frame, positions: list[int], wanted: object, notes: Notes) -> Frame:
    """The rows of one label, with the Group column first and then only that label's OTUs."""
    at_label, at_group, at_count = positions
    headers: dict[str, tuple[list[str], list[str]]] = {}  # its header and first row, by label
    header = frame.header
    for line, cells in frame.rows():
        if len(cells) <= max(positions):
            raise InputError(f"{frame.name}, line {line}: it is cut short. Export the file again.")
        if key(cells[at_label]) == "label":  # mothur repeats the header when the OTUs change
            header = [clean(cell) for cell in cells]
        elif is_total(cells[at_label].strip() or cells[at_group]):
            note_totals(frame.name, "sample", [clean(cells[at_label] or cells[at_group])], notes)
        else:
            headers.setdefault(clean(cells[at_label]), (header, cells))
    label = notes.detected["label"] = _choose_label(frame.name, list(headers), wanted)
    header, first = headers[label]
    width = extent(header)
    if len(headers) > 1 or first[at_count].strip() == str(extent(first) - 3):
        width = min(width, extent(first))  # a coarser label has fewer OTUs than the header
    otus = [j for j in range(width) if j not in positions]

    def rows() -> Iterator[Row]:
        for line, cells in frame.rows():
            if clean(cells[at_label]) == label:
                values = [cells[j] for j in otus if j < len(cells)]
                yield Row(line, [cells[at_group], *values, *cells[width:]])

    names = [header[j] for j in (at_group, *otus)]
    head = [
        [*map(clean, cells), *[""] * (len(names) - len(cells))] for _, cells in islice(rows(), 20)
    ]
    return replace(frame, header=names, rows=rows, head=head)


def _choose_label(name: str, labels: list[str], wanted: object) -> str:
    if wanted is None and len(labels) == 1:
        return labels[0]
    if str(wanted) in labels:
        return str(wanted)
    # YAML reads 0.10 as the number 0.1.
    equal = [label for label in labels if _number(label) == _number(str(wanted))]
    if len(equal) == 1:
        return equal[0]
    cause = "several labels" if wanted is None else f"no label {quote(str(wanted))}"
    raise InputError(f"{name}: it has {cause}. Set `input.label` to one of {examples(labels, 60)}.")


def _number(label: str) -> float:
    try:
        return float(label.replace(",", "."))
    except ValueError:
        return float("nan")
