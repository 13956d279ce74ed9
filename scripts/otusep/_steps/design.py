"""Build each model's design, and list all that was left out."""

import logging
from pathlib import Path

import numpy as np

from otusep._files import read_json, write_json, write_record, write_rows
from otusep._prepare.model import build_model
from otusep._prepare.store import load_dropped, load_prepared
from otusep._records import Dropped
from otusep._stats.folds import possible_folds

log = logging.getLogger("otusep")


def design(
    *,
    prepared: Path,
    model: str,
    covariates: list[str],
    categorical: list[str],
    design: Path,
    facts: Path,
) -> None:
    """The facts hold what this model drops and warns of, beyond the prepared study."""
    built = build_model(load_prepared(prepared), model, covariates, categorical)
    result = built.design
    sizes = np.bincount(result.labels).tolist()
    log.info("Model %s: %d samples, terms %s", model, len(result.samples), result.terms.tolist())
    for warning in built.warnings:
        log.warning("%s", warning)
    write_record(design, result)
    write_json(
        facts,
        {
            "model": model,
            "covariates": list(covariates),
            "terms": result.terms.tolist(),
            "levels": built.levels,
            "n_samples": len(result.samples),
            "n_otus": len(result.otus),
            "n_subjects": int(result.subjects.max()) + 1,
            "classes": dict(zip(result.classes.tolist(), sizes, strict=True)),
            "possible_folds": possible_folds(result.labels, result.subjects),
            "dropped": built.dropped,
            "warnings": built.warnings,
        },
    )


def list_dropped(*, prepared: Path, facts: list[Path], dropped: Path) -> None:
    entries = load_dropped(prepared)
    for model in map(read_json, facts):
        entries += [
            Dropped(kind, name, f"model {model['model']}: {reason}")
            for kind, name, reason in model["dropped"]
        ]
    write_rows(dropped, Dropped._fields, entries)
