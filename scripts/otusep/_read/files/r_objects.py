"""Read phyloseq and SummarizedExperiment objects, matrices and data frames from R's own files.

No R code runs: the file is parsed, and the slots that hold the data are looked up by name.
"""

import datetime
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectInfo, RObjectType
from rdata.parser._xdr import ParserXDR
from scipy import sparse

from otusep._base.errors import InputError
from otusep._read.files.cells import Grid, Row, choose, clean, number_text
from otusep._read.files.source import Source, check_table
from otusep._read.samples.metadata import own_metadata
from otusep._read.study import Columns, Notes, Table
from otusep._read.tables.values import check_values

_NAMED = {"dimnames", "Dimnames", "row.names"}
_NUMBERS = (RObjectType.INT, RObjectType.REAL)


class _Parser(ParserXDR):
    """rdata 1.1 stops at raw vectors, in which Biostrings keeps a phyloseq object's sequences."""

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
    ) -> RObject:
        if info_int is None:
            flags = int.from_bytes(self.file.read(4))
            if flags & 0xFF == RObjectType.RAW.value:
                self.parse_string(self.parse_int())
                if flags & 0x200:  # it has attributes
                    self.parse_R_object(reference_list, bytecode_rep_list)
                return RObject(RObjectInfo(RObjectType.RAW, False, False, False, 0, 0), None, None)
            self.file.seek(-4, 1)
        return super().parse_R_object(reference_list, bytecode_rep_list, info_int)


def read_r(source: Source, role: str, options: Mapping[str, Any], notes: Notes) -> Table | Grid:
    found = notes.detected[role]
    try:
        objects = _objects(source)
        experiments = {n: o for n, o in objects.items() if {"otu_table", "assays"} & set(_slots(o))}
        plain = {n: o for n, o in objects.items() if _NAMED & set(_slots(o))}
        if not experiments and not plain:
            raise InputError(
                f"{source.name}: it holds no phyloseq object, SummarizedExperiment, matrix with "
                "names or data frame. Save one of those with saveRDS()."
            )
        offered = experiments | plain if options.get("object") else experiments or plain
        wanted = options.get("object") if role == "abundance" or len(offered) > 1 else None
        name = "" if "" in offered else choose(source.name, "object", "object", wanted, offered)
        found.update({"object": name} if name else {})
        if name not in experiments:
            return _grid(source.name, offered[name])
        slots = _slots(offered[name])
        found["layout"] = _texts(slots["class"])[0]
        if "otu_table" in slots:
            return _phyloseq(source.name, slots)
        return _experiment(source.name, slots, options, found)
    except InputError:
        raise
    except Exception as error:  # the parser passes on whatever a bad file causes
        raise InputError(
            f"{source.name}: it is damaged, or holds an R object that cannot be read "
            f"({type(error).__name__}: {str(error)[:100]}). Save the one object by itself with "
            "saveRDS(), or write its tables with write.csv()."
        ) from error


def _objects(source: Source) -> dict[str, RObject]:
    """By name. The single object of an .rds file has none, unless it is a list of objects."""
    with source.open() as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        is_workspace = stream.read(2) == b"RD"
        stream.read(5 * is_workspace)
        content = memoryview(stream.read())
        parser = _Parser(content, expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)
        top = parser.parse_all().object
    objects = _pairs(top) if is_workspace else {"": top}
    for name, item in list(objects.items()):
        if item.info.type == RObjectType.VEC and list(_slots(item)) == ["names"]:
            objects |= {f"{name}${n}".lstrip("$"): member for n, member in _members(item)}
    return objects


def _pairs(node: RObject | None) -> dict[str, RObject]:
    """The entries of a pair list. R writes an empty slot as a symbol, and those are left out."""
    found = {}
    while node is not None and node.info.type == RObjectType.LIST:
        tag, (item, node) = node.tag, node.value
        item = item.referenced_object or item
        if tag is not None and item.info.type not in (RObjectType.SYM, RObjectType.NILVALUE):
            found[_string((tag.referenced_object or tag).value)] = item
    return found


def _slots(item: RObject) -> dict[str, RObject]:
    slots = _pairs(item.attributes)
    if ".xData" in slots:  # a reference class, as the assays were before 2019
        fields = slots[".xData"].value
        for chain in (fields.frame, *(fields.hash_table.value or ())):
            slots |= {name.removeprefix(".->"): field for name, field in _pairs(chain).items()}
    return slots


def _members(item: RObject) -> list[tuple[str, RObject]]:
    names = _slots(item).get("names")
    numbers = [str(k + 1) for k in range(len(item.value))]
    return list(zip(_texts(names) if names else numbers, item.value, strict=True))


def _string(item: RObject) -> str:
    is_latin = item.info.gp & CharFlags.LATIN1
    return clean((item.value or b"").decode("cp1252" if is_latin else "utf-8", "replace"))


def _texts(item: RObject) -> list[str]:
    """A vector as R prints it, with "" for NA; nothing for what is no vector."""
    slots, kind = _slots(item), item.info.type
    if kind == RObjectType.STR:
        return list(map(_string, item.value))
    if {"values", "lengths"} <= slots.keys():  # run-length encoded
        return np.repeat(_texts(slots["values"]), slots["lengths"].value).tolist()
    if kind not in (*_NUMBERS, RObjectType.LGL):
        return []
    values = [None if value != value else value for value in item.value.tolist()]
    if "levels" in slots:
        levels = ["", *_texts(slots["levels"])]
        return [levels[value or 0] for value in values]
    if "class" in slots and "Date" in _texts(slots["class"]):
        start = datetime.date(1970, 1, 1)
        return ["" if v is None else str(start + datetime.timedelta(v)) for v in values]
    if kind == RObjectType.LGL:
        return ["" if value is None else str(value).upper() for value in values]
    return ["" if value is None else number_text(value) for value in values]


def _dimnames(item: RObject) -> list[list[str]]:
    slots = _slots(item)
    names = slots.get("dimnames") or slots.get("Dimnames")
    return [_texts(side) for side in names.value] if names else [[], []]


def _frame(item: RObject | None) -> tuple[list[str], Columns, list[str]]:
    """The row names, the columns and the factors of a data frame, a DataFrame or a matrix."""
    if item is None:
        return [], [], []
    slots = _slots(item)
    if "dim" in slots:
        (rows, header), cells, height = _dimnames(item), _texts(item), slots["dim"].value[0]
        return rows, [(n, cells[j * height : (j + 1) * height]) for j, n in enumerate(header)], []
    members = _members(slots.get("listData", item))
    names = slots.get("row.names") or slots.get("rownames")
    rows = _texts(names) if names else []
    columns = [(name, _texts(m)) for name, m in members if "dim" not in _slots(m)]
    factors = [name for name, member in members if "levels" in _slots(member)]
    is_numbered = rows[:1] == [""]  # R's short form of 1, 2, 3, ...
    return [] if is_numbered else rows, [(n, cells) for n, cells in columns if cells], factors


def _grid(name: str, item: RObject) -> Grid:
    """A plain matrix or data frame is read as its export would be."""
    if item.info.type in _NUMBERS or "Dim" in _slots(item):  # row by row, as it may be large
        (ids, header), values, factors = _dimnames(item), _matrix(name, item), list[str]()

        def body() -> Iterable[Iterable[str]]:
            return (
                map(number_text, values[[i]].toarray()[0].tolist()) for i in range(values.shape[0])
            )
    else:
        ids, columns, factors = _frame(item)
        header = [heading for heading, _ in columns]

        def body() -> Iterable[Iterable[str]]:
            return zip(*(cells for _, cells in columns), strict=True)

    def rows() -> Iterator[Row]:
        yield Row(1, ["", *header] if ids else header)
        for i, cells in enumerate(body()):
            yield Row(i + 2, [*ids[i : i + 1], *(cell or "NA" for cell in cells)])

    return Grid(name, rows, ".", factors, is_exact=True)


def _matrix(name: str, item: RObject) -> sparse.csr_array:
    slots = _slots(item)
    if {"Dim", "x"} <= slots.keys() and "uplo" not in slots:  # a triangle is not all of a matrix
        i, j, p = (slots[part].value if part in slots else None for part in "ijp")
        x, shape = slots["x"].value, tuple(slots["Dim"].value)
        if i is None and j is None:
            return sparse.csr_array(x.reshape(shape, order="F"), dtype=np.float64)
        parts = (x, (i, j)) if p is None else (x, j if i is None else i, p)
        layout = sparse.csr_array if i is None else sparse.csc_array
        return layout(parts, shape=shape, dtype=np.float64).tocsr()
    if item.info.type not in _NUMBERS:
        raise InputError(f"{name}: its values are not a matrix. Convert them with as.matrix().")
    values = np.ma.filled(item.value.astype(np.float64, copy=False), np.nan)
    return sparse.csr_array(values.reshape(slots["dim"].value, order="F"))


def _table(
    name: str,
    ids: list[list[str]],
    values: sparse.csr_array,
    details: tuple[RObject | None, RObject | None],
) -> Table:
    """`ids`, `details` and the axes of `values` each have the features first."""
    features, samples = ids
    if (len(features), len(samples)) != values.shape:
        raise InputError(f"{name}: its samples or its features have no names. Name them in R.")
    check_table(name, samples=len(samples), features=len(features), non_zeros=values.nnz)
    (taxa, taxonomy, _), (described, variables, factors) = map(_frame, details)
    row = {taxon: i for i, taxon in enumerate(taxa or features)}
    rows = [row.get(feature) for feature in features]
    annotations = {n: ["" if i is None else cells[i] for i in rows] for n, cells in taxonomy}
    columns = [("sample (row name)", described or samples), *variables]
    metadata = own_metadata(name, columns, factors) if variables else None
    return check_values(Table(name, samples, features, values.T.tocsr(), annotations, metadata))


def _phyloseq(name: str, slots: dict[str, RObject]) -> Table:
    counts = slots["otu_table"]
    ids, values = _dimnames(counts), _matrix(name, counts)
    if not _slots(counts)["taxa_are_rows"].value[0]:
        ids, values = ids[::-1], values.T.tocsr()
    return _table(name, ids, values, (slots.get("tax_table"), slots.get("sam_data")))


def _experiment(
    name: str, slots: dict[str, RObject], options: Mapping[str, Any], found: dict[str, Any]
) -> Table:
    assays = dict(_members(_slots(_slots(slots["assays"])["data"])["listData"]))
    assay = found["assay"] = choose(name, "assay", "assay", options.get("assay"), assays)
    row_data, row_names = slots.get("elementMetadata"), slots.get("NAMES")
    if "rowRanges" in slots:  # which then holds the features' names and data
        ranges = _slots(slots["rowRanges"])
        row_data = ranges.get("elementMetadata")
        row_names = _slots(ranges.get("partitioning") or ranges["ranges"]).get("NAMES")
    features, samples = _dimnames(assays[assay])
    ids = [_texts(row_names) if row_names else features, _frame(slots["colData"])[0] or samples]
    return _table(name, ids, _matrix(name, assays[assay]), (row_data, slots["colData"]))
