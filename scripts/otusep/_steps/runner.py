"""Run a step as a Snakemake job: arguments by name, a log, and errors without tracebacks."""

import inspect
import json
import logging
import sys
import time
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from otusep._errors import InputError
from otusep._workflow.console import ERROR_MARK, WARNING_MARK

log = logging.getLogger("otusep")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        log.warning("%s", warning)


class ProgressLog:
    """Logs how far a long job has come."""

    def __init__(self, fits: int, interval: float = 15.0) -> None:
        self._fits, self._done, self._interval = fits, 0, interval
        self._started = self._said = time.monotonic()

    def __call__(self, more: int) -> None:
        self._done += more
        now = time.monotonic()
        if self._done == self._fits:
            log.info("All %s fits done in %.2f s", f"{self._fits:,}", now - self._started)
        elif now - self._said >= self._interval:
            left = (now - self._started) * (self._fits / self._done - 1)
            log.info("%s of %s fits, about %.0f s left", f"{self._done:,}", f"{self._fits:,}", left)
            self._said = now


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


def run(job: Any) -> None:
    """Call the job's step with those of its wildcards, files and params that the step names."""
    named = {**dict(job.wildcards.items()), **_paths(job.input), **_paths(job.output)}
    for param in job.params:
        named = json.loads(param) | named
    module, function = named["step"].split(".")
    step = getattr(import_module(f"otusep._steps.{module}"), function)
    arguments = {name: named[name] for name in inspect.signature(step).parameters if name in named}
    logging.raiseExceptions = False  # a full disk must not bury the real message
    handler = logging.FileHandler(job.log[0], "w", encoding="utf-8")
    handler.setFormatter(_Marked())
    logging.basicConfig(handlers=[handler])
    logging.captureWarnings(True)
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
