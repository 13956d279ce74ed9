"""Time whole runs of the real workflow, with the kernels already compiled.

    python benchmarks/workflow.py paper   # all of config/baxter.yaml, on one core and on two
    python benchmarks/workflow.py model   # the same for its model D alone
    python benchmarks/workflow.py wide    # ten times its OTUs: the largest job's memory

Runs go to a temporary folder, or to the folder given as a second argument.
"""

import re
import resource
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from data import ROOT, baxter_file, hardware
from otusep._files import write_rows
from otusep._read.match import read_study

BAXTER = yaml.safe_load((ROOT / "config" / "baxter.yaml").read_text())
MODEL_D = {"models": {"D": BAXTER["models"]["D"]}}


def snakemake(
    folder: Path, config: dict[str, Any], cores: int, *targets: str
) -> tuple[float, float]:
    """Wall and CPU seconds."""
    folder.mkdir(parents=True)
    (path := folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    command = [sys.executable, "-m", "snakemake", *targets, "-s", str(ROOT / "Snakefile")]
    command += ["-d", str(folder), "--configfile", str(path), "--cores", str(cores)]
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
    with (folder / "terminal.txt").open("w") as terminal:
        subprocess.run(command, stdout=terminal, stderr=terminal, check=True)
    wall, after = time.monotonic() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def solver_seconds(folder: Path) -> tuple[float, float]:
    """From the logs: the time that jobs spent screening, and fitting signatures."""
    screening = signatures = 0.0
    for log in (folder / "results" / "logs").rglob("*.log"):
        text = log.read_text()
        screening += sum(map(float, re.findall(r"fits done in ([\d.]+) s", text)))
        if log.stem == "signature":
            first, *_, last = (datetime.fromisoformat(line[:23]) for line in text.splitlines())
            signatures += (last - first).total_seconds()
    return screening, signatures


def timed(folder: Path, config: dict[str, Any], cores: int) -> float:
    wall, cpu = snakemake(folder, config, cores)
    screening, signatures = solver_seconds(folder)
    print(
        f"{cores} core(s): {wall:.0f} s; {cpu:.0f} CPU s, of which screening {screening:.0f}, "
        f"signatures {signatures:.0f}, all else {1 - (screening + signatures) / cpu:.0%}",
        flush=True,
    )
    return wall


def paper(folder: Path, config: dict[str, Any] = BAXTER) -> None:
    one, two = (timed(folder / f"cores{n}", config, n) for n in (1, 2))
    print(f"two cores against one: {one / two:.2f}×")


def model(folder: Path) -> None:
    paper(folder, BAXTER | MODEL_D)


def wide(folder: Path) -> None:
    metadata, table = baxter_file(BAXTER["metadata"]), folder / "counts.tsv"
    study = read_study(baxter_file(BAXTER["abundance"]), metadata, None, {})
    counts, rng = study.values.toarray().astype(int), np.random.default_rng(0)
    copies = np.hstack([counts, *(rng.permutation(counts) for _ in range(9))]).tolist()
    otus = [f"{otu}_{copy}" for copy in range(10) for otu in study.features]
    write_rows(
        table, ["sample", *otus], ([s, *row] for s, row in zip(study.samples, copies, strict=True))
    )
    config = (
        BAXTER | MODEL_D | {"abundance": str(table), "metadata": str(metadata), "taxonomy": None}
    )
    config |= {
        "bootstrap": {"replicates": 0},
        "permutation": {"replicates": 1},
        "cross_validation": {"folds": 0},
    }
    timed(folder / "wide", config, 2)
    print(
        f"largest process: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:.0f} MB"
    )


def main(name: str, keep: str | None = None) -> None:
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch:
        small = {
            "models": {"A": []},
            "bootstrap": {"replicates": 0},
            "permutation": {"replicates": 0},
        }
        snakemake(Path(scratch, "compile"), small, 2, "results/summary.tsv")
        {"paper": paper, "model": model, "wide": wide}[name](Path(keep or scratch).resolve())


if __name__ == "__main__":
    main(*sys.argv[1:])
