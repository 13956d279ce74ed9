"""Write report.html."""

from pathlib import Path
from typing import Any

from otusep._files import read_json, read_rows, write_text
from otusep._report.content import (
    all_warnings,
    dropped_content,
    flattened,
    model_content,
    pictures,
)
from otusep._report.page import render
from otusep._report.versions import versions


def report(
    *,
    detected: Path,
    taxa: Path,
    dropped: Path,
    checked: Path,
    comparison: Path,
    facts: list[Path],
    rows: list[Path],
    rankings: list[Path],
    pairs: list[Path],
    coefficients: list[Path],
    sensitivities: list[Path],
    signatures: list[Path],
    signature_coefficients: list[Path],
    signature_ratios: list[Path],
    figures: list[Path],
    validations: list[Path],
    validation_inputs: list[Path],
    settings: dict[str, Any],
    simulated: bool,
    root: str,
    page: Path,
) -> None:
    """The lists have a file for each model or validation study. `root` holds the Snakefile."""
    by_model = (facts, rows, rankings, pairs, coefficients, sensitivities)
    by_signature = (signatures, signature_coefficients, signature_ratios)
    models = [model_content(*f) for f in zip(*by_model, *by_signature, figures, strict=True)]
    studies = [
        {"name": table.stem, "rows": read_rows(table), "read": read_json(inputs)}
        for table, inputs in zip(validations, validation_inputs, strict=True)
    ]
    read = read_json(detected)
    text = render(
        Path(root, "resources", "report"),
        settings=settings,
        simulated=simulated,
        level=f"{100 * settings['variance']['confidence']:g}%",
        models=models,
        studies=studies,
        comparison=pictures(comparison),
        taxa={row["otu"]: row["taxon"] for row in read_rows(taxa)},
        read=read,
        detected=list(flattened({k: v for k, v in read.items() if k not in ("files", "warnings")})),
        dropped=dropped_content(dropped),
        warnings=all_warnings(checked, models),
        config=list(flattened(settings)),
        versions=versions(Path(root)),
    )
    write_text(page, text)
