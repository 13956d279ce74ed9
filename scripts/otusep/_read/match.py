"""Read a table, its metadata and its taxonomy, and match them by id."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from otusep._errors import InputError
from otusep._read.cells import clean
from otusep._read.columns import is_total
from otusep._read.delimited import read_delimited
from otusep._read.formats import INDEX, Input, factors, input_name, is_path, open_file, open_frame
from otusep._read.ids import Axis, Link, check_distinct, find_link, likely_cause
from otusep._read.metadata import Metadata, read_metadata, tidy_columns
from otusep._read.stacked import one_rank
from otusep._read.study import Lineage, Notes, Study, Table, examples
from otusep._read.taxonomy import embedded_lineages, read_lineages
from otusep._read.values import find_scale, without_excluded, without_sums, without_unassigned


def read_study(
    abundance: Input, metadata: Input, taxonomy: "Input | None", options: Mapping[str, Any]
) -> Study:
    """`options` is the config's `input` section. What it leaves out or None is detected."""
    excluded = [clean(str(name)) for name in options.get("exclude_features") or ()]
    options = {**options, "exclude_features": excluded}
    if not is_path(metadata):
        options["sample_column"] = INDEX
    if not is_path(abundance):
        options["decimal"] = "."
    notes = Notes()
    frame = open_frame(open_file(metadata, "metadata", notes), "metadata", options, notes)
    sheet = read_metadata(frame, notes)
    sheet = replace(sheet, categorical=[*sheet.categorical, *factors(metadata)])
    table, link = _read_table(abundance, sheet, options, notes)
    table = one_rank(without_sums(table, link.shared, notes), options.get("table_rank"), notes)
    _check_ids(table)
    total = float(table.values.sum())
    size = {
        "n_samples": len(table.samples),
        "n_features": len(table.features),
        "total": int(total) if total.is_integer() else total,
    }

    table = without_excluded(table, excluded, notes)
    _check_features(table, sheet, notes)
    scale = notes.detected["values"] = find_scale(table, options.get("values"), notes)
    table = without_unassigned(table, notes)
    table, rows = _match_samples(table, sheet, link.column, notes)
    if not table.samples or not table.features:
        raise InputError(
            f"{table.name}: nothing is left once unassigned reads and unmatched samples are "
            "left out. Check that it is the table of OTUs, with one header row."
        )
    columns = tidy_columns(sheet, link.column, rows, options.get("decimal"), notes)
    lineages = _lineages(table, taxonomy, options, notes)
    return Study(
        samples=table.samples,
        features=table.features,
        values=table.values,
        is_counts=scale == "counts",
        metadata=columns,
        abundance_name=input_name(abundance, "abundance"),
        metadata_name=input_name(metadata, "metadata"),
        categorical=sheet.categorical,
        lineages=lineages,
        dropped=notes.dropped,
        warnings=notes.warnings,
        detected={**size, **notes.detected, "warnings": notes.warnings},
    )


def _read_table(
    path: Input, metadata: Metadata, options: Mapping[str, Any], notes: Notes
) -> tuple[Table, Link]:
    source = open_file(path, "abundance", notes)
    if source.kind in ("text", "xlsx"):
        frame = open_frame(source, "abundance", options, notes)
        table, link = read_delimited(frame, metadata, options, notes)
    else:
        from otusep._read.biom_file import read_biom

        table = read_biom(source, options.get("encoding"), notes)
        table, link = _orient_biom(table, metadata, options, notes)
    if not table.samples or not table.features:
        raise InputError(f"{table.name}: it has no rows of numbers. Export the table again.")
    notes.detected["sample_ids_shortened"] = link.axis.respelt
    return table, link


def _orient_biom(
    table: Table, metadata: Metadata, options: Mapping[str, Any], notes: Notes
) -> tuple[Table, Link]:
    """BIOM says which ids are the samples, but a table may have been converted on its side."""
    axes = [Axis(table.samples, "columns")]
    named_samples = any(not set(table.samples).isdisjoint(cells) for cells in metadata.columns)
    if options.get("samples_in") == "rows" or not named_samples:
        axes.append(Axis(table.features, "rows"))
    link = find_link(table.name, axes, metadata, options, notes)
    if link.axis.samples_in == "columns":
        return replace(table, samples=link.axis.ids), link
    notes.warn(f"{table.name}: its observations match the metadata, so they are taken as samples.")
    return Table(table.name, link.axis.ids, table.samples, table.values.T.tocsr()), link


def _check_ids(table: Table) -> None:
    for kind, ids in (("sample", table.samples), ("OTU", table.features)):
        if "" in ids:
            raise InputError(
                f"{table.name}: {kind} number {ids.index('') + 1} has no id. Name it or remove it."
            )
        advice = f"Give each {kind} its own id, or add up those that are the same."
        if kind == "sample" and len(table.features) < 10 and len(ids) > 2 * len(set(ids)):
            advice = "If it has a row for each sample and OTU, pivot it to a column for each OTU."
        check_distinct(table.name, kind, ids, advice)


def _check_features(table: Table, metadata: Metadata, notes: Notes) -> None:
    if not table.features:
        raise InputError(f"{table.name}: `input.exclude_features` leaves no OTU. Shorten it.")
    names = set(metadata.names)
    if both := [name for name in table.features if name in names]:
        notes.warn(
            f"{table.name}: {examples(both, 5)} count as OTUs but are also columns of the "
            "metadata. List any that are not OTUs in `input.exclude_features`."
        )


def _match_samples(
    table: Table, metadata: Metadata, column: int, notes: Notes
) -> tuple[Table, list[int]]:
    """The table's samples that the metadata describes, and their rows in it."""
    ids, in_table = metadata.columns[column], set(table.samples)
    advice = "Keep one row for each sample."
    check_distinct(metadata.name, "sample", [name for name in ids if name in in_table], advice)
    row = {name: i for i, name in enumerate(ids)}
    undescribed = [name for name in table.samples if name not in row]
    unsequenced = [name for name in row if name and name not in in_table and not is_total(name)]
    nameless = [f"line {line}" for line, name in zip(metadata.lines, ids, strict=True) if not name]
    notes.drop("sample", undescribed, "not in the metadata")
    notes.drop("sample", unsequenced, "not in the abundance table")
    notes.drop("sample", nameless, "a row of the metadata without a sample id")
    cause = likely_cause(undescribed, unsequenced)[1]
    for name, lost, what in (
        (table.name, undescribed, f"not in {metadata.name}"),
        (metadata.name, unsequenced, f"not in {table.name}"),
        (metadata.name, nameless, "without an id"),
    ):
        if lost:
            count = "1 sample" if len(lost) == 1 else f"{len(lost):,} samples"
            notes.warn(f"{name}: left out {count} {what}: {examples(lost)}.{cause}")
            cause = ""
    table = table.with_samples([i for i, name in enumerate(table.samples) if name in row])
    notes.detected["n_samples_matched"] = len(table.samples)
    return table, [row[name] for name in table.samples]


def _lineages(
    table: Table, path: "Input | None", options: Mapping[str, Any], notes: Notes
) -> dict[str, Lineage]:
    lineages = embedded_lineages(table, notes)
    notes.detected["taxonomy_in_table"] = bool(lineages)
    if path is not None:
        frame = open_frame(open_file(path, "taxonomy", notes), "taxonomy", options, notes)
        lineages |= read_lineages(frame, table.features, notes)
    return lineages
