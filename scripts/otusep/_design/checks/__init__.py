"""Look at a study as a statistician would, and say what may mislead. Nothing here changes it."""

import numpy as np

from otusep._base.notice import Notice
from otusep._design.checks.unit import warn_of_unset_subject
from otusep._design.cohort import Prepared
from otusep._design.settings import StudySettings


def check_study(prepared: Prepared, settings: StudySettings) -> list[Notice]:
    if settings.subject:
        return []
    unused = {
        name: cells for name, cells in prepared.metadata.items() if name not in prepared.columns
    }
    studies = np.unique(prepared.studies, return_inverse=True)[1]
    strata = studies * len(prepared.outcome.groups) + prepared.outcome.labels
    return warn_of_unset_subject(unused, prepared.clr, strata, prepared.metadata_name)
