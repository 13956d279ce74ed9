"""Read a study from R's own files: phyloseq, Bioconductor's experiments, matrices, data frames.

The slots that hold the data are looked up by name.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from rdata.parser import RObject
from scipy import sparse

from otusep._base.errors import InputError
from otusep._read.files.cells import (
    Grid,
    Numbers,
    Row,
    choose,
    find_name,
    wrap_numbers,
    write_number,
)
from otusep._read.files.r_parser import load_objects, refusing_damage
from otusep._read.files.r_trees import find_tree
from otusep._read.files.r_values import (
    RFrame,
    as_texts,
    is_matrix,
    list_classes,
    list_members,
    read_dimnames,
    read_frame,
    read_matrix,
    read_slots,
)
from otusep._read.files.source import Source, check_table
from otusep._read.samples.metadata import take_own_metadata
from otusep._read.study import PRIMARY, Notes, Table, examples
from otusep._read.tables.values import check_values

_STUDY_SLOTS = {"otu_table", "assays"}
_NAME_SLOTS = {"dimnames", "Dimnames", "row.names", "nrows"}


@dataclass(frozen=True)
class _Offer:
    """An object that `input.object` can choose."""

    item: RObject
    parent: RObject | None = None  # the MultiAssayExperiment of which it is an experiment
    key: str = ""  # its name there


@dataclass(frozen=True)
class _Parts:
    features: list[str]
    samples: list[str]
    values: sparse.csr_array  # (features, samples)
    taxonomy: RFrame
    variables: RFrame


def read_r(source: Source, role: str, options: Mapping[str, Any], notes: Notes) -> Table | Grid:
    """Read the chosen object. With the option `extra`, an experiment's features are variables."""
    name, found = source.name, notes.detected[role]
    with refusing_damage(name):
        parsed = options.get("parsed", {})  # by file, where several tables come from one
        if name not in parsed:
            parsed[name] = load_objects(source, options.get("encoding"), notes)
        offer = _choose_object(name, parsed[name], role, options, found)
        if offer.parent is None and not _STUDY_SLOTS & read_slots(offer.item).keys():
            return _as_grid(name, offer.item, notes)
        parts = _find_parts(name, offer, options, found)
        if options.get("extra") and "otu_table" not in read_slots(offer.item):
            return _as_variables(name, parts, has_subjects=offer.parent is not None)
        return replace(
            _build_table(name, parts, notes), tree=find_tree(name, offer.item, parts.features)
        )


def _choose_object(
    name: str,
    objects: dict[str, RObject],
    role: str,
    options: Mapping[str, Any],
    found: dict[str, Any],
) -> _Offer:
    """Choose the object to read.

    A whole study comes before the matrices and data frames beside it.
    """
    studies, plain = {}, {}
    for label, item in objects.items():
        own = read_slots(item)
        if "ExperimentList" in own:
            for key, experiment in list_members(own["ExperimentList"]):
                studies[f"{label}${key}".lstrip("$")] = _Offer(experiment, item, key)
        elif _STUDY_SLOTS & own.keys():
            studies[label] = _Offer(item)
        elif _NAME_SLOTS & own.keys():
            plain[label] = _Offer(item)
    if not studies and not plain:
        raise InputError(
            f"{name}: it holds no phyloseq object, SummarizedExperiment, MultiAssayExperiment, "
            "matrix with names or data frame. Save one of those with saveRDS()."
        )
    offered = studies | plain if options.get("object") else studies or plain
    if "" in offered:
        return offered[""]
    wanted = options.get("object") if role == "abundance" or len(offered) > 1 else None
    if wanted is not None and wanted not in offered:  # an experiment's own name will do
        meant = find_name(wanted, [offer.key for offer in offered.values() if offer.key])
        labels = [label for label, offer in offered.items() if offer.key == meant]
        wanted = labels[0] if len(labels) == 1 else wanted
    found["object"] = choose(name, "object", "object", wanted, offered)
    chosen = offered[found["object"]]
    if chosen.parent is not None and role == "abundance":
        others = (offer for offer in studies.values() if offer.parent is chosen.parent)
        found["other_experiments"] = [offer.key for offer in others if offer is not chosen]
    return chosen


def _as_grid(name: str, item: RObject, notes: Notes) -> Grid:
    """Turn a plain matrix or data frame into the cells that its export would have."""
    if is_matrix(item):
        (ids, header), values = read_dimnames(item), read_matrix(name, item)
        if ids and header:
            return wrap_numbers(name, ["", *header], Numbers(ids, values), missing="NA")
        if not header or "Dim" in read_slots(item):
            raise InputError(f"{name}: its rows or its columns have no names. Name them in R.")
    held = read_frame(item)
    _warn_of_columns(name, held, notes)
    header = [heading for heading, _ in held.columns]

    def rows() -> Iterator[Row]:
        yield Row(1, ["", *header] if held.ids else header)
        for i, cells in enumerate(zip(*(cells for _, cells in held.columns), strict=True)):
            yield Row(i + 2, [*held.ids[i : i + 1], *(cell or "NA" for cell in cells)])

    return Grid(name, rows, ".", held.factors, is_exact=True)


def _warn_of_columns(name: str, held: RFrame, notes: Notes) -> None:
    if held.unread:
        notes.warn(
            "metadata-values",
            name,
            "left out the columns {columns}, which do not hold one number or word in each row. To "
            "use one, make it a plain vector in R.",
            columns=examples(held.unread, 8),
        )
    if held.coded:
        notes.warn(
            "metadata-values",
            name,
            "the codes in {columns} have value labels, but are read as numbers. If they are "
            "categories, list the column in `input.categorical`.",
            columns=examples(held.coded, 8),
        )


def _find_parts(
    name: str, offer: _Offer, options: Mapping[str, Any], found: dict[str, Any]
) -> _Parts:
    own = read_slots(offer.item)
    found["layout"] = list_classes(offer.parent or offer.item)[0]
    if "otu_table" in own:
        parts = _unpack_phyloseq(name, own)
    elif "assays" in own:
        parts = _unpack_experiment(name, own, options, found)
    else:
        features, samples = read_dimnames(offer.item)
        parts = _Parts(features, samples, read_matrix(name, offer.item), RFrame(), RFrame())
    if offer.parent:
        _add_shared_variables(parts, read_slots(offer.parent), offer.key)
    return parts


def _unpack_phyloseq(name: str, own: dict[str, RObject]) -> _Parts:
    counts = own["otu_table"]
    (features, samples), values = read_dimnames(counts), read_matrix(name, counts)
    if not read_slots(counts)["taxa_are_rows"].value[0]:
        features, samples, values = samples, features, values.T.tocsr()
    taxonomy, variables = read_frame(own.get("tax_table")), read_frame(own.get("sam_data"))
    return _Parts(features, samples, values, taxonomy, variables)


def _unpack_experiment(
    name: str, own: dict[str, RObject], options: Mapping[str, Any], found: dict[str, Any]
) -> _Parts:
    assays = dict(list_members(read_slots(own["assays"])["data"]))
    assay = found["assay"] = choose(name, "assay", "assay", options.get("assay"), assays)
    row_data, row_names = own.get("elementMetadata"), own.get("NAMES")
    if "rowRanges" in own:  # which then holds the features' names and data
        ranges = read_slots(own["rowRanges"])
        row_data = ranges.get("elementMetadata")
        row_names = read_slots(ranges.get("partitioning") or ranges["ranges"]).get("NAMES")
    (features, samples), variables = read_dimnames(assays[assay]), read_frame(own["colData"])
    features, samples = as_texts(row_names) if row_names else features, variables.ids or samples
    return _Parts(
        features, samples, read_matrix(name, assays[assay]), read_frame(row_data), variables
    )


def _add_shared_variables(parts: _Parts, parent: dict[str, RObject], key: str) -> None:
    """Add the variables that a MultiAssayExperiment gives once for all experiments.

    They describe its subjects, the "primary" units.
    """
    links, shared, own = (
        read_frame(parent["sampleMap"]),
        read_frame(parent["colData"]),
        parts.variables,
    )
    cells = dict(links.columns)
    triples = zip(cells["assay"], cells["colname"], cells["primary"], strict=True)
    primary = {sample: unit for experiment, sample, unit in triples if experiment == key}
    units = [primary.get(sample, "") for sample in own.ids or parts.samples]
    row = {unit: i for i, unit in enumerate(shared.ids)}
    added = [(PRIMARY, units)] if units != parts.samples else []
    for heading, column in shared.columns:
        added.append((heading, [column[row[unit]] if unit in row else "" for unit in units]))
    own.columns += [column for column in added if column not in own.columns]
    own.factors += shared.factors
    own.coded += shared.coded
    own.unread += shared.unread


def _as_variables(name: str, parts: _Parts, has_subjects: bool) -> Grid:
    """Lay an experiment out as a sample sheet. Its values may be negative or missing."""
    if (len(parts.features), len(parts.samples)) != parts.values.shape:
        raise InputError(f"{name}: its samples or its features have no names. Name them in R.")
    ids = {"sample": parts.samples}
    if has_subjects:
        ids[PRIMARY] = dict(parts.variables.columns).get(PRIMARY, parts.samples)

    def rows() -> Iterator[Row]:
        yield Row(1, [*ids, *parts.features])
        for i, values in enumerate(parts.values.T.toarray().tolist()):
            yield Row(i + 2, [*(cells[i] for cells in ids.values()), *map(write_number, values)])

    return Grid(name, rows, ".", is_exact=True)


def _build_table(name: str, parts: _Parts, notes: Notes) -> Table:
    features, samples, values = parts.features, parts.samples, parts.values
    if (len(features), len(samples)) != values.shape:
        raise InputError(f"{name}: its samples or its features have no names. Name them in R.")
    check_table(name, samples=len(samples), features=len(features), non_zeros=values.nnz)
    row = {taxon: i for i, taxon in enumerate(parts.taxonomy.ids or features)}
    rows = [row.get(feature) for feature in features]
    annotations = {
        heading: ["" if i is None else cells[i] for i in rows]
        for heading, cells in parts.taxonomy.columns
    }
    variables = parts.variables
    _warn_of_columns(name, variables, notes)
    columns = [("sample (row name)", variables.ids or samples), *variables.columns]
    metadata = take_own_metadata(name, columns, variables.factors) if variables.columns else None
    return check_values(Table(name, samples, features, values.T.tocsr(), annotations, metadata))
