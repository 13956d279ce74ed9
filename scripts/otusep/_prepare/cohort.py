"""From a study as it was read to a prepared one: choose samples, filter and impute."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from otusep._errors import InputError
from otusep._folds import first_seen
from otusep._outcomes.base import Outcome
from otusep._outcomes.classes import Classes
from otusep._prepare.classes import (
    ClassSetting,
    as_members,
    check_sizes,
    choose_classes,
    small_classes,
    warn_of_small,
)
from otusep._prepare.filtering import check_otu_limits, check_sample_limit, filter_table
from otusep._prepare.imputation import Imputation, clr
from otusep._prepare.names import Cells, counted, find_column, listed, unify, warn_left_out
from otusep._prepare.taxa import lineage_text, sum_by_rank, taxon_names
from otusep._read.study import Study
from otusep._records import Design, Dropped, Floats, Ints, Texts

_MORE_SAMPLES = "Check that the files' sample ids match, or pick or merge classes with `classes`."


@dataclass(frozen=True)
class Prepared:
    """What all models share: n samples and m OTUs, both sorted by id."""

    samples: Texts  # (n,)
    otus: Texts  # (m,)
    outcome: Outcome
    subjects: Ints  # (n,), numbered from 0 as first met; all different without `subject`
    table: sparse.csr_array  # (n, m), before the imputation
    imputation: Imputation
    composition: Floats  # (n, m), imputed proportions
    clr: Floats  # (n, m)
    taxa: Texts  # (m,), a name for labels, empty if unknown
    lineages: Texts  # (m,), names joined by ";"
    sample_order: Ints  # (n,), the rows in the order of the user's table
    otu_order: Ints  # (m,), the columns likewise
    metadata: dict[str, Cells]  # a cell for each of `samples`
    metadata_name: str
    categorical: list[str]  # the columns that the metadata file declares so
    dropped: list[Dropped]  # the reader's too
    warnings: list[str]  # likewise

    def rows_of(self, design: Design) -> Ints:
        return np.flatnonzero(np.isin(self.samples, design.samples))


class _Chosen(NamedTuple):
    """The samples that take part, sorted by id."""

    rows: Ints  # in the study
    outcome: Outcome
    subjects: Ints
    dropped: list[Dropped]
    warnings: list[str]


def prepare_study(study: Study, config: Mapping[str, Any]) -> Prepared:
    """Choose the samples, sum by rank, filter and impute, all in id order."""
    name = find_column(config["outcome"], study.metadata, study.metadata_name, "`outcome`")
    chosen = _choose_samples(study, name, config["classes"], config["subject"])
    where = f"{study.metadata_name}, column {name!r}"
    check_sizes(chosen.outcome, chosen.subjects, where, _MORE_SAMPLES)
    check_sample_limit(len(chosen.rows), study.abundance_name)
    if config["rank"] != "otu":
        study = sum_by_rank(study, config["rank"])

    by_id = np.array(sorted(range(len(study.features)), key=study.features.__getitem__), dtype=int)
    values = study.values[chosen.rows][:, by_id]
    kept = filter_table(values, study.is_counts, config["filter"])
    check_otu_limits(kept, study.abundance_name)
    rows, columns = chosen.rows[kept.rows], by_id[kept.columns]
    outcome, subjects = chosen.outcome.take(kept.rows), first_seen(chosen.subjects[kept.rows])
    after = f"{study.abundance_name}, without the samples that the filter leaves empty"
    check_sizes(outcome, subjects, after, "Lower the thresholds under `filter`.")

    samples = np.array([study.samples[row] for row in rows])
    otus = [study.features[column] for column in columns]
    table = values[kept.rows][:, kept.columns].toarray(order="C")
    imputation = Imputation.fit(table)
    composition, capped = imputation.transform(table, study.is_counts, training=True)
    empty = [study.samples[row] for row in np.delete(chosen.rows, kept.rows)]
    taxa = taxon_names(study.lineages)
    return Prepared(
        samples=samples,
        otus=np.array(otus),
        outcome=outcome,
        subjects=subjects,
        table=sparse.csr_array(table),
        imputation=imputation,
        composition=composition,
        clr=clr(composition),
        taxa=np.array([taxa.get(otu, "") for otu in otus]),
        lineages=np.array([lineage_text(study.lineages.get(otu, {})) for otu in otus]),
        sample_order=np.argsort(rows),
        otu_order=np.argsort(columns),
        metadata={name: [cells[row] for row in rows] for name, cells in study.metadata.items()},
        metadata_name=study.metadata_name,
        categorical=list(study.categorical),
        dropped=[
            *study.dropped,
            *chosen.dropped,
            *(Dropped("sample", name, "no counts left after the filter") for name in empty),
            *(Dropped("otu", study.features[by_id[j]], r) for j, r in sorted(kept.reasons.items())),
        ],
        warnings=[
            *study.warnings,
            *chosen.warnings,
            *warn_left_out(study.abundance_name, empty, "with no counts after the filter"),
            *_warn_of_capped(samples[capped], study),
            *_warn_of_depth(table, outcome.labels, outcome.groups, study),
            *warn_of_small(small_classes(outcome), study.metadata_name),
        ],
    )


def _warn_of_depth(table: Floats, labels: Ints, classes: Texts, study: Study) -> list[str]:
    """Zeros and their imputed values follow the depth, so depth can pass for a difference."""
    depths = [float(np.median(table[labels == c].sum(axis=1))) for c in range(len(classes))]
    if not study.is_counts or table.all() or max(depths) < 2 * min(depths):
        return []
    low, high = np.argmin(depths), np.argmax(depths)
    return [
        f"{study.abundance_name}: the median sample has {depths[low]:,.0f} reads in class "
        f"{str(classes[low])!r} and {depths[high]:,.0f} in {str(classes[high])!r}. Rare OTUs may "
        "separate the classes by depth alone. Add the log depth as a covariate, or rarefy."
    ]


def _choose_samples(
    study: Study, outcome: str, classes: ClassSetting, subject: str | None
) -> _Chosen:
    source = study.metadata_name
    named = [label for labels in as_members(classes).values() for label in labels]
    cells, warnings = unify(study.metadata[outcome], outcome, source, apart=named)
    members = choose_classes(cells, classes, outcome, source)
    label_of = {label: c for c, labels in enumerate(members.values()) for label in labels}
    owners, subject_warnings = _subjects(study, subject, outcome)

    rows, labels, dropped = [], [], []
    missing: dict[str | None, list[str]] = {outcome: [], subject: []}
    for row in sorted(range(len(study.samples)), key=study.samples.__getitem__):
        sample, cell = study.samples[row], cells[row]
        if cell is not None and cell not in label_of:
            dropped.append(Dropped("sample", sample, f"its class {cell!r} is not compared"))
        elif cell is None or owners[row] is None:
            column = outcome if cell is None else subject
            missing[column].append(sample)
            dropped.append(Dropped("sample", sample, f"no value for {column}"))
        else:
            rows.append(row)
            labels.append(label_of[cell])
    for column, samples in missing.items():
        warnings += warn_left_out(source, samples, f"with no value for {column!r}")
    numbers: dict[str | None, int] = {}
    subjects = [numbers.setdefault(owners[row], len(numbers)) for row in rows]
    return _Chosen(
        rows=np.array(rows, dtype=np.int64),
        outcome=Classes(
            outcome, np.array(list(members)), np.array(labels, np.int64), np.array(labels, float)
        ),
        subjects=np.array(subjects, dtype=np.int64),
        dropped=dropped,
        warnings=warnings + subject_warnings,
    )


def _subjects(study: Study, subject: str | None, outcome: str) -> tuple[Cells, list[str]]:
    if subject is None:
        return list(study.samples), []
    source = study.metadata_name
    column = find_column(subject, study.metadata, source, "`subject`")
    if column == outcome or not any(study.metadata[column]):
        raise InputError(
            f"{source}: column {column!r} is {'the outcome' if column == outcome else 'empty'}. "
            "Set `subject` to the column that identifies each person or animal, or remove it."
        )
    return unify(study.metadata[column], column, source)


def _warn_of_capped(samples: Texts, study: Study) -> list[str]:
    if not len(samples):
        return []
    return [
        f"{study.abundance_name}: imputed zeros would make up over half of "
        f"{counted(len(samples), 'sample')} ({listed(samples, 3)}), and were scaled "
        "down to half. Raising `filter.min_prevalence` leaves fewer zeros."
    ]
