"""Fill a folder with figures."""

import logging
from collections.abc import Iterable
from pathlib import Path

from otusep._figures.sheet import FORMATS, Sheet

log = logging.getLogger("otusep")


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
        log.info("%s: %s", name, "drawn" if sheet else "nothing to show")
