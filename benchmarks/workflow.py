"""Time whole runs of `otusep run`: the tables of docs/evidence.md.

    python benchmarks/workflow.py RUN ... [--against CHECKOUT] [--set YAML] [--cores 2] [--keep DIR]

A RUN is `hiv`, `mice`, `paper` (config/baxter.yaml), or a number of OTUs for Baxter's model D: its
own, and copies with the samples shuffled. `example` and `first` (the mice) start with nothing
compiled. With `--against`, each is followed by the same run of another checkout. `--set` replaces
keys of the config.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import psutil  # type: ignore[import-untyped]
import yaml

from data import ROOT, baxter_file, hardware
from otusep._base.storage import write_rows
from otusep._read.match import read_study

BAXTER = yaml.safe_load((ROOT / "config" / "baxter.yaml").read_text())
WARM_UP = {"models": {"adjusted": ["msm"]}, "bootstrap": {"replicates": 0}}


def config_of(run: str, folder: Path) -> dict[str, Any]:
    if run == "example":
        return {}
    if run == "paper":
        roles = "abundance", "metadata", "taxonomy"
        return BAXTER | {role: str(baxter_file(BAXTER[role])) for role in roles}
    if run == "hiv":
        data = Path(os.environ["OTUSEP_SHARED"], "data", "hiv")
        files = {"abundance": str(data / "counts.tsv"), "metadata": str(data / "metadata.tsv")}
        return files | {"outcome": "hiv"}
    if run in ("mice", "first"):
        data = Path(os.environ["OTUSEP_SHARED"], "data", "repeated", "pdmice_cages")
        names = {
            "abundance": "counts.tsv.gz",
            "metadata": "samples.tsv",
            "taxonomy": "taxonomy.tsv",
        }
        files = {key: str(data / name) for key, name in names.items()}
        return files | {"outcome": "donor_status", "subject": "mouse_id"}
    metadata, table, m = baxter_file(BAXTER["metadata"]), folder / f"counts{run}.tsv", int(run)
    study = read_study(baxter_file(BAXTER["abundance"]), metadata, None, {})
    counts, rng = study.values.toarray().astype(int), np.random.default_rng(0)
    copies = -(-m // counts.shape[1])
    wide = np.hstack([counts, *(rng.permutation(counts) for _ in range(copies - 1))])[:, :m]
    otus = [f"{otu}_{copy}" for copy in range(copies) for otu in study.features][:m]
    rows = ([sample, *row.tolist()] for sample, row in zip(study.samples, wide, strict=True))
    write_rows(table, ["sample", *otus], rows)
    files = {"abundance": str(table), "metadata": str(metadata)}
    return files | {"outcome": "dx", "models": {"D": BAXTER["models"]["D"]}}


def timed(checkout: Path, folder: Path, config: dict[str, Any], cache: Path, cores: int) -> str:
    """Memory is that of Snakemake and its jobs together, sampled five times a second."""
    folder.mkdir(parents=True)
    if config:
        (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    variables = os.environ | {"PYTHONPATH": str(checkout / "scripts"), "OTUSEP_CACHE": str(cache)}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    command = [sys.executable, "-m", "otusep", "run", "--cores", str(cores)]
    before, started, peak = sum(os.times()[2:4]), time.monotonic(), 0
    with (folder / "terminal.txt").open("w") as terminal:
        run = psutil.Popen(command, cwd=folder, env=variables, stdout=terminal, stderr=terminal)
        while run.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in [run, *run.children(True)]))
            time.sleep(0.2)
    wall, cpu = time.monotonic() - started, sum(os.times()[2:4]) - before
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, command)
    printed = (folder / "terminal.txt").read_text()
    disk = sum(path.stat().st_size for path in (folder / "results").rglob("*"))
    forecast = re.search("from scratch, (.*?) on", printed)
    return (
        f"{wall:.1f} s, {cpu:.0f} CPU s, {peak / 1e9:.2f} GB, {disk / 1e9:.2f} GB of disk, "
        f"forecast {forecast[1] if forecast else 'none'}"
    )


def stages(folder: Path) -> str:
    """The seconds from each log's first line to its last, summed by stage."""
    logs, seconds = folder / "results" / "logs", Counter[str]()
    for log in logs.rglob("*.log"):
        first, *_, last = re.findall(r"^\d{4}-\d\d-\d\d \S+", log.read_text(), re.MULTILINE)
        stage = log.parent.name if re.fullmatch(r"[\d_-]+", log.stem) else log.stem
        taken = datetime.fromisoformat(last) - datetime.fromisoformat(first)
        seconds[stage] += round(1000 * taken.total_seconds())
    return ", ".join(f"{stage} {ms / 1000:.0f}" for stage, ms in seconds.most_common())


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("runs", nargs="+")
    parser.add_argument("--against", type=Path)
    parser.add_argument("--set", type=yaml.safe_load, default={})
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    checkouts = {"this": ROOT} | ({"other": options.against.resolve()} if options.against else {})
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch:
        folder, warm = Path(options.keep or scratch).resolve(), Path(scratch, "cache")
        warm_up = config_of("hiv", folder) | WARM_UP
        for name, checkout in checkouts.items():
            timed(checkout, Path(scratch, f"warm_up_{name}"), warm_up, warm, options.cores)
        for turn, run in enumerate(options.runs):
            config = config_of(run, folder) | options.set
            cache = Path(scratch, f"cold_{turn}") if run in ("example", "first") else warm
            for name, checkout in checkouts.items():
                place = folder / f"{turn}_{run}_{name}"
                figures = timed(checkout, place, config, cache, options.cores)
                print(f"{run}, {name} checkout: {figures}")
                print(f"    seconds in {stages(place)}", flush=True)


if __name__ == "__main__":
    main()
