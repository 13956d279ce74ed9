"""Read the user's files, and record what was found in them."""

import json
import logging
from pathlib import Path
from typing import Any

from otusep._files import write_json
from otusep._read.match import read_study
from otusep._read.store import write_study

log = logging.getLogger("otusep")


def read(
    *,
    abundance: Path,
    metadata: Path,
    options: dict[str, Any],
    study: Path,
    detected: Path,
    taxonomy: Path | None = None,
) -> None:
    """Write the matched study to `study` and what was detected to `detected` (input.json)."""
    found = read_study(abundance, metadata, taxonomy, options)
    for name, value in found.detected.items():
        if name != "warnings":
            log.info("%s: %s", name, json.dumps(value, ensure_ascii=False))
    for warning in found.warnings:
        log.warning("warning: %s", warning)
    write_study(study, found)
    write_json(detected, found.detected)
