"""Run a step as a Snakemake job: arguments by name, a log, and errors without tracebacks."""

import logging
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from otusep._errors import InputError

ERROR_MARK = "otusep error: "


def _paths(files: Any) -> dict[str, Path | list[Path]]:
    return {
        name: Path(value) if isinstance(value, str) else [Path(item) for item in value]
        for name, value in files.items()
    }


def run(step: Callable[..., None], job: Any) -> None:
    """Call `step` with the job's named inputs, outputs and params as keyword arguments.

    Names that start with `after` only order jobs, and `code` only triggers reruns.
    """
    named = {**_paths(job.input), **_paths(job.output), **dict(job.params.items())}
    arguments = {k: v for k, v in named.items() if k != "code" and not k.startswith("after")}
    logging.raiseExceptions = False  # a full disk must not bury the real message
    logging.basicConfig(
        filename=job.log[0], filemode="w", encoding="utf-8", format="%(asctime)s %(message)s"
    )
    logging.captureWarnings(True)
    log = logging.getLogger("otusep")
    log.setLevel(logging.INFO)
    log.info("%s started", job.rule)
    try:
        step(**arguments)
    except InputError as error:
        log.error("%s%s", ERROR_MARK, error)
        sys.exit(f"\n{ERROR_MARK}{error}\n")
    except Exception:
        log.exception("%s failed", job.rule)
        raise
    log.info("%s finished", job.rule)
