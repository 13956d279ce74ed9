"""Bring another study into the shape of a trained model: its classes, terms and OTUs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from otusep._base.errors import InputError
from otusep._base.names import find_column, find_label, listed, new_names, unify
from otusep._base.records import Dropped
from otusep._design.classes import Members, as_members
from otusep._design.cohort import Prepared, RawTable, prepare_study
from otusep._design.copies import warn_of_training_samples
from otusep._design.covariates import Covariate
from otusep._design.design import Design
from otusep._design.features import match_features, warn_of_numbered
from otusep._design.model import assemble, complete_samples
from otusep._read.study import Study

_HERE = "in this study's `validation` entry"


class Aligned(NamedTuple):
    design: Design  # on the trained OTUs that were found, under their trained ids
    missing: dict[str, str]  # each other trained OTU, with the reason
    raw: RawTable  # of the design's samples, under the study's own ids
    bare: bool  # whether those are the bare names of taxa
    dropped: list[Dropped]
    warnings: list[str]


def align(
    study: Study,
    settings: Mapping[str, Any],
    config: Mapping[str, Any],
    ours: Prepared,
    trained: Design,
    covariates: Sequence[Covariate],
) -> Aligned:
    """Filter and impute `study` on its own, then code it as `trained` is coded.

    `settings` is the study's `validation` section.
    """
    source = study.metadata_name
    outcome = settings["outcome"] or config["outcome"]
    outcome = find_column(outcome, study.metadata, source, f"`outcome` {_HERE}")
    members, class_warnings = None, list[str]()
    if config["outcome_type"] in ("classes", "ordered"):
        members, class_warnings = _match_classes(study, outcome, settings, config, trained)
    subject, subject_warnings = _match_subject(study, settings, config)
    # Without lineages, a table can still hold taxa of the rank under their bare names.
    bare = config["rank"] != "otu" and not any(study.lineages.values())
    own = {"outcome": outcome, "classes": members, "subject": subject, "study": None, "levels": {}}
    own |= {
        "event": settings["event"] or config["event"],
        "rank": "otu" if bare else config["rank"],
    }
    prepared = prepare_study(study, {**config, **own})
    otus, table = trained.otus.tolist(), study.abundance_name
    found = match_features(otus, prepared.otus.tolist(), table, bare)
    if not found.columns:
        raise InputError(found.unlike)
    rare = match_features(list(found.missing), prepared.raw.features, table, bare).columns
    found.missing.update(dict.fromkeys(rare, "too rare"))
    found.warnings.extend(warn_of_numbered(list(found.columns), table))
    if len(found.columns) < max(2, len(otus) / 4):
        found.warnings.append(found.unlike)

    theirs = {each.name: settings["columns"].get(each.name, each.name) for each in covariates}
    columns = {
        name: find_column(column, study.metadata, source, f"`columns: {{{name}: ...}}` {_HERE}")
        for name, column in theirs.items()
    }
    complete = complete_samples(prepared, columns, source)
    samples = prepared.samples[complete.rows].tolist()
    warnings = [*prepared.warnings, *class_warnings, *subject_warnings, *complete.warnings]
    coded = []
    for covariate in covariates:
        name = covariate.name
        where = f"{source}: column {columns[name]!r}"
        names = new_names(complete.cells[name], settings["levels"].get(name, {}), covariate.levels)
        cells = [names.get(cell, cell) for cell in complete.cells[name]]
        fix = f"Correct or empty the cells, or use `levels: {{{name}: {{theirs: ours}}}}` {_HERE}."
        coded.append(covariate.transform(cells, samples, where, fix))
        warnings += covariate.warn_of_units(coded[-1], samples, where)

    design = assemble(prepared, complete, covariates, coded)
    # It is none of the studies that the model was adjusted for, so it counts as their average.
    average = trained.covariates[:, len(design.terms) :].mean(axis=0)
    design = replace(
        design,
        otus=np.array(list(found.columns), dtype=np.str_),
        clr=design.clr.take(list(found.columns.values()), axis=1),
        terms=trained.terms,
        covariates=np.hstack([design.covariates, np.tile(average, (len(samples), 1))]),
    )
    raw = replace(prepared.raw, values=prepared.raw.values[complete.rows])
    dropped = [*prepared.dropped, *complete.dropped]
    shared = match_features(ours.raw.features, raw.features, table, bare).columns
    training = ours.raw.values[ours.rows_of(trained)][:, np.isin(ours.raw.features, list(shared))]
    tables = training, raw.values[:, list(shared.values())]
    warnings += warn_of_training_samples(trained.samples, design.samples, *tables, table)
    return Aligned(design, found.missing, raw, bare, dropped, warnings + found.warnings)


def _match_classes(
    study: Study,
    outcome: str,
    settings: Mapping[str, Any],
    config: Mapping[str, Any],
    trained: Design,
) -> tuple[Members, list[str]]:
    """The study's labels for each trained class: as its `classes` gives them, or else ours."""
    ours = trained.outcome.groups.tolist()
    where = f"{study.metadata_name}: column {outcome!r}"
    given = {}
    for name, labels in as_members(settings["classes"]).items():
        if (match := find_label(name, ours)) is None:
            raise InputError(
                f"{where}: `classes` {_HERE} names {name!r}, but our classes are {listed(ours)}. "
                f"Write our name first, as in `classes: {{{ours[0]}: [their label]}}`."
            )
        if isinstance(settings["classes"], Mapping):
            given[match] = labels
    merged = as_members(config["classes"]) if isinstance(config["classes"], Mapping) else {}
    wanted = {name: given.get(name) or [*merged.get(name, []), name] for name in ours}
    named = [label for labels in wanted.values() for label in labels]
    cells, _ = unify(study.metadata[outcome], outcome, study.metadata_name, apart=named)
    there = sorted({cell for cell in cells if cell is not None})
    taken = {find_label(label, there) for labels in given.values() for label in labels}
    taken |= {
        find_label(label, there) for name in merged if name not in given for label in merged[name]
    }

    members, warnings = {}, []
    for name in ours:
        labels = given.get(name) or merged.get(name, [])
        found = [match for label in labels if (match := find_label(label, there))]
        absent = [label for label in labels if not find_label(label, there)]
        if name not in given and (own := find_label(name, there)) and own not in taken:
            found, absent = [*found, own], []
        if not found or (absent and name in given):
            raise InputError(
                f"{where} has no {listed(absent or [name])} for our class {name!r}; it has "
                f"{listed(there) or 'no values'}. Set `classes: {{{name}: [their label]}}` "
                f"{_HERE}, or compare only the classes that both studies have."
            )
        if absent:
            warnings.append(f"{where} has no {listed(absent)}: {name!r} is {listed(found)} only.")
        members[name] = found
    return members, warnings


def _match_subject(
    study: Study, settings: Mapping[str, Any], config: Mapping[str, Any]
) -> tuple[str | None, list[str]]:
    source, ours = study.metadata_name, config["subject"]
    if settings["subject"]:
        return find_column(settings["subject"], study.metadata, source, f"`subject` {_HERE}"), []
    if ours is None or find_label(ours, study.metadata):
        return ours, []
    return None, [
        f"{source}: there is no column {ours!r}, so the samples count as independent. "
        f"If they are not, set `subject` {_HERE}."
    ]
