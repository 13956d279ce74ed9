"""Write report.html."""

from pathlib import Path
from typing import Any

from otusep._base.records import Remarks
from otusep._base.storage import read_json, read_record, read_rows, write_text
from otusep._base.wording import plural
from otusep._report.content import by_gravity, dropped_content, flattened, model_content, pictures
from otusep._report.page import render, versions


def report(
    *,
    detected: Path,
    taxa: Path,
    dropped: Path,
    remarks: Path,
    comparison: Path,
    files: list[Path],
    validations: list[Path],
    validation_inputs: list[Path],
    config: dict[str, Any],
    simulated: bool,
    page: Path,
) -> None:
    """`files` are those of all models, each in a folder of its model's name."""
    models = [
        model_content(
            {path.name: path for path in files if path.parent.name == model},
            config["screen"]["replicates"],
        )
        for model in config["models"]
    ]
    validated = [
        {"name": table.stem, "rows": read_rows(table), "read": read_json(inputs)}
        for table, inputs in zip(validations, validation_inputs, strict=True)
    ]
    read = read_json(detected)
    text = render(
        settings=config,
        simulated=simulated,
        level=f"{100 * config['variance']['confidence']:g}%",
        models=models,
        noun=config["feature_name"],
        nouns=plural(config["feature_name"]),
        kind=models[0]["facts"].outcome_type,
        measure=models[0]["facts"].measure,
        validations=validated,
        comparison=pictures(comparison),
        taxa={row["otu"]: row["taxon"] for row in read_rows(taxa)},
        read=read,
        detected=list(flattened({k: v for k, v in read.items() if k not in ("files", "warnings")})),
        dropped=dropped_content(dropped),
        warnings=by_gravity(read_record(remarks, Remarks).warnings),
        config=list(flattened(config)),
        versions=versions(),
    )
    write_text(page, text)
