"""Load and check the config, and the files that it names."""

import os
from collections.abc import Mapping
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
