"""What the benchmarks share: the Baxter data, a timer and the name of the hardware."""

import os
import platform
import time
from collections.abc import Callable
from pathlib import Path

import yaml

from otusep._analysis.analysis import Analysis
from otusep._analysis.study import prepare_study
from otusep._model.design import Design
from otusep._model.spec import ModelSpec
from otusep._read.match import read_study
from otusep._settings.config import load_config
from otusep._settings.study import StudySettings
from otusep._workflow.downloads import BAXTER

ROOT = Path(__file__).resolve().parents[1]


def baxter_file(name: str) -> Path:
    """From OTUSEP_SHARED, or else where a run of config/baxter.yaml has put it."""
    shared = os.environ.get("OTUSEP_SHARED")
    return (Path(shared, "data", "baxter") if shared else ROOT / BAXTER) / Path(name).name


def baxter_design(model: str, classes: dict[str, list[str]] | None = None) -> Design:
    source = ROOT / "config" / "baxter.yaml"
    config = load_config(yaml.safe_load(source.read_text()), source.name)
    study = read_study(baxter_file(config["abundance"]), baxter_file(config["metadata"]), None, {})
    settings = StudySettings.of(config | {"classes": classes or config["classes"]})
    spec = ModelSpec.of(settings, model, config["models"][model])
    return Analysis.of(prepare_study(study, settings), spec).screened


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores"
