"""Put the models side by side, as a table and as the text that ends a run."""

import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from otusep._files import read_json, read_rows, write_rows, write_text

NAMED_OTUS = 12


def summary(
    *,
    rows: list[Path],
    signatures: list[Path],
    validations: list[Path],
    checked: Path,
    simulated: bool,
    table: Path,
    text: Path,
) -> None:
    models = [read_json(path) for path in rows]
    warnings = read_json(checked)["warnings"]
    lines = ["SIMULATED cohort: these results describe no real people or taxa.", ""] * simulated
    for model, signature in zip(models, map(read_json, signatures), strict=True):
        prefix = f"Model {model['summary']['model']}, signature: "
        warnings += [*model["warnings"], *(prefix + text for text in signature["warnings"])]
        lines += _describe(model)
        lines += [_item("signature", signature["statement"]), *_validations(model, validations), ""]
    warnings += _leftovers(table.parent / "models", {model["summary"]["model"] for model in models})
    warnings += _leftovers(table.parent / "validation", {path.name for path in validations})
    lines += [f"Warning: {warning}" for warning in dict.fromkeys(warnings)]
    write_rows(table, list(models[0]["summary"]), (model["summary"].values() for model in models))
    write_text(text, "\n".join(lines).rstrip() + "\n")


def _item(name: str, content: str) -> str:
    return textwrap.fill(content, 100, initial_indent=f"  {name:<13} ", subsequent_indent=" " * 16)


def _describe(model: Mapping[str, Any]) -> Iterator[str]:
    row = model["summary"]
    level = f"{100 * row['confidence']:g}%"
    covariates = row["covariates"].replace(",", ", ")
    adjusted = f"adjusted for {covariates}" if covariates else "no covariates"
    yield f"Model {row['model']} ({adjusted}; {row['n_samples']} samples, {row['n_otus']} OTUs)"
    yield _item("verdict", model["statement"])
    names = [_name(**entry) for entry in model["selected"][:NAMED_OTUS]]
    more = f", and {row['k'] - NAMED_OTUS} more" if row["k"] > NAMED_OTUS else ""
    yield _item(f"{row['k']} selected", ", ".join(names) + more)
    intervals = f"{level} {row['ci_method']} interval {row['ci_low']:.3f} to {row['ci_high']:.3f}"
    if row["ci_method"] != "joint":
        intervals += f"; joint {row['joint_ci_low']:.3f} to {row['joint_ci_high']:.3f}"
    yield _item("separability", f"{row['separability']:.3f} ({intervals})")
    yield _item(
        "gain",
        f"{row['gain']:.3f} ({row['gain_ci_low']:.3f} to {row['gain_ci_high']:.3f}) "
        f"over a baseline of {row['baseline_auc']:.3f}",
    )
    if row["cv_separability"] is not None:
        held_out = f"{row['cv_separability']:.3f} against a baseline of {row['cv_baseline']:.3f}"
        yield _item("held out", held_out)


def _name(otu: str, taxon: str) -> str:
    if taxon and (taxon in otu or ";" in otu):  # the id is the name or its lineage
        return taxon
    short = otu if len(otu) <= 60 else f"{otu[:12]}…{otu[-8:]}"
    return f"{taxon} ({short})" if taxon else short


def _validations(model: Mapping[str, Any], tables: list[Path]) -> Iterator[str]:
    for path in tables:
        row = next(r for r in read_rows(path) if r["model"] == model["summary"]["model"])
        found = f"{row['n_otus_found']} of {row['n_otus_selected']} OTUs found"
        result = "no pair to score"
        if row["separability"]:
            columns = ("separability", "ci_low", "ci_high", "baseline_auc")
            result = "{:.3f} ({:.3f} to {:.3f}) against a baseline of {:.3f}".format(
                *(float(row[column]) for column in columns)
            )
        yield _item("validation", f"{path.stem}: {result}; {found}")


def _leftovers(folder: Path, current: set[str]) -> Iterator[str]:
    """What an earlier config made is the user's to delete, but must not pass as current."""
    for path in sorted(folder.glob("[!.]*")):
        if path.name not in current:
            yield f"{path} is from an earlier config and was not updated. Delete it if unwanted."
