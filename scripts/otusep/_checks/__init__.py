"""Look at a study as a statistician would, and say what may mislead. Nothing here changes it."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from otusep._base.notice import Notice
from otusep._checks.baseline import advise_on_baseline
from otusep._checks.cells import advise_on_outcome
from otusep._checks.covariates import Fitted, advise_on_covariates
from otusep._checks.samples import advise_on_samples
from otusep._checks.taxa import advise_on_taxa
from otusep._checks.twins import advise_on_twins
from otusep._checks.unit import advise_on_unit
from otusep._model.covariates import Covariate
from otusep._model.design import Design
from otusep._prepare.prepared import Prepared
from otusep._prepare.settings import StudySettings
from otusep._read.study import Study


def check_taxa(study: Study, samples: Iterable[str], settings: StudySettings) -> list[Notice]:
    return [advice.notice for advice in advise_on_taxa(study, samples, settings)]


def check_study(prepared: Prepared, settings: StudySettings) -> list[Notice]:
    advice = advise_on_outcome(prepared, settings) + advise_on_samples(prepared, settings)
    advice += advise_on_baseline(prepared, settings)
    if (twins := advise_on_twins(prepared, settings)) and not advise_on_unit(prepared):
        advice += twins  # or the column that groups them is named by `check_unit`
    return [each.notice for each in advice]


def check_unit(prepared: Prepared, covariates: Collection[str] = ()) -> list[Notice]:
    """Look for a forgotten unit. That depends on the model, which may adjust for the column."""
    return [advice.notice for advice in advise_on_unit(prepared, covariates)]


def check_model(
    prepared: Prepared,
    design: Design,
    covariates: Sequence[Covariate],
    categorical: Collection[str],
    model: str,
    where: str,
) -> list[Notice]:
    fitted = Fitted(prepared, design, covariates, categorical, model, where)
    return [advice.notice for advice in advise_on_covariates(fitted)]


def of_validation_study(notices: Iterable[Notice], place: str) -> list[Notice]:
    """Their lines of config belong in its own section, but the taxa are chosen for all studies."""
    return [
        replace(notice, template=f"{notice.template} That goes {place}.")
        if "line" in notice.values and notice.code != "shallow-samples"
        else notice
        for notice in notices
        if notice.code not in ("organelles-or-host", "spike-in-not-set")
    ]
