"""Check, before any job, that the input files, the rules, Python and Slurm are fit to run."""

import os
import re
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from otusep._config_rules import named_files
from otusep._errors import InputError
from otusep._workflow.console import WARNING_MARK
from otusep._workflow.downloads import PROVIDED

_SAFE_JOB_AGE = 200  # seconds; the Slurm plugin may let 180 pass between two looks


def check_files(config: Mapping[str, Any], source: str) -> None:
    sections = {"": config} | {f"validation.{k}.": v for k, v in config["validation"].items()}
    for prefix, section in sections.items():
        files = [(key, path) for key, paths in named_files(section).items() for path in paths]
        for key, path in [*files, ("prior", section.get("prior"))]:
            readable = (
                path and os.access(path, os.R_OK) and (key == "abundance" or Path(path).is_file())
            )
            if path and path not in PROVIDED and not readable:
                raise InputError(
                    f"{path}: not a file that can be read. Correct `{prefix}{key}` in {source}; "
                    f"relative paths start at {Path.cwd()}."
                )


def check_rules(root: Path, fetch: Callable[[str], str]) -> None:
    """Rules that come without the package, as from a URL, must be those it was installed with.

    `fetch` gives a local copy of a file of theirs.
    """
    for ours in [root / "Snakefile", *root.glob("rules/*.smk"), *root.glob("scripts/*.py")]:
        name = ours.relative_to(root).as_posix()
        if Path(fetch(name)).read_bytes().split() != ours.read_bytes().split():
            raise InputError(
                f"this workflow's {name} differs from that of the installed otusep, {ours}. "
                "Install the same revision, or use the Snakefile that `otusep snakefile` prints."
            )


def check_python() -> None:
    """Snakemake hands this path to the shell without quotes."""
    if " " in sys.executable:
        raise InputError(
            f"{sys.executable}: Snakemake cannot start jobs from a path with a space. Install "
            "otusep in an environment elsewhere; in a clone, `make run VENV=$HOME/otusep-env`."
        )


def slurm_status_command() -> str:
    """`squeue`, unless it forgets a finished job before Snakemake would look for it."""
    try:
        command = ["scontrol", "show", "config"]
        settings = subprocess.run(command, capture_output=True, text=True, timeout=20).stdout
    except (OSError, subprocess.TimeoutExpired):
        return "squeue"
    found = re.search(r"^MinJobAge\s*=\s*(\d+)", settings, re.MULTILINE)
    if not found or not 0 < int(found[1]) < _SAFE_JOB_AGE:
        return "squeue"
    problem = f"Slurm's MinJobAge is {found[1]} s, so squeue can lose a finished job."
    if "accounting_storage/none" in settings:
        raise InputError(
            f"{problem} Without accounting, the run could then wait for ever. Ask for a MinJobAge "
            "of 300, or start `otusep run` without a profile inside one large job."
        )
    print(f"{WARNING_MARK}{problem} Using sacct: cancel the run, not its jobs.", file=sys.stderr)
    return "sacct"
