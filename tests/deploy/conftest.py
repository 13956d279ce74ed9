import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from forked import CAN_FORK, run_forked
from project import LIGHT, ROOT, SUMMARY, Project, run_afresh

# Few jobs, as each costs seconds on a cluster, but two shards and both kinds of resampling.
STUDY = LIGHT | {
    "models": {"adjusted": ["age"]},
    "screen": {"pairs_per_shard": 33},
    "bootstrap": {"replicates": 2},
    "permutation": {"replicates": 1},
    "cross_validation": {"folds": 0},
    "signature": {"enabled": False},
}


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("reference"), **STUDY)
    project.run(SUMMARY)
    return project


@pytest.fixture(scope="session")
def reference(undisturbed):
    """The tables of an undisturbed local run."""
    tables = undisturbed.tables()
    assert {"summary.tsv", "models/adjusted/auc.npz"} <= set(tables)
    return tables


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "study", **STUDY)


@pytest.fixture
def finished(project, undisturbed):
    """The project, with a copy of an undisturbed run in its folder."""
    shutil.copytree(undisturbed.folder, project.folder, dirs_exist_ok=True)
    return project


@pytest.fixture
def slurm():
    path = f"{os.defpath}:/usr/sbin:/sbin"
    for tool in ("slurmctld", "slurmd", "munged", "ip", "unshare"):
        if not shutil.which(tool, path=path):
            pytest.skip(f"{tool} is not installed; Slurm needs slurm-wlm, munge and iproute2")
    if os.geteuid() or subprocess.run(["unshare", "--net", "--mount", "true"]).returncode:
        pytest.skip("a private Slurm needs root, with the right to make namespaces")
    return ["bash", Path(__file__).with_name("one_node_slurm.sh")]


def environment_with(**variables):
    """That of a user who has activated no Python environment."""
    hidden = ("PYTHONPATH", "VIRTUAL_ENV", "SNAKEMAKE_PROFILE")
    environment = {k: v for k, v in os.environ.items() if k not in hidden}
    return environment | {"PATH": os.defpath} | {k: str(v) for k, v in variables.items()}


@pytest.fixture(scope="session")
def call():
    """Run a command, and return what it printed."""

    def run(*command, cwd=None, succeed=True, **variables):
        code, printed = run_afresh(command, cwd, environment_with(**variables))
        assert (code == 0) == succeed, printed[-6000:]
        return printed

    return run


@pytest.fixture(scope="session")
def otusep():
    """Run the checkout's `otusep run` on a project's config. `afresh` starts a new Python."""

    def run(project, *arguments, through=(), afresh=False, hooks=None, succeed=True, **variables):
        (project.folder / "config.yaml").write_text(yaml.safe_dump(project.config))
        setting = project.folder, environment_with(PYTHONPATH=ROOT / "scripts", **variables), hooks
        if through or afresh or not CAN_FORK:
            command = [*through, sys.executable, "-m", "otusep", "run", *arguments]
            code, printed = run_afresh(command, *setting)
        else:
            code, printed = run_forked("otusep", ["run", *arguments], *setting)
        assert (code == 0) == succeed, printed[-6000:]
        return printed

    return run
