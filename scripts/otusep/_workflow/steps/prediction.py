"""Fit one model's predictor, test it on held-out samples and studies, and save it."""

from pathlib import Path
from typing import Any

from otusep._base.storage import read_record, write_columns, write_json, write_record
from otusep._design.cohort import Prepared
from otusep._design.design import Design
from otusep._design.model import Model
from otusep._questions.predict.answer import fit_prediction, prediction_tables
from otusep._questions.predict.saved import OFF


def predictor(
    *,
    prepared: Path,
    facts: Path,
    design: Path,
    config: dict[str, Any],
    tables: list[Path],
    saved: Path,
    prediction: Path,
) -> None:
    model, data = read_record(facts, Model), read_record(design, Design)
    result = fit_prediction(read_record(prepared, Prepared), model, data, config)
    columns = prediction_tables(result, model, data)
    for path in tables:
        write_columns(path, columns[path.stem])
    write_json(saved, result.saved.to_json() if result.saved else OFF, compact=True)
    write_record(prediction, result)
