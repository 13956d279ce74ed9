"""Test each taxon in one model, and say the verdict at once."""

from pathlib import Path
from typing import Any

from otusep._base.storage import read_record, write_columns, write_record
from otusep._design.cohort import Prepared
from otusep._design.design import Design
from otusep._design.model import Model
from otusep._questions.differ import answer as associations
from otusep._read.prior import read_prior
from otusep._workflow.steps.runner import say, warn


def associate(
    *,
    prepared: Path,
    facts: Path,
    design: Path,
    prior: list[Path],
    config: dict[str, Any],
    tables: list[Path],
    differences: Path,
) -> None:
    study, model = read_record(prepared, Prepared), read_record(facts, Model)
    earlier = read_prior(prior[0], config["input"]) if prior else None
    result = associations.find_differences(
        study, model, read_record(design, Design), config, earlier
    )
    warn(result.verdict.warnings)
    for path in tables:
        write_columns(path, getattr(associations, path.stem)(result, study, model))
    write_record(differences, result)
    say(f"model {model.name}. {result.verdict.statement}")
