"""The workflow from a wheel, from a git URL, and as a module of another workflow."""

import ast
import functools
import http.server
import re
import shutil
import sys
import sysconfig
import threading
import tomllib
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
import yaml

from project import ROOT

pytestmark = pytest.mark.slow
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SOURCES = ["config", "envs", "profiles", "resources/report", "rules", "scripts"]
FILES = [".gitignore", "LICENSE", "README.md", "Snakefile", "pyproject.toml"]
LEFT_BY_RUNS = ["results/private.tsv", "resources/baxter/private.tsv", ".snakemake/private.log"]
PARENT = """\
{preamble}
module otusep:
    snakefile: {snakefile!r}
    config: config

use rule * from otusep as otusep_*

rule count:
    output: "counts.tsv"
    shell: "cp raw.tsv {{output}}"

onstart: otusep.onstart()
onsuccess: otusep.onsuccess()
onerror: otusep.onerror()
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the checkout in which somebody has run the workflow."""
    folder = tmp_path_factory.mktemp("source")
    for name in SOURCES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.pyc"))
    (folder / "scripts/otusep/__pycache__").mkdir(exist_ok=True)
    (folder / "scripts/otusep/__pycache__/left.pyc").touch()
    for name in FILES:
        shutil.copy(ROOT / name, folder)
    for name in LEFT_BY_RUNS:
        (folder / name).parent.mkdir()
        (folder / name).touch()
    return folder


@pytest.fixture(scope="module")
def wheel(source, call, tmp_path_factory):
    """`build` makes it from the sdist, so that is tested too."""
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def installed(source, call, tmp_path_factory):
    """The bin folder of a venv that has otusep from a git URL, and borrows its dependencies."""
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        call(*git, *command)
    venv.create(folder := tmp_path_factory.mktemp("venv"), symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    call(folder / "bin/python", "-m", "pip", "install", *offline, f"git+{source.as_uri()}")
    return folder / "bin"


def as_module(project, snakefile, preamble=""):
    """Write a workflow that makes the table and hands it to otusep, and give its arguments."""
    if not (project.folder / "raw.tsv").exists():
        (project.folder / "counts.tsv").rename(project.folder / "raw.tsv")
    text = PARENT.format(snakefile=str(snakefile), preamble=preamble)
    (project.folder / "Snakefile").write_text(text)
    (project.folder / "study.yaml").write_text(yaml.safe_dump(project.config))
    return ["-m", "snakemake", "--configfile", "study.yaml", "--cores", "2"]


def test_conda_environment_is_in_step_with_pyproject():
    conda = yaml.safe_load((ROOT / "envs/otusep.yaml").read_text())["dependencies"]
    in_pip_names = [re.sub(r"-(base|minimal)\b", "", entry) for entry in conda]
    everywhere = [entry for entry in PROJECT["dependencies"] if ";" not in entry]
    assert in_pip_names == [f"python{PROJECT['requires-python']}", *everywhere]


def test_every_imported_package_is_declared():
    imported = set()
    for path in (ROOT / "scripts").rglob("[!.]*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    declared = {re.match(r"[\w-]+", entry)[0] for entry in PROJECT["dependencies"]}
    providers = metadata.packages_distributions()
    outside = imported - sys.stdlib_module_names - {"otusep", "snakemake_executor_plugin_slurm"}
    assert "llvmlite" in outside
    names = {module: {n.lower().replace("_", "-") for n in providers[module]} for module in outside}
    assert [module for module in outside if not declared & names[module]] == []


def test_distributions_carry_the_workflow_and_nothing_from_runs(wheel, source, installed, tmp_path):
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    patterns = ("Snakefile", "config/*", "profiles/*/*", "resources/report/*.*", "rules/*.smk")
    needed = [path for pattern in (*patterns, "scripts/*.py") for path in source.glob(pattern)]
    assert {f"otusep/_bundle/{path.relative_to(source)}" for path in needed} <= names
    assert not [name for name in names if re.search("private|__pycache__|scripts/otusep", name)]
    (package,) = installed.parent.glob("lib/*/site-packages/otusep")
    assert all((package.parent / name).exists() for name in names if name.startswith("otusep/"))
    shutil.unpack_archive(next(wheel.parent.glob("*.tar.gz")), tmp_path)
    assert not list(tmp_path.rglob("private.*"))


def test_an_install_goes_from_init_to_the_report(installed, project, call):
    otusep = functools.partial(call, installed / "otusep", cwd=project.folder)
    assert otusep("--version") == f"otusep {PROJECT['version']}\n"
    otusep("init", "counts.tsv", "samples.tsv", "--outcome", "group", "--classes", "a", "c")
    off = [f"{name}={{enabled: false}}" for name in ("screen", "community", "predictor")]
    first = otusep("run", "--config", *off)  # a new install would compile the kernel anew
    assert project.table("summary.tsv").verdict[0] == "evidence"
    page = (project.results / "report.html").read_text()
    assert "otu00" in page and "INCOMPLETE" not in page and "first report" not in first

    again = otusep("run", "--config", *off)
    assert "all is up to date" in again and "all is up to date" not in first
    assert len(first.splitlines()) < 40
    for printed in (first, again):
        assert (project.results / "work/console.txt").read_text() in printed
        assert f"Start with {project.results / 'report.html'}" in printed


def test_an_install_runs_the_example_in_an_empty_folder(installed, call, tmp_path):
    printed = call(installed / "otusep", "run", "results/prepared/input.json", cwd=tmp_path)
    assert "SIMULATED example" in printed and "Results are in" not in printed
    assert "resources/example/counts.tsv" in (tmp_path / "results/prepared/input.json").read_text()


def test_module_from_the_installed_package(installed, project, call):
    snakefile = Path(call(installed / "otusep", "snakefile").strip())
    assert snakefile.is_relative_to(installed.parent)
    command = [installed / "python", *as_module(project, snakefile), "results/work/checked.json"]
    call(*command, cwd=project.folder)
    assert len(project.table("prepared/clr.tsv.gz")) == 60
    assert "Nothing to be done" in call(*command, cwd=project.folder)


@pytest.mark.oldest
def test_module_from_a_checkout_ignores_an_older_copy(project, reference, call, tmp_path):
    (older := tmp_path / "older" / "otusep").mkdir(parents=True)
    (older / "__init__.py").touch()  # any use of it would fail
    run = functools.partial(call, sys.executable, cwd=project.folder, PYTHONPATH=older.parent)
    arguments = as_module(project, ROOT / "Snakefile", preamble="import otusep")
    assert f"{older} is already imported" in run(*arguments, succeed=False)
    printed = run(*as_module(project, ROOT / "Snakefile"), "otusep_summary")
    assert project.tables() == reference
    assert "Model adjusted" in printed


def test_module_from_a_url_needs_the_same_revision_installed(
    installed, source, project, call, tmp_path
):
    served = shutil.copytree(source, tmp_path / "served")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        arguments = as_module(project, f"http://127.0.0.1:{server.server_port}/Snakefile")
        command = [installed / "python", *arguments, "otusep_read"]
        run = functools.partial(call, *command, cwd=project.folder, no_proxy="127.0.0.1")
        try:
            run()
            with (served / "rules/screen.smk").open("a") as rules:
                rules.write("# another revision\n")
            assert "rules/screen.smk differs" in run(succeed=False)
        finally:
            server.shutdown()
    assert (project.results / "prepared/input.json").exists()
