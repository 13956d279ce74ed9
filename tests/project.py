"""A user's folder with a small simulated study, in which tests run the real Snakefile."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from forked import CAN_FORK, run_forked
from otusep._workflow.example import Population

ROOT = Path(__file__).resolve().parents[1]
SUMMARY = "results/summary.tsv"
QUICK = {
    "abundance": "counts.tsv",
    "metadata": "samples.tsv",
    "outcome": "group",
    "bootstrap": {"replicates": 4},
    "permutation": {"replicates": 19},
    "cross_validation": {"folds": 3},
    "signature": {"enabled": False},
}
NO_SEARCH = {"screen": {"enabled": False}}
# For a test of the workflow's plumbing. The jobs of these questions still run, and write tables.
LIGHT = {
    "associations": {"opinions": [], "ranks": []},
    **{name: {"enabled": False} for name in ("community", "confounders", "predictor")},
}
OFF = {
    "bootstrap": {"replicates": 0},
    "permutation": {"replicates": 0},
    "cross_validation": {"folds": 0},
    "signature": {"enabled": False},
    "predictor": {"enabled": False},
}


def frames(seed=0, n=60, **population):
    """Counts and metadata. The first OTUs are planted."""
    settings = {"otus": 12, "planted": 3, "effect": 1.8, "confounding": 0.8} | population
    cohort = Population(**settings).draw(n, np.random.default_rng(seed))
    ids = pd.Index([f"s{i:03}" for i in range(len(cohort.labels))], name="sample")
    counts = pd.DataFrame(cohort.counts, ids, [f"otu{j:02}" for j in range(settings["otus"])])
    metadata = pd.DataFrame(
        {
            "group": np.array(list("abcdef"))[cohort.labels],
            "age": cohort.covariates[:, 0],
            "sex": np.where(cohort.covariates[:, 1], "m", "f"),
            "person": [f"p{subject:03}" for subject in cohort.subjects],
        },
        ids,
    )
    return counts, metadata


def measured_frames(seed=0):
    """With a marker, a stage and a hazard that rise with otu00 over otu01, and with age."""
    counts, metadata = frames(seed, planted=2, effect=0, confounding=0, visits=2)
    rng, ratio = np.random.default_rng(seed), np.log((counts.otu00 + 1) / (counts.otu01 + 1))
    risk = (ratio - ratio.mean()) / ratio.std() + (metadata.age - 60) / 30
    marker = risk + rng.normal(0, 0.6, len(risk))
    return counts, metadata.assign(
        marker=marker.round(2),
        stage=pd.qcut(marker, 4, ["low", "mid", "high", "top"]).astype(str),
        days=np.ceil(20 * rng.exponential(np.exp(-1.3 * risk))),
        status=np.where(rng.random(len(risk)) < 0.7, "dead", "alive"),
    )


def run_afresh(command, folder, environment, hooks=None):
    """Run a command in a session of its own, and give its exit code and output."""
    if hooks:
        path = os.pathsep.join(filter(None, [str(hooks), environment.get("PYTHONPATH")]))
        environment = environment | {"PYTHONPATH": path}
    done = subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
        start_new_session=True,
    )
    return done.returncode, done.stdout


class Project:
    def __init__(self, folder, study=None, **config):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.results = self.folder / "results"
        self.config = QUICK | config
        self.save(*(study or frames()))

    def save(self, counts, metadata, prefix=""):
        counts.to_csv(self.folder / f"{prefix}counts.tsv", sep="\t")
        metadata.to_csv(self.folder / f"{prefix}samples.tsv", sep="\t")

    def command(self, *arguments, cores=2, root=ROOT):
        """Write the config, and give the command that runs it. Targets go first."""
        path = self.folder / "study.yaml"
        path.write_text(yaml.safe_dump(self.config, sort_keys=False))
        return [
            *(sys.executable, "-m", "snakemake", *arguments),
            *("-s", root / "Snakefile", "-d", self.folder),
            *("--configfile", path, "--cores", str(cores)),
        ]

    def run(self, *arguments, succeed=True, env=None, hooks=None, **options):
        """Run Snakemake, and return all that it printed."""
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"} | (env or {})
        command = self.command(*arguments, **options)
        if CAN_FORK and "root" not in options:  # other code must be imported anew
            code, printed = run_forked("snakemake", command[3:], self.folder, environment, hooks)
        else:
            code, printed = run_afresh(command, self.folder, environment, hooks)
        assert (code == 0) == succeed, printed[-6000:]
        return printed

    def jobs_of(self, *arguments, **options):
        """Run, and return the jobs that ran by the names of their logs, such as "A/merge"."""
        before = self._logs()
        self.run(*arguments, **options)
        return {name for name, stamp in self._logs().items() if before.get(name) != stamp}

    def _logs(self):
        logs = self.results / "logs"
        return {
            log.relative_to(logs).with_suffix("").as_posix(): log.stat().st_mtime_ns
            for log in logs.rglob("*.log")
        }

    def table(self, name):
        return pd.read_csv(self.results / name, sep="\t")

    def tables(self):
        """The bytes of every result table, to compare two runs."""
        paths = [*self.results.rglob("*.tsv"), *self.results.rglob("auc.npz")]
        return {path.relative_to(self.results).as_posix(): path.read_bytes() for path in paths}
