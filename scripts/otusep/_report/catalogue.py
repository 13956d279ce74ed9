"""Draw and save figures. resources/report/figure.rst has their captions."""

from collections.abc import Iterable
from pathlib import Path

from otusep._drawing.sheet import FORMATS, Sheet


def save_all(
    sheets: Iterable[tuple[str, Sheet | None]],
    folder: Path,
    vector_format: str,
    simulated: bool,
    about: str = "",
) -> dict[str, str]:
    """Replace each named figure, and give its SVG. One with nothing to show leaves no file."""
    small_print = f"SIMULATED data. {about}".rstrip() if simulated else about
    drawn = {}
    for name, sheet in sheets:
        for kind in (*FORMATS, "tsv"):
            (folder / f"{name}.{kind}").unlink(missing_ok=True)
        if sheet:
            drawn[name] = sheet.save(folder / name, vector_format, small_print)
    return drawn
