"""Code a validation study as one of our models is coded."""

import logging
from pathlib import Path
from typing import Any

from otusep._files import read_json, read_record, write_json, write_record
from otusep._prepare import validation
from otusep._read.store import load_study
from otusep._records import Design

log = logging.getLogger("otusep")


def align(
    *,
    study: Path,
    design: Path,
    facts: Path,
    theirs: dict[str, Any],
    ours: dict[str, Any],
    aligned: Path,
    notes: Path,
) -> None:
    model, trained = read_json(facts), read_record(design, Design)
    result = validation.align(
        load_study(study), theirs, ours, trained, model["covariates"], model["levels"]
    )
    for warning in result.warnings:
        log.warning("%s", warning)
    write_record(aligned, result.design)
    write_json(
        notes, {"missing": result.missing, "dropped": result.dropped, "warnings": result.warnings}
    )
