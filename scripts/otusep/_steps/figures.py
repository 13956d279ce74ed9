"""Draw all of one model's figures."""

from pathlib import Path

from otusep._figures.catalogue import FIGURES
from otusep._figures.folder import save_all
from otusep._figures.labels import otu_labels
from otusep._figures.matrix import read_ordered
from otusep._figures.model import Model
from otusep._figures.selection import named_count
from otusep._figures.style import styled
from otusep._files import read_json, read_record, read_rows
from otusep._records import Design


def figures(*, folder: Path, vector_format: str, simulated: bool, seed: int, **files: Path) -> None:
    """`files` are those of `load_model`."""
    model = load_model(seed=seed, **files)
    name, covariates = model.summary["model"], model.summary["covariates"].replace(",", ", ")
    about = f"Model {name} (covariates: {covariates or 'none'})."
    if model.summary["verdict"] != "evidence":
        about += f" Verdict: {model.summary['verdict']}."
    with styled([about, *model.class_labels, *model.ranked_labels]):
        sheets = ((figure, draw(model)) for figure, draw in FIGURES.items())
        save_all(sheets, folder, vector_format, simulated, about)


def load_model(
    *,
    design: Path,
    taxa: Path,
    row: Path,
    ranking: Path,
    curve: Path,
    null: Path,
    matrices: Path,
    signature: Path,
    signature_coefficients: Path,
    signature_curve: Path,
    signature_scores: Path,
    seed: int,
) -> Model:
    summary, ranked = read_json(row)["summary"], read_rows(ranking)
    otus = [entry["otu"] for entry in ranked]
    return Model(
        design=read_record(design, Design),
        labels=otu_labels({entry["otu"]: entry["taxon"] for entry in read_rows(taxa)}),
        summary=summary,
        ranking=ranked,
        curve=read_rows(curve),
        null=read_rows(null),
        matrix=read_ordered(matrices, otus, named_count(summary["k"], len(otus))),
        signature=read_json(signature),
        signature_coefficients=read_rows(signature_coefficients),
        signature_curve=read_rows(signature_curve),
        signature_scores=read_rows(signature_scores),
        seed=seed,
    )
