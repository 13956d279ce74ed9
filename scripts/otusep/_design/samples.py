"""Choose the samples that take part, with their subjects and studies."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from otusep._base.errors import InputError
from otusep._base.names import Cells, counted, find_column, respelt, unify, warn_left_out
from otusep._base.records import Dropped, Floats, Ints
from otusep._design.outcome import narrow, read_outcome
from otusep._design.outcomes.base import Outcome
from otusep._read.study import Study

SUBJECT_NAME = re.compile(
    r"(subject|subj|patient|participant|individual|person|volunteer|mouse|animal|donor|host|pair"
    r"|cage|litter|family|household)[\W_]?(id|no|nr|number|code|name)?$",
    re.IGNORECASE,
)
_ALIKE = 0.2  # the intraclass correlation from which a column's samples count as related
_MORE_SAMPLES = "Check that the files' sample ids match, or pick or merge classes with `classes`."


class Chosen(NamedTuple):
    """The samples that take part, sorted by id."""

    rows: Ints  # in the study
    outcome: Outcome
    about: str  # how the outcome was read
    subjects: Ints
    studies: list[str]  # each sample's; empty text without `study`
    columns: dict[str, str]  # the metadata columns in use, each with its config key
    dropped: list[Dropped]
    warnings: list[str]


def choose_samples(study: Study, config: Mapping[str, Any]) -> Chosen:
    source, described = study.metadata_name, read_outcome(study, config)
    used = dict(zip(described.columns, ("outcome", "event"), strict=False))
    warnings = list(described.warnings)
    cells: dict[str, Cells] = {"subject": list(study.samples), "study": [""] * len(study.samples)}
    for key in cells:
        if config[key] is not None:
            column = _grouping_column(study, config, key, used)
            cells[key], spellings = unify(study.metadata[column], column, source)
            used[column] = key
            warnings += spellings
    warnings += respelt({config[key]: column for column, key in used.items()}, source)

    place = {row: i for i, row in enumerate(described.rows)}
    rows, dropped = [], []
    missing: dict[str, list[str]] = {column: [] for column in used}
    for row in sorted(range(len(study.samples)), key=study.samples.__getitem__):
        sample = study.samples[row]
        if row in described.not_compared:
            reason = f"its class {described.not_compared[row]!r} is not compared"
            dropped.append(Dropped("sample", sample, reason))
        elif lacking := [column for column in used if study.metadata[column][row] is None]:
            missing[lacking[0]].append(sample)
            dropped.append(Dropped("sample", sample, f"no value for {lacking[0]}"))
        else:
            rows.append(row)
    for column, samples in missing.items():
        warnings += warn_left_out(source, samples, f"with no value for {column!r}")
    # Two studies may each have a patient 1.
    numbers: dict[Any, int] = {}
    owners = [(cells["study"][row], cells["subject"][row]) for row in rows]
    subjects = np.array([numbers.setdefault(owner, len(numbers)) for owner in owners], np.int64)
    where = f"{source}, column {described.outcome.name!r}"
    places = np.array([place[row] for row in rows], np.int64)
    return Chosen(
        rows=np.array(rows, np.int64),
        outcome=narrow(described.outcome, places, subjects, where, _MORE_SAMPLES),
        about=described.about,
        subjects=subjects,
        studies=[str(name) for name, _ in owners],
        columns=used,
        dropped=dropped,
        warnings=warnings,
    )


def _grouping_column(
    study: Study, config: Mapping[str, Any], key: str, used: Mapping[str, str]
) -> str:
    column = find_column(config[key], study.metadata, study.metadata_name, f"`{key}`")
    if column in used or not any(study.metadata[column]):
        what = "person or animal" if key == "subject" else "sample's study"
        raise InputError(
            f"{study.metadata_name}: column {column!r} is "
            f"{f'the {used[column]}' if column in used else 'empty'}. "
            f"Set `{key}` to the column that identifies each {what}, or remove it."
        )
    return column


def warn_of_unset_subject(
    metadata: Mapping[str, Cells], clr: Floats, strata: Ints, source: str
) -> list[str]:
    """If a column repeats and is named like a subject, or its many small groups are alike.

    `strata` are the outcome's groups within each study, whose means are taken off first.
    """
    values = clr[:, np.argsort(-clr.mean(axis=0), kind="stable")[:100]]
    for stratum in np.unique(strata):
        values[strata == stratum] -= values[strata == stratum].mean(axis=0)
    suspects = []
    for name, cells in metadata.items():
        sizes = Counter(cell for cell in cells if cell is not None)
        if len(sizes) < 2 or sizes.total() == len(sizes):
            continue
        named = bool(SUBJECT_NAME.search(name))
        small = len(sizes) >= 6 and 5 <= sizes.total() - len(sizes) <= len(sizes) ** 2
        alike = _intraclass(values, cells) if small else 0.0
        if (named and len(sizes) > 3) or alike >= _ALIKE:
            suspects.append((named, round(alike, 2), len(sizes), name, sizes.total()))
    if not suspects:
        return []
    _, alike, count, name, total = max(suspects)
    likeness = ", and those that share one are much alike" if alike >= _ALIKE else ""
    return [
        f"{source}: column {name!r} has {counted(count, 'value')} in {total:,} samples{likeness}. "
        f"If they are people, animals or cages, set `subject: {name}`. Otherwise their samples "
        "count as independent, and the p-values are too small."
    ]


def _intraclass(values: Floats, cells: Cells) -> float:
    """The median OTU's share of variance between the groups of `cells`, beyond chance."""
    values = values[[cell is not None for cell in cells]]
    _, group, sizes = np.unique([c for c in cells if c], return_inverse=True, return_counts=True)
    sums = np.zeros((len(sizes), values.shape[1]))
    np.add.at(sums, group, values)
    within = np.square(values - (sums / sizes[:, None])[group]).sum(axis=0)
    within /= len(values) - len(sizes)
    return float(np.median(1 - within / np.maximum(values.var(axis=0, ddof=1), 1e-12)))
