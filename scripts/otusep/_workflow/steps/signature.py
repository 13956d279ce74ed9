"""Fit one model's log-contrast signature, and write its tables."""

from pathlib import Path
from typing import Any

from otusep._base.storage import read_record, write_columns, write_json
from otusep._design.cohort import Prepared
from otusep._design.design import Design
from otusep._design.model import Model
from otusep._questions.predict.saved import OFF
from otusep._questions.signature.answer import (
    fit_signature,
    saved_signature,
    signature_facts,
    signature_tables,
)


def signature(
    *,
    prepared: Path,
    coding: Path,
    design: Path,
    config: dict[str, Any],
    tables: list[Path],
    facts: Path,
    saved: Path,
) -> None:
    data = read_record(design, Design)
    fitted = fit_signature(data, config)
    columns = signature_tables(data, fitted)
    for path in tables:
        write_columns(path, columns[path.stem])
    write_json(facts, signature_facts(fitted))
    study = read_record(prepared, Prepared), read_record(coding, Model), data
    content = saved_signature(fitted, *study, config).to_json() if fitted else OFF
    write_json(saved, content, compact=True)
