"""From a prepared study to the design of one model."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from otusep._errors import InputError
from otusep._prepare.classes import check_sizes, small_classes, warn_of_small
from otusep._prepare.cohort import warn_left_out
from otusep._prepare.covariates import code_covariate
from otusep._prepare.identifiability import check_covariates
from otusep._prepare.names import find_column, listed
from otusep._prepare.prepared import Prepared
from otusep._records import Design, Dropped, Floats, Ints
from otusep._stats.folds import first_seen


class Model(NamedTuple):
    """A design, with what it leaves out and warns of beyond the prepared study."""

    design: Design
    levels: dict[str, list[str]]  # of each categorical covariate, the reference first
    dropped: list[Dropped]
    warnings: list[str]


class Complete(NamedTuple):
    """The samples that have every covariate."""

    rows: Ints  # in the prepared study
    cells: dict[str, list[str]]  # by covariate
    dropped: list[Dropped]
    warnings: list[str]


def build_model(
    prepared: Prepared, model: str, covariates: Sequence[str], categorical: Sequence[str] = ()
) -> Model:
    source, metadata = prepared.metadata_name, prepared.metadata
    where = f"{source}, model {model}"
    columns = {
        name: find_column(name, metadata, source, f"`models.{model}`") for name in covariates
    }
    declared = [find_column(name, metadata, source, "`input.categorical`") for name in categorical]
    if prepared.outcome in columns.values():
        raise InputError(
            f"{where}: the outcome {prepared.outcome!r} cannot be a covariate. "
            f"Remove it from `models.{model}`."
        )
    complete = complete_samples(prepared, columns, where)
    samples = prepared.samples[complete.rows].tolist()
    coded, warnings = [], list(complete.warnings)
    for name, cells in complete.cells.items():
        is_factor = columns[name] in (*declared, *prepared.categorical)
        covariate, spellings = code_covariate(name, cells, samples, is_factor, where)
        coded.append(covariate)
        warnings += spellings
    warnings += check_covariates(coded, prepared.labels[complete.rows], where)
    terms = [term for covariate in coded for term in covariate.terms]
    design = assemble(prepared, complete.rows, terms, [covariate.columns for covariate in coded])
    levels = {covariate.name: covariate.levels for covariate in coded if covariate.levels}
    return Model(design, levels, complete.dropped, warnings)


def complete_samples(prepared: Prepared, columns: Mapping[str, str], where: str) -> Complete:
    """Leave out the samples that miss a covariate; `columns` gives each covariate's column."""
    cells = {name: prepared.metadata[column] for name, column in columns.items()}
    for name, column in cells.items():
        if not any(column):
            raise InputError(
                f"{where}: covariate {name!r} is empty in every sample. "
                "Fill in the values, or remove it from `models`."
            )
    rows, dropped = [], []
    for row, sample in enumerate(prepared.samples.tolist()):
        if lacking := [name for name in cells if cells[name][row] is None]:
            dropped.append(Dropped("sample", sample, f"no value for {', '.join(lacking)}"))
        else:
            rows.append(row)
    warnings = []
    if dropped:
        gappy = listed(name for name in cells if None in cells[name])
        labels = prepared.labels[rows]
        check_sizes(
            prepared.classes,
            labels,
            prepared.subjects[rows],
            f"{where}, without the samples that miss {gappy}",
            "Fill in the values, or remove the covariate from `models`.",
        )
        warnings += warn_left_out(where, [entry.id for entry in dropped], f"missing {gappy}")
        before = small_classes(prepared.classes, prepared.labels)
        now = small_classes(prepared.classes, labels)
        warnings += warn_of_small({c: n for c, n in now.items() if c not in before}, where)
    kept = {name: [str(column[row]) for row in rows] for name, column in cells.items()}
    return Complete(np.array(rows, dtype=np.int64), kept, dropped, warnings)


def assemble(
    prepared: Prepared, rows: Ints, terms: Sequence[str], columns: Sequence[Floats]
) -> Design:
    return Design(
        samples=prepared.samples[rows],
        otus=prepared.otus,
        classes=prepared.classes,
        terms=np.array(terms, dtype=np.str_),
        clr=prepared.clr[rows],
        labels=prepared.labels[rows],
        covariates=np.hstack([np.empty((len(rows), 0)), *columns]),
        subjects=first_seen(prepared.subjects[rows]),
    )
