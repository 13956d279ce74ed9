"""Check, before any job, that the input files, the rules and Python are fit to run."""

import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from otusep._base.errors import InputError
from otusep._settings.rules import named_files
from otusep._workflow.downloads import PROVIDED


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
    for ours in [root / "Snakefile", *root.glob("rules/[!.]*.smk"), *root.glob("scripts/[!.]*.py")]:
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
