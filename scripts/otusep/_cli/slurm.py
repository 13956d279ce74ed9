"""Make sure that Snakemake's Slurm plugin learns of the end of every job.

Left alone, the plugin (2.8) waits for ever for a job that is PREEMPTED, "CANCELLED by N" or gone
from squeue. It also takes MinJobAge 0, which means "keep for ever", for a short time, and then
asks sacct even where there is no accounting. No setting changes these, so two of its functions
are replaced. pyproject.toml bounds its version, and tests/deploy/test_slurm.py tests each case.
"""

import math
import re
import shlex
import subprocess
import sys
from importlib import import_module, metadata
from logging import Logger
from typing import Any

from otusep._base.errors import InputError
from otusep._workflow.console import WARNING_MARK

PLUGIN = "snakemake_executor_plugin_slurm"
_PLUGIN_SERIES = "2.8."  # as in pyproject.toml
_SAFE_JOB_AGE = 200  # seconds; the plugin may let 180 pass between two looks
_SCONTROL_SECONDS = 20
_NO_ACCOUNTING = ("accounting_storage/none", "(null)")  # in older and in recent versions of Slurm
_FAILED = "FAILED"
_ENDED = {"COMPLETED", _FAILED, "BOOT_FAIL", "CANCELLED", "DEADLINE", "OUT_OF_MEMORY", "TIMEOUT"}


def watch_jobs(requested: str | None) -> str:
    """Mend the plugin, and give the status command that works on this cluster."""
    command = status_command(requested, _settings())
    version = metadata.version(PLUGIN)
    if not version.startswith(_PLUGIN_SERIES):
        _warn(
            f"the Slurm plugin is version {version}, so a preempted or cancelled job may go "
            f"unnoticed. Use `pip install '{PLUGIN.replace('_', '-')}=={_PLUGIN_SERIES}*'`."
        )
        return command
    plugin: Any = import_module(PLUGIN)
    plugin.query_job_status = JobStates().query
    if command == "squeue":  # MinJobAge has been checked, so the plugin must not change to sacct
        plugin.get_min_job_age = plugin.validation.get_min_job_age = lambda: math.inf
    return command


def status_command(requested: str | None, settings: dict[str, str]) -> str:
    """The one requested, unless sacct has no accounting to ask or squeue forgets too soon."""
    has_accounting = settings.get("AccountingStorageType") not in _NO_ACCOUNTING
    if requested == "sacct" and has_accounting:
        return "sacct"
    age = int(settings.get("MinJobAge", 0))
    if 0 < age < _SAFE_JOB_AGE:
        problem = f"Slurm's MinJobAge is {age} s, so squeue can lose a finished job."
        if not has_accounting:
            raise InputError(
                f"{problem} Without accounting, the run could then wait for ever. Ask for a "
                "MinJobAge of 300, or start `otusep run` without a profile inside one large job."
            )
        _warn(f"{problem} Using sacct.")
        return "sacct"
    if requested == "sacct":
        _warn("this Slurm has no accounting for sacct to ask. Using squeue.")
    return "squeue"


def _settings() -> dict[str, str]:
    """The first word of each value. There are none if Slurm does not answer."""
    command = ["scontrol", "show", "config"]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=_SCONTROL_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return {}
    return dict(re.findall(r"^(\w+) *= *(\S+)", done.stdout, re.MULTILINE))


def _warn(message: str) -> None:
    print(f"{WARNING_MARK}{message}", file=sys.stderr)


class JobStates:
    """The states of one run's jobs, with every end in a word that the plugin acts on."""

    def __init__(self) -> None:
        self._queries = import_module(f"{PLUGIN}.job_status_query")
        self._unfinished: set[str] = set()

    async def query(self, command: str, logger: Logger) -> tuple[dict[str, str] | None, Any]:
        """As the plugin's `query_job_status`: states by job id, and the seconds that it took."""
        states, seconds = await self._queries.query_job_status(command, logger)
        if states is not None and command.startswith("sacct"):
            # sacct may still call a job PREEMPTED that Slurm has put back in the queue.
            squeue = self._queries.query_job_status_squeue(shlex.split(command)[-1])
            queued, _ = await self._queries.query_job_status(squeue, logger)
            states = None if queued is None else states | queued
        if states is None:
            return None, None

        states = {job: state.partition(" ")[0] for job, state in states.items()}
        lost = self._unfinished - states.keys()  # Slurm forgets only jobs that have ended
        preempted = {job for job, state in states.items() if state == "PREEMPTED"}
        for job in sorted(lost):
            logger.warning(f"Slurm no longer knows job {job}, so it counts as failed.")
        states |= dict.fromkeys(lost, _FAILED) | dict.fromkeys(preempted, "CANCELLED")
        self._unfinished = {job for job, state in states.items() if state not in _ENDED}
        return states, seconds
