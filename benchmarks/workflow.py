"""Time whole runs: the tables of docs/evidence.md.

    python benchmarks/workflow.py RUN ... [--against CHECKOUT] [--commands otusep snakemake]
                                  [--set YAML] [--cores 2] [--keep DIR]

A RUN is one of `STUDIES`, `paper` (config/baxter.yaml), or a number of OTUs for Baxter's model D:
its own, and copies with the samples shuffled. `example` and `first` (the mice) start with nothing
compiled. With `--against`, each is followed by the same run of another checkout, which is asked
about no `variables`. `--commands` chooses `otusep run`, plain `snakemake` or both. `--set`
replaces keys of the config.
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
from itertools import product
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
ROLES = ("abundance", "metadata", "taxonomy")
# Each study's folder in OTUSEP_SHARED/data, its files in the order of `ROLES`, and its other keys.
STUDIES: dict[str, tuple[str, list[str], dict[str, Any]]] = {
    "hiv": ("hiv", ["counts.tsv", "metadata.tsv"], {"outcome": "hiv"}),
    "mice": (
        "repeated/pdmice_cages",
        ["counts.tsv.gz", "samples.tsv", "taxonomy.tsv"],
        {"outcome": "donor_status", "subject": "mouse_id"},
    ),
    "estuary": (
        "papers/estuary",
        ["ASVs_counts.tsv.gz", "Sampleinfo.txt", "ASVs_taxonomy_061119.tsv.gz"],
        {"outcome": "Season", "subject": "Date", "variables": ["Temp", "Salinity", "Nitrate"]},
    ),
    "grazing": (
        "papers/grazing",
        ["1.2_16S_ASV_Table.csv.zip", "1.1_Metadata.csv"],
        {"outcome": "Practice", "subject": "Location", "filter": {"min_reads": 900}},
    ),
    "global_patterns": (
        "trees/global_patterns",
        ["GlobalPatterns.RData"] * 2,
        {"outcome": "SampleType"},
    ),
}
UNITS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
LAST_SECONDS = 10  # in which a forecast that is rounded to 5 s is not judged


def config_of(run: str, folder: Path) -> dict[str, Any]:
    if run == "example":
        return {}
    if run == "paper":
        return BAXTER | {role: str(baxter_file(BAXTER[role])) for role in ROLES}
    if not run.isdecimal():
        place, names, keys = STUDIES["mice" if run == "first" else run]
        data = Path(os.environ["OTUSEP_SHARED"], "data", place)
        return {role: str(data / name) for role, name in zip(ROLES, names, strict=False)} | keys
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


def timed(
    checkout: Path, way: str, folder: Path, config: dict[str, Any], cache: Path, cores: int
) -> str:
    """Run a study, and describe its cost. Memory is that of Snakemake and its jobs together."""
    folder.mkdir(parents=True)
    command = [sys.executable, "-m", way, "run" if way == "otusep" else f"-s{checkout}/Snakefile"]
    command += ["--cores", str(cores)]
    if config:
        (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        command += ["--configfile", "config.yaml"]
    path = os.pathsep.join(filter(None, [str(checkout / "scripts"), os.environ.get("PYTHONPATH")]))
    variables = os.environ | {"PYTHONPATH": path, "OTUSEP_CACHE": str(cache)}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    before, started, peak, readable = sum(os.times()[2:4]), time.monotonic(), 0, 0.0
    said: list[tuple[float, str]] = []
    with (folder / "terminal.txt").open("w") as terminal, Path(terminal.name).open() as screen:
        run = psutil.Popen(command, cwd=folder, env=variables, stdout=terminal, stderr=terminal)
        while run.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in [run, *run.children(True)]))
            time.sleep(0.2)
            now = time.monotonic() - started
            said += [(now, line) for line in screen.readlines() if line.startswith("otusep: ")]
            if not readable and (folder / "results/report.html").exists():
                readable = now
    wall, cpu = time.monotonic() - started, sum(os.times()[2:4]) - before
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, command)
    disk = sum(path.stat().st_size for path in (folder / "results").rglob("*"))
    return (
        f"{wall:.1f} s, a report after {readable:.1f} s, {cpu:.0f} CPU s, {peak / 1e9:.2f} GB, "
        f"{disk / 1e9:.2f} GB of disk\n    {judge_progress(said, wall)}"
    )


def judge_progress(said: list[tuple[float, str]], wall: float) -> str:
    """Compare what a run said of its time, in lines with their seconds, with what it took."""
    silence = np.diff([0, *(at for at, _ in said), wall]).max()
    forecast = re.search("from scratch, (.*?) o[nf] ", "".join(line for _, line in said))
    ratios = [
        int(left[1].replace(",", "")) * UNITS[left[2]] / (wall - at)
        for at, line in said
        if wall / 4 <= at <= wall - LAST_SECONDS
        and (left := re.search(r"about ([\d,]+) (\w+) left", line))
    ]
    text = f"forecast {forecast[1] if forecast else 'none'}, silent for up to {silence:.0f} s"
    if ratios:
        text += (
            f", time left from a quarter on: {min(ratios):.2f} to {max(ratios):.2f} of the truth"
        )
    return text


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
    parser.add_argument(
        "--commands", nargs="+", choices=["otusep", "snakemake"], default=["otusep"]
    )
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
            timed(
                checkout, "otusep", Path(scratch, f"warm_up_{name}"), warm_up, warm, options.cores
            )
        for turn, run in enumerate(options.runs):
            config = config_of(run, folder) | options.set
            for way, (name, checkout) in product(options.commands, checkouts.items()):
                place = folder / f"{turn}_{run}_{way}_{name}"
                cache = Path(scratch, "cold", place.name) if run in ("example", "first") else warm
                own = {k: v for k, v in config.items() if name == "this" or k != "variables"}
                figures = timed(checkout, way, place, own, cache, options.cores)
                print(f"{run}, {way}, {name} checkout: {figures}")
                print(f"    seconds in {stages(place)}", flush=True)


if __name__ == "__main__":
    main()
