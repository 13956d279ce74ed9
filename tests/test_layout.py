"""The repository tracks only what belongs in it: no stray top-level name and no large file."""

import subprocess

import pytest

from project import ROOT

TOP_LEVEL = {
    *("benchmarks", "config", "docs", "envs", "profiles", "resources", "rules", "scripts", "tests"),
    *("CITATION.cff", "CONTRIBUTING.md", "LICENSE", "Makefile", "README.md", "Snakefile"),
    *("pyproject.toml", ".ci", ".gitattributes", ".github", ".gitignore"),
}
LARGEST_BYTES = 500_000
LARGE_FILES: dict[str, str] = {}  # a path, and the reason why it must be tracked at that size


def git(root, *arguments):
    return subprocess.run(["git", "-C", root, *arguments], capture_output=True, check=True).stdout


def problems(root, large_files):
    names = git(root, "ls-files", "-z").decode().split("\0")[:-1]
    strays = {name.split("/")[0] for name in names} - TOP_LEVEL
    present = [name for name in names if (root / name).is_file()]
    large = {name for name in present if (root / name).stat().st_size > LARGEST_BYTES}
    explained = {name for name, reason in large_files.items() if reason.strip()}
    return [
        *(f"{name}: unexpected at the top level. Move or remove it." for name in sorted(strays)),
        *(
            f"{name}: over {LARGEST_BYTES:,} bytes. Remove it, or give a reason in LARGE_FILES."
            for name in sorted(large - explained)
        ),
        *(f"{name}: not large. Take it off LARGE_FILES." for name in sorted(explained - large)),
    ]


def test_the_repository_has_no_stray_or_large_file():
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    assert problems(ROOT, LARGE_FILES) == []


@pytest.mark.parametrize(
    ("name", "size", "listed", "expected"),
    [
        ("T.pk", 1, {}, ["T.pk: unexpected"]),
        (".DS_Store", 1, {}, [".DS_Store: unexpected"]),
        ("results/summary.tsv", 1, {}, ["results: unexpected"]),
        ("tests/größe 1.tsv", 500_001, {}, ["tests/größe 1.tsv: over"]),
        ("tests/a.tsv", 500_001, {"tests/a.tsv": " "}, ["tests/a.tsv: over"]),
        ("tests/a.tsv", 1, {"tests/a.tsv": "a real table"}, ["tests/a.tsv: not"]),
        ("tests/a.tsv", 500_001, {"tests/a.tsv": "a real table"}, []),
        ("tests/a.tsv", 500_000, {}, []),
    ],
)
def test_what_the_check_refuses(name, size, listed, expected, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(bytes(size))
    git(tmp_path, "init")
    git(tmp_path, "add", "--force", name)
    (tmp_path / "untracked").write_bytes(bytes(600_000))
    found = problems(tmp_path, listed)
    assert len(found) == len(expected) and all(map(str.startswith, found, expected))
