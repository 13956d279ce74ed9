"""Run a step as a Snakemake job: arguments by name, a log, and errors without tracebacks."""

import gc
import inspect
import json
import logging
import sys
import time
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from otusep._base.errors import InputError
from otusep._base.notice import Notice
from otusep._workflow.console import ERROR_MARK, NOTICE_MARK, WARNING_MARK
from otusep._workflow.origins import check_origins, note_origins
from otusep._workflow.stamps import claim

log = logging.getLogger("otusep")


def warn(warnings: Iterable[Notice]) -> None:
    for warning in warnings:
        log.warning("%s", warning)


def say(notice: str) -> None:
    """Write a notice for the console. `otusep run` shows it from the log, when the job ends."""
    log.info("%s%s", NOTICE_MARK, notice)
    print(NOTICE_MARK + notice, file=sys.stderr)


class ProgressLog:
    """Logs how far a long job has come."""

    def __init__(self, total: int, what: str = "fits", interval: float = 15.0) -> None:
        self._total, self._what, self._done, self._interval = total, what, 0, interval
        self._started = self._said = time.monotonic()

    def __call__(self, more: int) -> None:
        self._done += more
        now, total = time.monotonic(), f"{self._total:,} {self._what}"
        if self._done == self._total:
            log.info("All %s done in %.2f s", total, now - self._started)
        elif now - self._said >= self._interval:
            left = (now - self._started) * (self._total / self._done - 1)
            log.info("%s of %s, about %.0f s left", f"{self._done:,}", total, left)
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


def _begin(job: Any, results: Path) -> None:
    """Check the job's inputs against each other, and record what its outputs will be made from."""
    inputs, outputs = [*map(Path, job.input)], [*map(Path, job.output)]
    check_origins(results, inputs)
    note_origins(results, inputs, outputs)
    if stamp := job.input.get("stamp"):
        claim(Path(stamp))


def run(job: Any) -> None:
    """Call the job's step with those of its wildcards, files and params that the step names."""
    named = {**dict(job.wildcards.items()), **_paths(job.input), **_paths(job.output)}
    named["threads"] = job.threads
    for param in job.params:
        named = json.loads(param) | named
    module, function = named["step"].split(".")[:2]
    gc.set_threshold(100_000)  # most of a short job is imports, which leave no garbage
    step = getattr(import_module(f"otusep._workflow.steps.{module}"), function)
    arguments = {name: named[name] for name in inspect.signature(step).parameters if name in named}
    logging.raiseExceptions = False  # a full disk must not bury the real message
    handler = logging.FileHandler(job.log[0], "w", encoding="utf-8")
    handler.setFormatter(_Marked())
    logging.basicConfig(handlers=[handler])
    logging.captureWarnings(True)
    log.setLevel(logging.INFO)
    log.info("%s started", job.rule)
    try:
        _begin(job, Path(named["results"]))
        step(**arguments)
    except InputError as error:
        log.error("%s", error)
        sys.exit(f"\n{ERROR_MARK}{error}\n")
    except Exception:
        log.critical("%s failed", job.rule, exc_info=True)
        raise
    log.info("%s finished", job.rule)
    gc.freeze()  # or Python would search all that was imported as it exits
