"""From a study as it was read to a prepared one: choose samples, filter and impute."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from otusep._analysis.depth import at_matched_depth, warn_of_depth
from otusep._base.names import warn_left_out
from otusep._base.notice import Notice, distinct
from otusep._base.records import Dropped, Floats, Texts
from otusep._base.wording import counted, listed
from otusep._checks import check_study, check_taxa
from otusep._checks.cells import refuse_misread_outcome
from otusep._checks.copies import warn_of_pooled_copies
from otusep._checks.samples import warn_of_shallow_study
from otusep._model.choosing import Chosen, choose_samples
from otusep._model.factor import VISITS, Factor
from otusep._model.folds import first_seen
from otusep._model.outcomes.base import Outcome
from otusep._model.outcomes.classes import Classes
from otusep._model.outcomes.reading import narrow, warn_of_few
from otusep._prepare.filtering import check_otu_limits, check_sample_limit, filter_table
from otusep._prepare.imputation import Imputation, clr
from otusep._prepare.left_out import count_left_out, lost_between, short_reasons
from otusep._prepare.loads import Loads, measured_loads, without_spikes
from otusep._prepare.prepared import Prepared, RawTable
from otusep._prepare.settings import StudySettings
from otusep._prepare.spellings import check_classes, with_levels_renamed
from otusep._prepare.subset import deep_samples, excluded_taxa, keep_samples, without_features
from otusep._prepare.taxa import lineage_text, sum_by_rank, taxon_names
from otusep._read.study import Study


def prepare_study(study: Study, settings: StudySettings) -> Prepared:
    """Choose the samples, sum by rank, filter, match depth if wanted, and impute."""
    read = with_levels_renamed(study, settings.levels)
    wanted = keep_samples(read, settings.keep)
    spiked, spikes = without_spikes(wanted, settings.spike_in)
    study = without_features(spiked, excluded_taxa(spiked, settings.filter["exclude_taxa"]))
    excluded = sorted({*read.features} - {*study.features})
    study = deep_samples(study, settings.filter["min_reads"])
    refuse_misread_outcome(study, settings)
    chosen, source = choose_samples(study, settings), study.abundance_name
    check_sample_limit(len(chosen.rows), source)
    of_taxa = check_taxa(study, (study.samples[row] for row in chosen.rows), settings)
    if settings.rank != "otu":
        study = sum_by_rank(study, settings.rank)

    by_id = np.array(sorted(range(len(study.features)), key=study.features.__getitem__), dtype=int)
    features, values = [study.features[j] for j in by_id], study.values[chosen.rows][:, by_id]
    kept = filter_table(values, study.is_counts, settings.filter)
    check_otu_limits(kept, source)
    raw = RawTable(
        features, values[kept.rows], study.is_counts, settings.filter, kept.columns, study.lineages
    )
    rows, subjects = chosen.rows[kept.rows], first_seen(chosen.subjects[kept.rows])
    after = f"{source}, without the samples that the filter leaves empty"
    fix = "Lower the thresholds under `filter`."
    outcome = narrow(chosen.outcome, kept.rows, subjects, after, fix)
    studies = np.array(chosen.studies)[kept.rows]
    factor = chosen.factor and chosen.factor.narrowed(kept.rows, study.metadata_name)
    of_classes = []
    if outcome.kind == "classes":
        where = f"{study.metadata_name}, column {outcome.name!r}"
        of_classes = check_classes(outcome.groups[outcome.labels].tolist(), studies.tolist(), where)

    of_depth: list[Notice] = []
    matched = None
    table, columns = raw.values[:, raw.kept].toarray(order="C"), raw.kept
    if settings.depth == "match":
        table, left = at_matched_depth(
            table, study.is_counts, _cells(outcome, factor), studies, settings, source
        )
        reason = "too rare for the screen once depth is matched"
        kept.reasons.update(dict.fromkeys(np.delete(columns, left).tolist(), reason))
        columns = columns[left]
        matched = raw.thinned(table, columns)
    elif settings.depth == "keep":  # None where there will be no screen
        of_depth = warn_of_depth(
            table, study.is_counts, _cells(outcome, factor), subjects, studies, source
        )
    imputation = Imputation.fit(table)
    composition, capped = imputation.transform(table, study.is_counts, training=True)
    logs = clr(composition)

    samples = np.array([study.samples[row] for row in rows])
    metadata = {name: [cells[row] for row in rows] for name, cells in study.metadata.items()}
    reads = values.sum(axis=1)
    loads = _loads(spiked, spikes, chosen, samples.tolist(), reads[kept.rows], settings)
    lost = np.delete(np.arange(len(reads)), kept.rows)
    empty = {study.samples[chosen.rows[row]]: float(reads[row]) for row in lost}
    why_left_out = {
        **lost_between(read, wanted, "by keep"),
        **lost_between(wanted, spiked, "no spike-in reads"),
        **lost_between(spiked, study, "too few reads"),
        **short_reasons(chosen.dropped),
        **dict.fromkeys(empty, "no counts after the filter"),
    }
    taxa = study.labels | taxon_names(study.lineages)
    named = [study.features[j] for j in sorted(by_id[raw.kept])]
    prepared = Prepared(
        samples=samples,
        otus=np.array([features[j] for j in columns]),
        outcome=outcome,
        about=chosen.about,
        subjects=subjects,
        members=None if chosen.members is None else first_seen(chosen.members[kept.rows]),
        factor=factor,
        loads=loads.amounts,
        scale=loads.scale,
        loads_reduced=loads.are_reduced,
        rank=settings.rank,
        excluded=excluded,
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
            *distinct(study.warnings),
            *chosen.warnings,
            *loads.warnings,
            *_warn_of_capped(samples[capped], source),
            *of_classes,
            *of_taxa,
            *warn_of_pooled_copies(raw.values, samples, studies, source),
            *of_depth,
            *warn_of_few(outcome, study.metadata_name),
        ],
        left_out=count_left_out(read, settings, why_left_out),
        emptied=empty,
        notes=[*study.notes, *loads.notes],
    )
    checked = check_study(prepared, settings)
    of_reads = _warn_of_few_reads(prepared, checked, source)
    return replace(prepared, warnings=[*prepared.warnings, *of_reads, *checked])


def _loads(
    study: Study,
    spikes: dict[str, float],
    chosen: Chosen,
    samples: list[str],
    reads: Floats,
    settings: StudySettings,
) -> Loads:
    """Find these samples' amounts, from spike-ins or from a column, if the config has either."""
    if spikes:
        return Loads(reads / [spikes[sample] for sample in samples], "spike-in", [], [])
    for column, key in chosen.columns.items():
        if key == "load":
            return measured_loads(study, column, samples, reads, settings)
    return Loads(None, "", [], [])


def _warn_of_few_reads(prepared: Prepared, checked: list[Notice], source: str) -> list[Notice]:
    """Warn of empty samples and of a shallow study, as far as the checks have not done so."""
    limits = [notice.values["limit"] for notice in checked if notice.code == "shallow-samples"]
    if not limits and (of_study := warn_of_shallow_study(prepared, source)):
        return of_study
    empty = [name for name, reads in prepared.emptied.items() if reads >= max(limits, default=0)]
    step = "Set `filter.min_reads` to confirm that."
    if any(prepared.emptied[name] for name in empty):
        step = "Lower the thresholds under `filter` to keep those that have reads."
    return warn_left_out(source, empty, "with no counts after the filter", step)


def _cells(outcome: Outcome, factor: Factor | None) -> Outcome:
    """Find the groups between which depth matters.

    Over visits those are each class at baseline and later, as a change compares the two.
    """
    if factor is None or factor.kind != VISITS:
        return outcome
    cells, labels = np.unique(2 * outcome.labels + (factor.codes > 0), return_inverse=True)
    names = [f"{outcome.groups[cell // 2]} {('at baseline', 'later')[cell % 2]}" for cell in cells]
    return Classes(
        f"{outcome.name} and {factor.name}", np.array(names), labels, labels.astype(float)
    )


def _warn_of_capped(samples: Texts, source: str) -> list[Notice]:
    if not len(samples):
        return []
    return [
        Notice.of(
            "mostly-imputed",
            "{source}: imputed zeros would make up over half of {count} ({ids}), and were scaled "
            "down to half. Raising `filter.min_prevalence` leaves fewer zeros.",
            source=source,
            count=counted(len(samples), "sample"),
            ids=listed(samples, 3),
        )
    ]
