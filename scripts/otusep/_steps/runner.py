"""Run a step as a Snakemake job: arguments by name, a log, and errors without tracebacks."""

import logging
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from otusep._errors import InputError
from otusep._workflow.console import ERROR_MARK, WARNING_MARK


class _Marked(logging.Formatter):
    """Marks our warnings and errors, so that the end of the run can find and repeat them."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        marks = {logging.WARNING: WARNING_MARK, logging.ERROR: ERROR_MARK}
        mark = marks.get(record.levelno, "") if record.name == "otusep" else ""
        return f"{self.formatTime(record)} {mark}{record.message}"


def _paths(files: Any) -> dict[str, Path | list[Path]]:
    return {
        name: Path(value) if isinstance(value, str) else [Path(item) for item in value]
        for name, value in files.items()
    }


def run(step: Callable[..., None], job: Any) -> None:
    """Call `step` with the job's named inputs, outputs and params as keyword arguments.

    Names that start with `after` only order jobs, and those with `watch` only trigger reruns.
    """
    named = {**_paths(job.input), **_paths(job.output), **dict(job.params.items())}
    arguments = {k: v for k, v in named.items() if not k.startswith(("after", "watch"))}
    logging.raiseExceptions = False  # a full disk must not bury the real message
    handler = logging.FileHandler(job.log[0], "w", encoding="utf-8")
    handler.setFormatter(_Marked())
    logging.basicConfig(handlers=[handler])
    logging.captureWarnings(True)
    log = logging.getLogger("otusep")
    log.setLevel(logging.INFO)
    log.info("%s started", job.rule)
    try:
        step(**arguments)
    except InputError as error:
        log.error("%s", error)
        sys.exit(f"\n{ERROR_MARK}{error}\n")
    except Exception:
        log.critical("%s failed", job.rule, exc_info=True)
        raise
    log.info("%s finished", job.rule)
