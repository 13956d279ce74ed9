"""From a study as it was read to a prepared one: choose samples, filter and impute."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from otusep._base.names import Cells, counted, listed, warn_left_out
from otusep._base.records import Dropped, Floats, Ints, Texts
from otusep._design.copies import warn_of_pooled_copies
from otusep._design.depth import at_matched_depth, warn_of_depth
from otusep._design.design import Design
from otusep._design.filtering import check_otu_limits, check_sample_limit, filter_table
from otusep._design.folds import first_seen
from otusep._design.imputation import Imputation, clr
from otusep._design.outcome import narrow, warn_of_few
from otusep._design.outcomes.base import Outcome
from otusep._design.samples import choose_samples, warn_of_unset_subject
from otusep._design.spellings import check_classes, with_levels_renamed
from otusep._design.taxa import lineage_text, sum_by_rank, taxon_names
from otusep._read.study import Study


@dataclass(frozen=True)
class RawTable:
    """The chosen samples with all features, sorted by id: not filtered, thinned or imputed."""

    features: list[str]
    values: sparse.csr_array
    is_counts: bool
    thresholds: Mapping[str, float]  # the config's `filter`
    kept: Ints  # the columns that pass it

    def passing(self, values: Any) -> Ints:
        """The columns of some rows of the table, or of any like it, that pass the filter."""
        return filter_table(sparse.csr_array(values), self.is_counts, self.thresholds).columns

    def thinned(self, table: Floats, columns: Ints) -> "RawTable":
        """With `table` in these columns. The others shrink in proportion, for the totals' sake."""
        others = np.setdiff1d(np.arange(len(self.features)), columns)
        share = table.sum(axis=1) / self.values[:, columns].sum(axis=1)
        values = sparse.hstack(
            [sparse.csr_array(table), self.values[:, others] * share[:, None]], format="csr"
        )
        return replace(self, values=values[:, np.argsort([*columns, *others])], kept=columns)


@dataclass(frozen=True)
class Prepared:
    """What all models share: n samples and m OTUs, both sorted by id."""

    samples: Texts  # (n,)
    otus: Texts  # (m,)
    outcome: Outcome
    about: str  # how the outcome was read, where that is not plain
    subjects: Ints  # (n,), numbered from 0 as first met; all different without `subject`
    studies: Texts  # (n,), empty text without `study`
    raw: RawTable
    matched: RawTable | None  # with `depth: match`, the same after thinning
    present: sparse.csr_array  # (n, m), non-zero before the imputation
    imputation: Imputation
    composition: Floats  # (n, m), imputed proportions
    clr: Floats  # (n, m)
    taxa: dict[str, str]  # a name for labels, by each feature that passes the filter
    lineages: dict[str, str]  # likewise, names joined by ";"; both in the table's order
    sample_order: Ints  # (n,), the rows in the order of the user's table
    otu_order: Ints  # (m,), the columns likewise
    metadata: dict[str, Cells]  # a cell for each of `samples`
    metadata_name: str
    columns: dict[str, str]  # the metadata columns in use, each with its config key
    categorical: list[str]  # the columns that the metadata file declares so
    dropped: list[Dropped]  # the reader's too
    warnings: list[str]  # likewise

    def rows_of(self, design: Design) -> Ints:
        return np.flatnonzero(np.isin(self.samples, design.samples))


def prepare_study(study: Study, config: Mapping[str, Any]) -> Prepared:
    """Choose the samples, sum by rank, filter, match depth if wanted, and impute."""
    study = with_levels_renamed(study, config["levels"])
    chosen, source = choose_samples(study, config), study.abundance_name
    check_sample_limit(len(chosen.rows), source)
    if config["rank"] != "otu":
        study = sum_by_rank(study, config["rank"])

    by_id = np.array(sorted(range(len(study.features)), key=study.features.__getitem__), dtype=int)
    features, values = [study.features[j] for j in by_id], study.values[chosen.rows][:, by_id]
    kept = filter_table(values, study.is_counts, config["filter"])
    check_otu_limits(kept, source)
    raw = RawTable(features, values[kept.rows], study.is_counts, config["filter"], kept.columns)
    rows, subjects = chosen.rows[kept.rows], first_seen(chosen.subjects[kept.rows])
    after = f"{source}, without the samples that the filter leaves empty"
    fix = "Lower the thresholds under `filter`."
    outcome = narrow(chosen.outcome, kept.rows, subjects, after, fix)
    studies = np.array(chosen.studies)[kept.rows]
    of_classes = []
    if outcome.kind == "classes":
        where = f"{study.metadata_name}, column {outcome.name!r}"
        of_classes = check_classes(outcome.groups[outcome.labels].tolist(), studies.tolist(), where)

    of_depth: list[str] = []
    matched = None
    table, columns = raw.values[:, raw.kept].toarray(order="C"), raw.kept
    if config["depth"] == "match":
        table, left = at_matched_depth(table, study.is_counts, outcome, studies, config, source)
        reason = "too rare for the screen once depth is matched"
        kept.reasons.update(dict.fromkeys(np.delete(columns, left).tolist(), reason))
        columns = columns[left]
        matched = raw.thinned(table, columns)
    elif config["depth"] == "keep":  # None where there will be no screen
        of_depth = warn_of_depth(table, study.is_counts, outcome, subjects, studies, source)
    imputation = Imputation.fit(table)
    composition, capped = imputation.transform(table, study.is_counts, training=True)
    logs = clr(composition)

    samples = np.array([study.samples[row] for row in rows])
    metadata = {name: [cells[row] for row in rows] for name, cells in study.metadata.items()}
    unused = {name: cells for name, cells in metadata.items() if name not in chosen.columns}
    strata = np.unique(studies, return_inverse=True)[1] * len(outcome.groups) + outcome.labels
    empty = [study.samples[row] for row in np.delete(chosen.rows, kept.rows)]
    taxa, named = taxon_names(study.lineages), [study.features[j] for j in sorted(by_id[raw.kept])]
    return Prepared(
        samples=samples,
        otus=np.array([features[j] for j in columns]),
        outcome=outcome,
        about=chosen.about,
        subjects=subjects,
        studies=studies,
        raw=raw,
        matched=matched,
        present=sparse.csr_array(table > 0),
        imputation=imputation,
        composition=composition,
        clr=logs,
        taxa={otu: taxa.get(otu, "") for otu in named},
        lineages={otu: lineage_text(study.lineages.get(otu, {})) for otu in named},
        sample_order=np.argsort(rows),
        otu_order=np.argsort(by_id[columns]),
        metadata=metadata,
        metadata_name=study.metadata_name,
        columns=chosen.columns,
        categorical=list(study.categorical),
        dropped=[
            *study.dropped,
            *chosen.dropped,
            *(Dropped("sample", name, "no counts left after the filter") for name in empty),
            *(Dropped("otu", features[j], reason) for j, reason in sorted(kept.reasons.items())),
        ],
        warnings=[
            *study.warnings,
            *chosen.warnings,
            *warn_left_out(source, empty, "with no counts after the filter"),
            *_warn_of_capped(samples[capped], source),
            *of_classes,
            *warn_of_pooled_copies(raw.values, samples, studies, source),
            *of_depth,
            *warn_of_unset_subject(
                {} if config["subject"] else unused, logs, strata, study.metadata_name
            ),
            *warn_of_few(outcome, study.metadata_name),
        ],
    )


def _warn_of_capped(samples: Texts, source: str) -> list[str]:
    if not len(samples):
        return []
    return [
        f"{source}: imputed zeros would make up over half of "
        f"{counted(len(samples), 'sample')} ({listed(samples, 3)}), and were scaled "
        "down to half. Raising `filter.min_prevalence` leaves fewer zeros."
    ]
