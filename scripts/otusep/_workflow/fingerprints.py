"""Hashes for a rule's `params`, which make Snakemake notice changes that it would miss."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(r"^\s*from otusep((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _imports(source: Path) -> frozenset[Path]:
    found = set()
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        base = PACKAGE.joinpath(*module.split("."))
        found.add(base.with_suffix(".py"))
        found.update(base / f"{name}.py" for name in re.findall(r"\w+", names))
    return frozenset(path for path in found if path.is_file())


def sources(*steps: str) -> set[Path]:
    """These modules of `_steps`, and all that they import from the package."""
    seen = {PACKAGE / "_steps" / f"{step}.py" for step in steps}
    waiting = list(seen)
    while waiting:
        new = _imports(waiting.pop()) - seen
        seen |= new
        waiting += new
    return seen


def code(*steps: str) -> str:
    """Snakemake watches a rule's script, but not the package that the script imports."""
    digest = hashlib.sha256()
    for source in sorted(sources(*steps)):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


@cache
def content(path: str) -> str:
    """Snakemake goes by dates, and so misses a file replaced with an older one."""
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
