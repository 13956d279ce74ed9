"""Ask for the baseline where the earliest time, which is the default, may not be it."""

import numpy as np

from otusep._base.names import fold
from otusep._base.wording import listed
from otusep._checks.advice import Advice, Reading, leave_open
from otusep._model.cohort import Cohort
from otusep._model.factor import BASELINE_NAMES, VISITS
from otusep._settings.study import StudySettings


def advise_on_baseline(cohort: Cohort, settings: StudySettings) -> list[Advice]:
    """Notice several visits up to time 0, or a class that has no sample at the first.

    Time 0 marks some event. No table says whether the treatment began then, or earlier.
    """
    time, outcome = cohort.time, cohort.outcome
    if time is None or time.kind != VISITS or settings.baseline:
        return []
    times = time.levels.tolist()
    if fold(times[0]) in BASELINE_NAMES:
        return []
    starts = np.array([time.codes[outcome.labels == c].min() for c in range(len(outcome.groups))])
    up_to_zero = int((time.places <= 0).sum())
    is_around_zero = 1 < up_to_zero < len(times)
    found = []
    if is_around_zero:
        found.append("there are {count} times up to 0")
    if starts.any():
        found.append("no sample of {late} is that early")
    # Each choice is the number of times that the baseline holds.
    choices = [starts.max() + 1, up_to_zero if is_around_zero else 1]
    readings = [
        Reading(
            f"If treatment began after {time.name} {times[n - 1]}",
            {"baseline": times[:n]},
        )
        for n in dict.fromkeys(choices)
        if n < len(times)
    ]
    if not found or not readings:
        return []
    return [
        leave_open(
            "baseline-not-set",
            "changes are measured from {name} {first}, the earliest, but "
            + ", and ".join(found)
            + ". The baseline should hold the times before any treatment.",
            readings,
            where=cohort.metadata_name,
            name=time.name,
            first=times[0],
            count=up_to_zero,
            late=listed(outcome.groups[starts > 0], 4),
        )
    ]
