"""Fit one model's log-contrast signature, and write its tables."""

from pathlib import Path
from typing import Any

from otusep._files import read_record, write_columns, write_json
from otusep._records import Design
from otusep._results.signature import fit_signature, signature_facts, signature_tables


def signature(*, design: Path, config: dict[str, Any], tables: list[Path], facts: Path) -> None:
    data = read_record(design, Design)
    fitted = fit_signature(data, config)
    columns = signature_tables(data, fitted)
    for path in tables:
        write_columns(path, columns[path.stem])
    write_json(facts, signature_facts(fitted))
