"""Build each model's design, and list all that was left out."""

import logging
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from otusep._files import read_json, write_json, write_record, write_rows
from otusep._prepare.model import build_model
from otusep._prepare.store import load_dropped, load_prepared
from otusep._records import Dropped
from otusep._stats.folds import possible_folds
from otusep._workflow.forecast import forecast

log = logging.getLogger("otusep")


def design(
    *,
    prepared: Path,
    model: str,
    covariates: list[str],
    categorical: list[str],
    config: Mapping[str, Any],
    design: Path,
    facts: Path,
) -> None:
    """The facts hold what this model drops and warns of, beyond the prepared study.

    A model's heavy jobs wait only for its own design, so a fault in any model must stop it.
    `config` serves that check and the forecast, and must not shape the outputs.
    """
    study = load_prepared(prepared)
    for other, theirs in config["models"].items():
        if other != model:
            build_model(study, other, theirs, categorical)
    built = build_model(study, model, covariates, categorical)
    result = built.design
    sizes = np.bincount(result.labels).tolist()
    log.info("Model %s: %d samples, terms %s", model, len(result.samples), result.terms.tolist())
    for warning in built.warnings:
        log.warning("%s", warning)
    write_record(design, result)
    found = {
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
    }
    write_json(facts, found)
    print(f"otusep: model {model} needs {forecast([found], config)}.", file=sys.stderr)


def list_dropped(*, prepared: Path, facts: list[Path], dropped: Path) -> None:
    entries = load_dropped(prepared)
    for model in map(read_json, facts):
        entries += [
            Dropped(kind, name, f"model {model['model']}: {reason}")
            for kind, name, reason in model["dropped"]
        ]
    write_rows(dropped, Dropped._fields, entries)
