"""Count the samples that preparing a study leaves out, by class and reason."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from otusep._base.names import find_column
from otusep._base.records import Dropped
from otusep._prepare.settings import StudySettings
from otusep._read.study import Study

LeftOut = dict[str, dict[str, int]]  # a label in the outcome's column -> a reason -> samples


def lost_between(before: Study, after: Study, reason: str) -> dict[str, str]:
    """Give this reason to each sample that a step left out."""
    staying = set(after.samples)
    return {sample: reason for sample in before.samples if sample not in staying}


def short_reasons(dropped: Iterable[Dropped]) -> dict[str, str]:
    """Give each sample its reason, with one reason for all classes that are not compared."""
    return {
        sample: "class not compared" if reason.endswith(" is not compared") else reason
        for _, sample, reason in dropped
    }


def count_left_out(study: Study, settings: StudySettings, reasons: Mapping[str, str]) -> LeftOut:
    """Count the samples of `reasons` by their label in the outcome's column.

    The label is empty where the cell is, and for an outcome that has no classes.
    """
    labels: dict[str, str | None] = {}
    if settings.outcome_type in ("classes", "ordered"):
        column = find_column(settings.outcome, study.metadata, study.metadata_name, "`outcome`")
        labels = dict(zip(study.samples, study.metadata[column], strict=True))
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for sample, reason in reasons.items():
        counts[labels.get(sample) or ""][reason] += 1
    return {label: dict(counts[label]) for label in sorted(counts)}
