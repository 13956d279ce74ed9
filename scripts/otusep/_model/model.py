"""From a prepared study to the design of one model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from otusep._base.errors import InputError
from otusep._base.names import find_column, find_label, respelt, warn_left_out
from otusep._base.notice import Notice
from otusep._base.records import Dropped, Ints, Texts
from otusep._base.wording import listed
from otusep._checks import check_model, check_unit
from otusep._checks.cells import refuse_misread_covariate
from otusep._model.change import over_time
from otusep._model.counting import lay_out
from otusep._model.covariates import Covariate, fit_covariate
from otusep._model.design import Design
from otusep._model.factor import Factor
from otusep._model.folds import first_seen, most_folds
from otusep._model.identifiability import check_covariates, refuse_collinear
from otusep._model.layout import Layout
from otusep._model.matrix import FACTOR, STUDY, Coded, indicators, stack
from otusep._model.outcomes.base import Outcome
from otusep._model.outcomes.reading import narrow, warn_of_few
from otusep._prepare.prepared import Prepared
from otusep._prepare.spellings import check_covariate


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
    warnings: list[Notice]
    layout: Layout
    screened_as: str = ""  # with `time`, a sentence on what the separable set is about

    @property
    def covariate_names(self) -> list[str]:
        return [covariate.name for covariate in self.covariates]

    @property
    def measure(self) -> str:
        return "AUC" if self.outcome_type == "classes" else "concordance"

    def fold_warnings(self, wanted: int) -> list[Notice]:
        if (folds := most_folds(self.possible_folds, wanted)) == wanted:
            return []
        result = f"cross-validation uses {folds}" if folds else "there is no cross-validation"
        text = (
            "a class is too small for {wanted} folds, so {result}. Merge small classes, or lower "
            "`cross_validation.folds`."
        )
        return [Notice.of("fewer-folds", text, wanted=wanted, result=result).about(self.name)]


class Complete(NamedTuple):
    """The samples that have every covariate."""

    rows: Ints  # in the prepared study
    outcome: Outcome
    cells: dict[str, list[str]]  # by covariate
    dropped: list[Dropped]
    warnings: list[Notice]


def build_model(
    prepared: Prepared, model: str, covariates: Sequence[str], categorical: Sequence[str] = ()
) -> tuple[Model, Design]:
    """A model without a name is the only one, as in the Python API."""
    source, metadata = prepared.metadata_name, prepared.metadata
    where = f"{source}, model {model}" if model else source
    key = f"`models.{model}`" if model else "`covariates`"
    columns = {name: find_column(name, metadata, source, key) for name in covariates}
    declared = [find_column(name, metadata, source, "`input.categorical`") for name in categorical]
    for name, column in list(columns.items()):
        if (role := prepared.columns.get(column)) in ("study", "time", "by"):  # always adjusted for
            del columns[name]
        elif role in ("outcome", "event"):
            raise InputError(
                f"{where}: the {role} {column!r} cannot be a covariate. Remove it from {key}."
            )
    if prepared.factor and not prepared.factor.is_time:
        columns[prepared.factor.name] = prepared.factor.name
        declared.append(prepared.factor.name)
    complete = complete_samples(prepared, columns, where)
    factor = prepared.factor and prepared.factor.narrowed(complete.rows, where)
    if factor and not factor.is_time:
        _check_levels(complete.outcome, factor, where)
    samples = prepared.samples[complete.rows].tolist()
    fitted, coded, warnings = [], [], [*respelt(columns, source), *complete.warnings]
    for name, cells in complete.cells.items():
        warnings += check_covariate(name, cells, prepared.studies[complete.rows].tolist(), where)
        is_factor = columns[name] in (*declared, *prepared.categorical)
        if not is_factor:
            refuse_misread_covariate(prepared, columns[name], complete.rows, where)
        covariate, spellings = fit_covariate(name, cells, samples, is_factor, where)
        fitted.append(covariate)
        coded.append(covariate.code(cells, samples, where))
        if factor and name == factor.name:
            coded[-1] = coded[-1]._replace(role=FACTOR)
        warnings += spellings
    outcome, studies = complete.outcome, np.unique(prepared.studies[complete.rows]).tolist()
    if len(studies) > 1:
        column = next(name for name, role in prepared.columns.items() if role == "study")
        _check_studies(outcome, prepared.studies[complete.rows], where)
        coded.append(indicators(column, prepared.studies[complete.rows], STUDY))
    elif studies[0]:
        text = "{where}: all samples are of one study, so there is nothing to pool."
        warnings.append(Notice.of("one-study", text, where=where))
    if factor and factor.is_time:
        refuse_collinear([*coded, factor.coded()], where)
        design = assemble(prepared, complete, [*coded, factor.coded()], factor)
        design, screened_as = over_time(design, factor)
        fix = f"{screened_as} Check `time` and `baseline`."
        narrow(design.outcome, slice(None), design.subjects, where, fix)
        terms = zip(design.terms.tolist(), design.covariates.T, strict=True)
        coded = [Coded(term, column[:, None]) for term, column in terms]
    else:
        design, screened_as = assemble(prepared, complete, coded, factor), ""
    warnings += check_covariates(coded, design.outcome, where)
    warnings += check_model(prepared, design.origin or design, fitted, declared, model, where)
    return Model(
        name=model,
        outcome_type=outcome.kind,
        about=prepared.about,
        covariates=fitted,
        studies=studies if len(studies) > 1 else [],
        n_samples=len(samples),
        n_otus=len(design.otus),
        n_subjects=len(set(prepared.subjects[complete.rows])),
        terms=design.terms.tolist(),
        n_scores=design.outcome.n_scores,
        classes=outcome.sizes,
        possible_folds=design.grouping.possible_folds(design.outcome.strata),
        dropped=complete.dropped,
        warnings=warnings,
        layout=lay_out(prepared, design.origin or design, complete.dropped),
        screened_as=screened_as,
    ), design


def with_unit_checked(model: Model, prepared: Prepared) -> Model:
    """Add any warning of a forgotten unit. That takes permutations, so trial models go without."""
    columns = [find_label(name, prepared.metadata) or name for name in model.covariate_names]
    return replace(model, warnings=[*check_unit(prepared, columns), *model.warnings])


def _check_levels(outcome: Outcome, by: Factor, where: str) -> None:
    if not any(np.ptp(outcome.values[by.codes == level]) for level in range(len(by.levels))):
        raise InputError(
            f"{where}: each level of {by.name!r} has a single class of {outcome.name!r}, so there "
            "is nothing to compare within one. Remove `by`."
        )


def _check_studies(outcome: Outcome, studies: Texts, where: str) -> None:
    if not any(np.ptp(outcome.values[studies == name]) for name in np.unique(studies)):
        raise InputError(
            f"{where}: each study has a single value of {outcome.name!r}, so that cannot "
            "be told from the study. At least one study must hold a comparison of its own."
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
        warnings += warn_left_out(where, [entry.id for entry in dropped], f"missing {gappy}", fix)
        warnings += warn_of_few(outcome, where, before=prepared.outcome)
    kept = {name: [str(column[row]) for row in rows] for name, column in cells.items()}
    return Complete(np.array(rows, dtype=np.int64), outcome, kept, dropped, warnings)


def assemble(
    prepared: Prepared, complete: Complete, coded: Sequence[Coded], factor: Factor | None = None
) -> Design:
    rows = complete.rows
    studies = np.unique(prepared.studies[rows], return_inverse=True)[1]
    return Design(
        samples=prepared.samples[rows],
        otus=prepared.otus,
        terms=np.array([term for each in coded for term in each.terms], dtype=np.str_),
        roles=[each.role for each in coded for _ in each.terms],
        clr=prepared.clr[rows],
        outcome=complete.outcome,
        covariates=stack(coded, len(rows)),
        subjects=first_seen(prepared.subjects[rows]),
        studies=studies if studies.any() else None,
        members=None if prepared.members is None else first_seen(prepared.members[rows]),
        factor=factor,
    )
