"""The versions of the software behind a result."""

import platform
import tomllib
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

PACKAGES = ("otusep", "snakemake", "numpy", "scipy", "numba", "matplotlib", "jinja2", "biom-format")


def versions(root: Path) -> dict[str, str]:
    """A checkout at `root` runs its own code, whichever otusep is installed."""
    found = {"otusep": "unknown", "Python": platform.python_version()}
    for package in PACKAGES:
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    if (project := root / "pyproject.toml").is_file():
        found["otusep"] = tomllib.loads(project.read_text(encoding="utf-8"))["project"]["version"]
    return found
