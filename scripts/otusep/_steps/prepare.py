"""Choose the samples, filter, impute and take the clr, once for all models."""

import logging
from collections.abc import Mapping
from pathlib import Path

from otusep._files import write_columns
from otusep._prepare.classes import Classes
from otusep._prepare.cohort import prepare_study
from otusep._prepare.store import save_prepared
from otusep._prepare.tables import write_matrix
from otusep._read.store import load_study

log = logging.getLogger("otusep")


def prepare(
    *,
    study: Path,
    outcome: str,
    classes: Classes,
    subject: str | None,
    rank: str,
    thresholds: Mapping[str, float],
    prepared: Path,
    composition: Path,
    clr: Path,
    taxa: Path,
) -> None:
    read = load_study(study)
    result = prepare_study(
        read, outcome=outcome, classes=classes, subject=subject, rank=rank, thresholds=thresholds
    )
    log.info(
        "Kept %d of %d samples and %d OTUs; %.1f%% of the cells were zero and are imputed",
        len(result.samples),
        len(read.samples),
        len(result.otus),
        100 * (1 - result.present.mean()),
    )
    for warning in result.warnings:
        log.warning("%s", warning)
    save_prepared(prepared, result)
    write_matrix(composition, result, result.composition)
    write_matrix(clr, result, result.clr)
    names = {"otu": result.otus, "taxon": result.taxa, "lineage": result.lineages}
    write_columns(taxa, {header: cells[result.otu_order] for header, cells in names.items()})
