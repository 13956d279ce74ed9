"""From a prepared study to the design of one model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from otusep._base.errors import InputError
from otusep._base.names import find_column, listed, respelt, warn_left_out
from otusep._base.records import Dropped, Floats, Ints, Texts
from otusep._design.cohort import Prepared
from otusep._design.covariates import Covariate, fit_covariate
from otusep._design.design import Design
from otusep._design.folds import first_seen, most_folds, possible_folds
from otusep._design.identifiability import Coded, check_covariates
from otusep._design.outcome import narrow, warn_of_few
from otusep._design.outcomes.base import Outcome
from otusep._design.spellings import check_covariate


@dataclass(frozen=True)
class Model:
    """A model's coding and size, with what it leaves out and warns of beyond the prepared study."""

    name: str
    outcome_type: str
    about: str  # how the outcome was read, where that is not plain
    covariates: list[Covariate]
    studies: list[str]  # none without `study`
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

    @property
    def measure(self) -> str:
        return "AUC" if self.outcome_type == "classes" else "concordance"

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
    outcome: Outcome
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
    for name, column in list(columns.items()):
        if (role := prepared.columns.get(column)) == "study":  # always adjusted for
            del columns[name]
        elif role in ("outcome", "event"):
            raise InputError(
                f"{where}: the {role} {column!r} cannot be a covariate. "
                f"Remove it from `models.{model}`."
            )
    complete = complete_samples(prepared, columns, where)
    samples = prepared.samples[complete.rows].tolist()
    fitted, coded, warnings = [], [], [*respelt(columns, source), *complete.warnings]
    for name, cells in complete.cells.items():
        warnings += check_covariate(name, cells, prepared.studies[complete.rows].tolist(), where)
        is_factor = columns[name] in (*declared, *prepared.categorical)
        covariate, spellings = fit_covariate(name, cells, samples, is_factor, where)
        fitted.append(covariate)
        coded.append(Coded(name, covariate.transform(cells, samples, where)))
        warnings += spellings
    design = assemble(prepared, complete, fitted, [each.columns for each in coded])
    outcome, studies = design.outcome, np.unique(prepared.studies[complete.rows]).tolist()
    if len(studies) > 1:
        column = next(name for name, role in prepared.columns.items() if role == "study")
        design = _within_studies(design, column, prepared.studies[complete.rows], where)
        coded.append(Coded(column, design.covariates[:, 1 - len(studies) :]))
    elif studies[0]:
        warnings.append(f"{where}: all samples are of one study, so there is nothing to pool.")
    warnings += check_covariates(coded, outcome, where)
    return Model(
        name=model,
        outcome_type=outcome.kind,
        about=prepared.about,
        covariates=fitted,
        studies=studies if len(studies) > 1 else [],
        n_samples=len(samples),
        n_otus=len(design.otus),
        n_subjects=int(design.subjects.max()) + 1,
        terms=design.terms.tolist(),
        n_scores=outcome.n_scores,
        classes=outcome.sizes,
        possible_folds=possible_folds(outcome.strata, design.subjects),
        dropped=complete.dropped,
        warnings=warnings,
    ), design


def _within_studies(design: Design, column: str, studies: Texts, where: str) -> Design:
    """With a term for each study but the first."""
    names, numbers = np.unique(studies, return_inverse=True)
    if not any(np.ptp(design.outcome.values[numbers == s]) for s in range(len(names))):
        raise InputError(
            f"{where}: each study has a single value of {design.outcome.name!r}, so that cannot "
            "be told from the study. At least one study must hold a comparison of its own."
        )
    return replace(
        design,
        terms=np.array([*design.terms, *(f"{column}={name}" for name in names[1:])]),
        covariates=np.hstack([design.covariates, numbers[:, None] == np.arange(1, len(names))]),
        studies=numbers,
    )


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
    outcome, warnings = prepared.outcome, []
    if dropped:
        gappy = listed(name for name in cells if None in cells[name])
        after = f"{where}, without the samples that miss {gappy}"
        fix = "Fill in the values, or remove the covariate from `models`."
        outcome = narrow(outcome, rows, prepared.subjects[rows], after, fix)
        warnings += warn_left_out(where, [entry.id for entry in dropped], f"missing {gappy}")
        warnings += warn_of_few(outcome, where, before=prepared.outcome)
    kept = {name: [str(column[row]) for row in rows] for name, column in cells.items()}
    return Complete(np.array(rows, dtype=np.int64), outcome, kept, dropped, warnings)


def assemble(
    prepared: Prepared,
    complete: Complete,
    covariates: Sequence[Covariate],
    columns: Sequence[Floats],
) -> Design:
    rows = complete.rows
    return Design(
        samples=prepared.samples[rows],
        otus=prepared.otus,
        terms=np.array([term for each in covariates for term in each.terms], dtype=np.str_),
        clr=prepared.clr[rows],
        outcome=complete.outcome,
        covariates=np.hstack([np.empty((len(rows), 0)), *columns]),
        subjects=first_seen(prepared.subjects[rows]),
    )
