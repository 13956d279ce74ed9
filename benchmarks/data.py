"""The Baxter data as the benchmarks need them. OTUSEP_SHARED names the folder with `data/baxter`."""

import os
import platform
from pathlib import Path

import yaml

from otusep._prepare.cohort import prepare_study
from otusep._prepare.model import build_model
from otusep._read.match import read_study
from otusep._records import Design
from otusep._workflow.downloads import BAXTER
from otusep._workflow.settings import load_config

ROOT = Path(__file__).resolve().parents[1]


def baxter_file(name: str) -> Path:
    """From OTUSEP_SHARED, or else where a run of config/baxter.yaml has put it."""
    shared = os.environ.get("OTUSEP_SHARED")
    return (Path(shared, "data", "baxter") if shared else ROOT / BAXTER) / Path(name).name


def baxter_design(model: str, classes: dict[str, list[str]] | None = None) -> Design:
    source = ROOT / "config" / "baxter.yaml"
    config = load_config(yaml.safe_load(source.read_text()), ROOT, source.name)
    study = read_study(baxter_file(config["abundance"]), baxter_file(config["metadata"]), None, {})
    prepared = prepare_study(
        study,
        outcome=config["outcome"],
        classes=classes or config["classes"],
        subject=None,
        rank="otu",
        thresholds=config["filter"],
    )
    return build_model(prepared, model, config["models"][model], []).design


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores"
