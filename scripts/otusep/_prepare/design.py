"""From a prepared study to the design of one model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from otusep._errors import InputError
from otusep._folds import first_seen, most_folds, possible_folds
from otusep._prepare.classes import check_sizes, small_classes, warn_of_small
from otusep._prepare.cohort import Prepared
from otusep._prepare.covariates import Covariate, fit_covariate
from otusep._prepare.identifiability import Coded, check_covariates
from otusep._prepare.names import find_column, listed, warn_left_out
from otusep._records import Design, Dropped, Floats, Ints


@dataclass(frozen=True)
class Model:
    """A model's coding and size, with what it leaves out and warns of beyond the prepared study."""

    name: str
    covariates: list[Covariate]
    n_samples: int
    n_otus: int
    n_subjects: int
    terms: list[str]
    n_scores: int
    classes: dict[str, int]  # the outcome's groups, with their sizes
    possible_folds: list[int]
    dropped: list[Dropped]
    warnings: list[str]

    @property
    def covariate_names(self) -> list[str]:
        return [covariate.name for covariate in self.covariates]

    def named(self, warnings: Iterable[str]) -> list[str]:
        return [f"Model {self.name}: {warning}" for warning in warnings]

    def fold_warnings(self, wanted: int) -> list[str]:
        if (folds := most_folds(self.possible_folds, wanted)) == wanted:
            return []
        result = f"cross-validation uses {folds}" if folds else "there is no cross-validation"
        return self.named([f"a class is too small for {wanted} folds, so {result}."])


class Complete(NamedTuple):
    """The samples that have every covariate."""

    rows: Ints  # in the prepared study
    cells: dict[str, list[str]]  # by covariate
    dropped: list[Dropped]
    warnings: list[str]


def build_model(
    prepared: Prepared, model: str, covariates: Sequence[str], categorical: Sequence[str] = ()
) -> tuple[Model, Design]:
    source, metadata = prepared.metadata_name, prepared.metadata
    where = f"{source}, model {model}"
    columns = {
        name: find_column(name, metadata, source, f"`models.{model}`") for name in covariates
    }
    declared = [find_column(name, metadata, source, "`input.categorical`") for name in categorical]
    if prepared.outcome.name in columns.values():
        raise InputError(
            f"{where}: the outcome {prepared.outcome.name!r} cannot be a covariate. "
            f"Remove it from `models.{model}`."
        )
    complete = complete_samples(prepared, columns, where)
    samples = prepared.samples[complete.rows].tolist()
    fitted, coded, warnings = [], [], list(complete.warnings)
    for name, cells in complete.cells.items():
        is_factor = columns[name] in (*declared, *prepared.categorical)
        covariate, spellings = fit_covariate(name, cells, samples, is_factor, where)
        fitted.append(covariate)
        coded.append(Coded(name, covariate.transform(cells, samples, where)))
        warnings += spellings
    design = assemble(prepared, complete.rows, fitted, [each.columns for each in coded])
    outcome = design.outcome
    warnings += check_covariates(coded, outcome.labels, where)
    return Model(
        name=model,
        covariates=fitted,
        n_samples=len(samples),
        n_otus=len(design.otus),
        n_subjects=int(design.subjects.max()) + 1,
        terms=design.terms.tolist(),
        n_scores=outcome.n_scores,
        classes=dict(
            zip(outcome.groups.tolist(), np.bincount(outcome.labels).tolist(), strict=True)
        ),
        possible_folds=possible_folds(outcome.labels, design.subjects),
        dropped=complete.dropped,
        warnings=warnings,
    ), design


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
        outcome = prepared.outcome.take(rows)
        check_sizes(
            outcome,
            prepared.subjects[rows],
            f"{where}, without the samples that miss {gappy}",
            "Fill in the values, or remove the covariate from `models`.",
        )
        warnings += warn_left_out(where, [entry.id for entry in dropped], f"missing {gappy}")
        before, now = small_classes(prepared.outcome), small_classes(outcome)
        warnings += warn_of_small({c: n for c, n in now.items() if c not in before}, where)
    kept = {name: [str(column[row]) for row in rows] for name, column in cells.items()}
    return Complete(np.array(rows, dtype=np.int64), kept, dropped, warnings)


def assemble(
    prepared: Prepared, rows: Ints, covariates: Sequence[Covariate], columns: Sequence[Floats]
) -> Design:
    return Design(
        samples=prepared.samples[rows],
        otus=prepared.otus,
        terms=np.array([term for each in covariates for term in each.terms], dtype=np.str_),
        clr=prepared.clr[rows],
        outcome=prepared.outcome.take(rows),
        covariates=np.hstack([np.empty((len(rows), 0)), *columns]),
        subjects=first_seen(prepared.subjects[rows]),
    )
