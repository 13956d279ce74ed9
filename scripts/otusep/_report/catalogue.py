"""A model's figures, by the names of their files. resources/report/figure.rst has the captions."""

from collections.abc import Callable, Iterable
from pathlib import Path

from otusep._drawing.sheet import FORMATS, Sheet
from otusep._drawing.view import ModelView
from otusep._questions import QUESTIONS, figures_of

FIGURES: dict[str, Callable[[ModelView], Sheet | None]] = {
    name: draw for question in QUESTIONS for name, draw in figures_of(question).items()
}


def save_all(
    sheets: Iterable[tuple[str, Sheet | None]],
    folder: Path,
    vector_format: str,
    simulated: bool,
    about: str = "",
) -> None:
    """Replace each named figure. One that has nothing to show leaves no file, old or new."""
    small_print = " ".join(filter(None, ["SIMULATED data." * simulated, about]))
    for name, sheet in sheets:
        for kind in FORMATS:
            (folder / f"{name}.{kind}").unlink(missing_ok=True)
        if sheet:
            sheet.save(folder / name, vector_format, small_print)
