"""Draw one model's figures, and those that compare the models."""

from pathlib import Path

from otusep._base.storage import read_rows, write_json, write_rows
from otusep._drawing.labels import otu_labels
from otusep._drawing.style import styled
from otusep._questions import QUESTIONS, figures_of
from otusep._report.catalogue import save_all
from otusep._report.comparison import selections, separability
from otusep._report.results import load_view
from otusep._report.stored import read_conclusions
from otusep._workflow.steps.forks import side_by_side


def _labels(taxa: Path) -> dict[str, str]:
    return otu_labels({entry["otu"]: entry["taxon"] for entry in read_rows(taxa)})


def _scale(question: str, load_name: str) -> str:
    """Name a figure's scale for its small print. Only the test of single taxa uses the loads."""
    if not load_name:
        return ""
    return f"In amounts ({load_name}). " if question == "differ" else "On shares, not amounts. "


def figures(
    *,
    files: list[Path],
    prepared: Path,
    taxa: list[str],
    colours: dict[str, str],
    labels: dict[str, str],
    colour_by: str | None,
    width_mm: float | None,
    noun: str,
    vector_format: str,
    simulated: bool,
    seed: int,
    threads: int,
    folder: Path,
    for_page: Path,
) -> None:
    chosen = {"taxa": taxa, "colours": colours, "labels": labels, "colour_by": colour_by}
    model = load_view(files, prepared, chosen, noun, seed)
    row = model.summary
    about = f"Model {row.model} (covariates: {row.covariates.replace(',', ', ') or 'none'})."
    if row.verdict != "evidence":
        about += f" Verdict: {row.verdict}."
    texts = [about, noun, model.outcome_name, *model.facts.studies, *model.class_labels]
    for factor in model.design.factors:
        texts += [factor.name, *factor.levels.tolist()]
    drawers = {question: figures_of(question) for question in QUESTIONS}
    if not row.otus:  # the search is off
        drawers["separate"] = {}

    def draw(figure: tuple[str, str]) -> dict[str, str]:
        question, name = figure
        sheet, small_print = drawers[question][name](model), _scale(question, model.load_name)
        return save_all([(name, sheet)], folder, vector_format, simulated, small_print + about)

    wanted = [(question, name) for question in QUESTIONS for name in drawers[question]]
    drawn: dict[str, dict[str, str]] = {question: {} for question in QUESTIONS}
    with styled([*texts, model.load_name, *labels.values(), *model.labels.values()], width_mm):
        for (question, _), svg in zip(wanted, side_by_side(draw, wanted, threads), strict=True):
            drawn[question] |= svg
    write_json(for_page, drawn)


def compare(
    *,
    answers: list[Path],
    taxa: Path,
    noun: str,
    vector_format: str,
    simulated: bool,
    folder: Path,
    for_page: Path,
) -> None:
    """Draw the models side by side, and list the labels by which shortened ids are traced."""
    results, labels = read_conclusions(answers, only=["separate"]), _labels(taxa)
    write_rows(folder / "labels.tsv", ["otu", "label"], labels.items())
    if not results[0].selected:  # the search is off
        write_json(for_page, {})
        return
    names = [result.summary.model + result.summary.covariates for result in results]
    with styled([noun, *names, *labels.values()]):
        sheets = {
            "models": separability(results, results[0].facts.measure),
            "selections": selections(results, labels, noun),
        }
        write_json(for_page, save_all(sheets.items(), folder, vector_format, simulated))
