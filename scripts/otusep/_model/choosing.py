"""Choose the samples that take part, with their subjects and studies."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from otusep._base.errors import InputError
from otusep._base.names import Cells, find_column, find_label, respelt, unify, warn_left_out
from otusep._base.notice import Notice
from otusep._base.records import Dropped, Ints, numbered
from otusep._model.factor import (
    Factor,
    as_visits_or_trend,
    by_factor,
    time_factor,
    warn_of_order,
)
from otusep._model.outcomes.base import Outcome
from otusep._model.outcomes.reading import narrow, read_outcome
from otusep._prepare.settings import StudySettings
from otusep._read.study import Study
from otusep._settings.rules import as_list

_WHAT_A_KEY_NAMES = {
    "by": "holds the second factor",
    "time": "holds each sample's time",
    "load": "holds each sample's measured amount",
    "subject": "identifies each person or animal",
    "study": "identifies each sample's study",
}
_FILL_IN = "Fill in the cells, or leave those samples out with `keep`."
_MORE_SAMPLES = "Check that the files' sample ids match, or pick or merge classes with `classes`."


class Chosen(NamedTuple):
    """The samples that take part, sorted by id."""

    rows: Ints  # in the study
    outcome: Outcome
    about: str  # how the outcome was read
    subjects: Ints
    members: Ints | None  # the innermost units, if those are nested in the subjects
    factor: Factor | None
    studies: list[str]  # each sample's; empty text without `study`
    columns: dict[str, str]  # the metadata columns in use, each with its config key
    dropped: list[Dropped]
    warnings: list[Notice]


def choose_samples(study: Study, settings: StudySettings) -> Chosen:
    source, described = study.metadata_name, read_outcome(study, settings)
    used = dict(zip(described.columns, ("outcome", "event"), strict=False))
    named, warnings = _design_columns(study, settings, used)
    warnings = [*described.warnings, *warnings]
    cells: dict[str, Cells] = {}
    for column in dict.fromkeys(column for columns in named.values() for column in columns):
        cells[column], spellings = unify(
            study.metadata[column], column, source, _told_apart(settings)
        )
        warnings += spellings * (used[column] != "outcome")

    rows, dropped, said = _with_every_value(study, described.not_compared, list(used))
    warnings += said

    def of_rows(column: str) -> list[str]:
        return [str(cells[column][row]) for row in rows]

    factor = None
    for column in named["by"]:
        where, order = f"{source}: column {column!r}", _order_in_keep(column, study, settings)
        factor = by_factor(column, of_rows(column), where, order)
    for column in named["time"] if rows else ():
        where, order = f"{source}: column {column!r}", _order_in_keep(column, study, settings)
        factor = time_factor(column, of_rows(column), settings.baseline, where, order)
        warnings += warn_of_order(factor, source)
        early = [study.samples[row] for row in np.compress(factor.codes < 0, rows)]
        dropped += [Dropped("sample", sample, "before the baseline") for sample in early]
        rows, factor = np.compress(factor.codes >= 0, rows).tolist(), factor.take(factor.codes >= 0)

    # Ids count within all that is before them: two studies or cages may each have a mouse 1.
    studies = of_rows(named["study"][0]) if named["study"] else [""] * len(rows)
    ids = [of_rows(column) for column in named["subject"]] or [[study.samples[r] for r in rows]]
    outermost = next((i for i, c in enumerate(named["subject"]) if used[c] == "subject"), 0)
    subjects = _combinations([studies, *ids[: outermost + 1]])
    place = {row: i for i, row in enumerate(described.rows)}
    places = np.array([place[row] for row in rows], np.int64)
    where = f"{source}, column {described.outcome.name!r}"
    outcome = narrow(described.outcome, places, subjects, where, _MORE_SAMPLES)
    individuals = _combinations([studies, *ids])
    if factor and factor.is_time:
        where = f"{source}: column {factor.name!r}"
        factor = as_visits_or_trend(factor, settings.time_as, outcome.labels, individuals, where)
    return Chosen(
        rows=np.array(rows, np.int64),
        outcome=outcome,
        about=described.about,
        subjects=subjects,
        members=individuals if ids[outermost + 1 :] else None,
        factor=factor,
        studies=studies,
        columns=used,
        dropped=dropped,
        warnings=warnings,
    )


def _order_in_keep(column: str, study: Study, settings: StudySettings) -> list[str]:
    """Give the values that `keep` lists for this column, however the config spells its name."""
    for name, line in settings.keep.items():
        if isinstance(line, list) and find_label(name, study.metadata) == column:
            return line
    return []


def _told_apart(settings: StudySettings) -> list[str]:
    """Spellings that the config names, and which so stay different."""
    lists = [line for line in settings.keep.values() if isinstance(line, list)]
    return [value for line in lists for value in line]


def _design_columns(
    study: Study, settings: StudySettings, used: dict[str, str]
) -> tuple[dict[str, list[str]], list[Notice]]:
    """The columns that each key names. `used` gains them, each with its key."""
    source, named = study.metadata_name, {}
    spelt = {str(getattr(settings, key)): column for column, key in used.items()}
    for key, what in _WHAT_A_KEY_NAMES.items():
        names = as_list(getattr(settings, key))
        named[key] = [find_column(name, study.metadata, source, f"`{key}`") for name in names]
        spelt |= dict(zip(names, named[key], strict=True))
        for column in named[key]:
            qualifies = key == "subject" and column != named[key][-1]
            if qualifies and used.get(column) in ("outcome", "by"):
                continue
            if column in used or not any(study.metadata[column]):
                raise InputError(
                    f"{source}: column {column!r} is "
                    f"{f'the {used[column]}' if column in used else 'empty'}. "
                    f"Set `{key}` to the column that {what}, or remove it."
                )
            used[column] = key
    return named, respelt(spelt, source)


def _with_every_value(
    study: Study, not_compared: Mapping[int, str], columns: list[str]
) -> tuple[list[int], list[Dropped], list[Notice]]:
    """The rows, by id, of the samples that are compared and have a value in each column."""
    rows, dropped = [], []
    missing: dict[str, list[str]] = {column: [] for column in columns}
    for row in sorted(range(len(study.samples)), key=study.samples.__getitem__):
        sample = study.samples[row]
        if row in not_compared:
            reason = f"its class {not_compared[row]!r} is not compared"
            dropped.append(Dropped("sample", sample, reason))
        elif lacking := [column for column in columns if study.metadata[column][row] is None]:
            missing[lacking[0]].append(sample)
            dropped.append(Dropped("sample", sample, f"no value for {lacking[0]}"))
        else:
            rows.append(row)
    warnings = []
    for column, samples in missing.items():
        why = f"with no value for {column!r}"
        warnings += warn_left_out(study.metadata_name, samples, why, _FILL_IN)
    return rows, dropped, warnings


def _combinations(columns: Sequence[Sequence[str]]) -> Ints:
    """A number for each combination of values, from 0 as first met."""
    return np.array(numbered(zip(*columns, strict=True))[1], np.int64)
