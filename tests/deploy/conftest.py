import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from project import ROOT, SUMMARY, Project

# Few jobs, as each costs seconds on a cluster, but two shards and both kinds of resampling.
STUDY = {
    "models": {"adjusted": ["age"]},
    "screen": {"pairs_per_shard": 33},
    "bootstrap": {"replicates": 2},
    "permutation": {"replicates": 1},
    "cross_validation": {"folds": 0},
    "signature": {"enabled": False},
}


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The tables of an undisturbed local run."""
    project = Project(tmp_path_factory.mktemp("reference"), **STUDY)
    project.run(SUMMARY)
    tables = project.tables()
    assert {"summary.tsv", "models/adjusted/auc.npz"} <= set(tables)
    return tables


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "study", **STUDY)


@pytest.fixture
def slurm():
    path = f"{os.defpath}:/usr/sbin:/sbin"
    for tool in ("slurmctld", "slurmd", "munged", "ip", "unshare"):
        if not shutil.which(tool, path=path):
            pytest.skip(f"{tool} is not installed; Slurm needs slurm-wlm, munge and iproute2")
    if os.geteuid() or subprocess.run(["unshare", "--net", "--mount", "true"]).returncode:
        pytest.skip("a private Slurm needs root, with the right to make namespaces")
    return ["bash", Path(__file__).with_name("one_node_slurm.sh")]


@pytest.fixture(scope="session")
def call():
    """Run a command as a user who has activated no environment, and return what it printed."""

    def run(*command, cwd=None, succeed=True, **variables):
        hidden = ("PYTHONPATH", "VIRTUAL_ENV", "SNAKEMAKE_PROFILE")
        environment = {k: v for k, v in os.environ.items() if k not in hidden}
        done = subprocess.run(
            command,
            cwd=cwd,
            env=environment | {"PATH": os.defpath} | {k: str(v) for k, v in variables.items()},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=900,
            start_new_session=True,
        )
        assert (done.returncode == 0) == succeed, done.stdout[-6000:]
        return done.stdout

    return run


@pytest.fixture(scope="session")
def otusep(call):
    """Run the checkout's `otusep` command on a project's config."""

    def run(project, *arguments, through=(), hooks=None, **options):
        (project.folder / "config.yaml").write_text(yaml.safe_dump(project.config))
        path = os.pathsep.join(map(str, filter(None, [hooks, ROOT / "scripts"])))
        command = (*through, sys.executable, "-m", "otusep", "run", *arguments)
        return call(*command, cwd=project.folder, PYTHONPATH=path, **options)

    return run
