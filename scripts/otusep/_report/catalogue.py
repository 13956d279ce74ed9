"""Draw and save figures. resources/report/figure.rst has their captions."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from otusep._drawing.files import FORMATS
from otusep._drawing.sheet import Sheet
from otusep._drawing.view import ModelView
from otusep._questions import figures_of


def sheets_of(question: str, model: ModelView) -> Iterator[tuple[str, Sheet | None]]:
    """By the names of their files, one at a time."""
    return ((name, draw(model)) for name, draw in figures_of(question).items())


def save_all(
    sheets: Iterable[tuple[str, Sheet | None]],
    folder: Path,
    vector_format: str,
    simulated: bool,
    about: str = "",
) -> dict[str, str]:
    """Replace each named figure, and give its SVG. One with nothing to show leaves no file."""
    small_print = " ".join(filter(None, ["SIMULATED data." * simulated, about]))
    drawn = {}
    for name, sheet in sheets:
        for kind in FORMATS:
            (folder / f"{name}.{kind}").unlink(missing_ok=True)
        if sheet:
            drawn[name] = sheet.save(folder / name, vector_format, small_print)
    return drawn
