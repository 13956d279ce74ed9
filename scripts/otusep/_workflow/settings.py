"""Load and check the config, and the files that it names."""

import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml

from otusep._config import resolve
from otusep._errors import InputError
from otusep._workflow.downloads import PROVIDED

FILE_KEYS = ("abundance", "metadata", "taxonomy")


def load_config(user: Mapping[str, Any], root: Path, source: str) -> dict[str, Any]:
    """The user's config with every key filled; `root` holds the Snakefile."""
    schema, example = (
        yaml.load(
            (root / "config" / name).read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        )
        for name in ("schema.yaml", "config.yaml")
    )
    config = resolve(user, schema, example, source)
    if {"{", "}"} & set(config["results"]):
        raise InputError(f"{source}: `results` has a brace, which Snakemake reserves. Rename it.")
    return config


def check_files(config: Mapping[str, Any], source: str) -> None:
    sections = {"": config} | {f"validation.{k}.": v for k, v in config["validation"].items()}
    for prefix, section in sections.items():
        for key, path in named_files(section).items():
            if path not in PROVIDED and not (Path(path).is_file() and os.access(path, os.R_OK)):
                raise InputError(
                    f"{path}: not a file that can be read. Correct `{prefix}{key}` in {source}; "
                    f"relative paths start at {Path.cwd()}."
                )


def named_files(section: Mapping[str, Any]) -> dict[str, str]:
    return {key: section[key] for key in FILE_KEYS if section[key]}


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
