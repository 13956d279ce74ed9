"""Look at a study as a statistician would, and say what may mislead. Nothing here changes it."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from otusep._base.notice import Notice
from otusep._checks.baseline import advise_on_baseline
from otusep._checks.cells import advise_on_outcome
from otusep._checks.copies import warn_of_pooled_copies
from otusep._checks.covariates import Fitted, advise_on_covariates
from otusep._checks.samples import advise_on_samples, warn_of_few_reads
from otusep._checks.taxa import advise_on_taxa
from otusep._checks.twins import advise_on_twins
from otusep._checks.unit import advise_on_unit
from otusep._model.cohort import Cohort
from otusep._model.design import Design
from otusep._model.model import Model
from otusep._model.outcomes.reading import warn_of_few
from otusep._prepare.spellings import check_classes
from otusep._read.study import Study
from otusep._settings.study import StudySettings


def check_taxa(study: Study, samples: Iterable[str], settings: StudySettings) -> list[Notice]:
    return [advice.notice for advice in advise_on_taxa(study, samples, settings)]


def check_study(cohort: Cohort, settings: StudySettings, source: str) -> list[Notice]:
    """Check what all the study's models share. `source` names its table."""
    outcome, studies, where = cohort.outcome, cohort.studies, cohort.metadata_name
    notices = []
    if outcome.kind == "classes":
        classes = outcome.groups[outcome.labels].tolist()
        notices += check_classes(classes, studies.tolist(), f"{where}, column {outcome.name!r}")
    notices += warn_of_pooled_copies(cohort.prepared.raw.values, cohort.samples, studies, source)
    notices += warn_of_few(outcome, where)
    advice = advise_on_outcome(cohort, settings) + advise_on_samples(cohort, settings)
    advice += advise_on_baseline(cohort, settings)
    advice += advise_on_twins(cohort, settings)
    advised = [each.notice for each in advice]
    return [*notices, *warn_of_few_reads(cohort, advised, source), *advised]


def check_unit(cohort: Cohort, covariates: Collection[str] = ()) -> list[Notice]:
    """Look for a forgotten unit. That depends on the model, which may adjust for the column."""
    return [advice.notice for advice in advise_on_unit(cohort, covariates)]


def check_model(cohort: Cohort, model: Model, design: Design) -> list[Notice]:
    """Check a model's covariates. `design` has a row for each sample."""
    return [advice.notice for advice in advise_on_covariates(Fitted(cohort, model, design))]


def reword_for_validation(notices: Iterable[Notice], place: str) -> list[Notice]:
    """Point a validation study's advice to its own section. Its taxa are not its own to choose."""
    return [
        replace(notice, template=f"{notice.template} That goes {place}.")
        if "line" in notice.values and notice.code != "shallow-samples"
        else notice
        for notice in notices
        if notice.code not in ("organelles-or-host", "spike-in-not-set")
    ]
