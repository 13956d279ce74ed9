"""Put the models side by side, as a table and as the text that ends a run."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from otusep._base.notice import Notice, distinct
from otusep._base.records import Remarks
from otusep._base.storage import (
    read_record,
    read_rows,
    write_record,
    write_rows,
    write_text,
)
from otusep._report.stored import read_conclusions
from otusep._report.summary import Conclusion
from otusep._report.text import describe, overview


def summary(
    *,
    answers: list[Path],
    validations: list[Path],
    taxa: Path,
    checked: Path,
    simulated: bool,
    noun: str,
    table: Path,
    text: Path,
    console: Path,
    remarks: Path,
) -> None:
    models = read_conclusions(answers)
    names = {row["otu"]: row["taxon"] for row in read_rows(taxa)}
    studies = {path.parent.name: read_record(path, dict) for path in validations}
    warnings = read_record(checked, Remarks).warnings
    opening = ["SIMULATED cohort: these results describe no real people or taxa.", ""] * simulated
    if about := models[0].facts.about:
        opening += [about, ""]
    for model in models:
        name = model.facts.name
        warnings += model.warnings
        warnings += [
            each for study in studies for each in studies[study][name].warnings(name, study)
        ]
    write_record(remarks, Remarks([], distinct(warnings)))
    rows = [vars(model.summary) for model in models]
    write_rows(table, list(rows[0]), (row.values() for row in rows))

    warnings += _leftovers(table.parent / "models", {model.facts.name for model in models})
    warnings += _leftovers(table.parent / "validation", {f"{study}.tsv" for study in studies})
    serious = [notice for notice in distinct(warnings) if notice.serious]
    lesser = [f"Warning: {notice}" for notice in distinct(warnings) if not notice.serious]

    def described(model: Conclusion, warned: Sequence[Notice] = ()) -> list[str]:
        scored = {study: results[model.facts.name] for study, results in studies.items()}
        return [*describe(model, scored, noun, warned), ""]

    full = [*described(models[0], serious), *chain(*map(described, models[1:]))]
    brief = described(models[-1], serious)  # the report, too, opens on the last model
    if len(models) > 1:
        brief += [*overview(models, names, studies), ""]
    for path, body in ((text, full), (console, brief)):
        write_text(path, "\n".join([*opening, *body, *lesser]).rstrip() + "\n")


def _leftovers(folder: Path, current: set[str]) -> Iterator[Notice]:
    """What an earlier config made is the user's to delete, but must not pass as current."""
    for path in sorted(folder.glob("[!.]*")):
        if path.name not in current:
            text = "{path} is from an earlier config and was not updated. Delete it if unwanted."
            yield Notice.of("left-over", text, path=str(path))
