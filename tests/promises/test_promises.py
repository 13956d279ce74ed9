"""What releases offered and wrote keeps working. Nothing in the folders here may be edited."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from otusep import load
from project import ROOT

pytestmark = pytest.mark.slow
RELEASED = Path(__file__).with_name("version_1")
FILES = sorted(path.relative_to(RELEASED).as_posix() for path in RELEASED.glob("results/**/*.*"))
# Wrong results that later releases corrected: the columns, by file or by part of the API.
# The permutation test called the partners of taxa that differ, and took depth for a difference.
CORRECTED = {
    **dict.fromkeys(("ranking.tsv", "ranking"), frozenset({"p_adjusted"})),
    **dict.fromkeys(
        ("summary.tsv", "summary", "words", "program"), frozenset({"p_value", "verdict"})
    ),
}


def run(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "scripts")}
    command = [sys.executable, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-4000:]
    return done.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A user's folder with the old results in it, run again."""
    copy = shutil.copytree(RELEASED, tmp_path_factory.mktemp("promises") / "study")
    for name in FILES:
        os.utime(copy / name, (1e9, 1e9))
    run(copy, "-m", "otusep", "run", "results/summary.tsv", "--configfile", "study.yaml", "-c2")
    return copy


def content(path):
    if path.suffix == ".json":
        return json.loads(path.read_text())
    if path.suffix == ".npz":
        return {name: array.tolist() for name, array in np.load(path).items()}
    return pd.read_csv(path, sep="\t").to_dict("list")


def assert_holds(new, old, name):
    """`new` has all that `old` has, with the same values but for the corrections."""
    if isinstance(old, dict):
        assert set(old) <= set(new), name
        for key in old.keys() - CORRECTED.get(name, set()):
            assert_holds(new[key], old[key], key)
    elif isinstance(old, list):
        assert len(new) == len(old), name
        for pair in zip(new, old, strict=True):
            assert_holds(*pair, name)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-4, abs=1e-6, nan_ok=True), name
    else:
        assert new == old, name


@pytest.mark.parametrize("name", FILES)
def test_a_released_config_gives_the_released_results(folder, name):
    new, old = content(folder / name), content(RELEASED / name)
    assert (folder / name).stat().st_mtime > 1e9
    assert_holds(new, old, Path(name).name)
    if ".tsv" in name:
        assert list(new)[: len(old)] == list(old)


@pytest.mark.parametrize("name", ["predictor", "signature_model"])
def test_a_saved_model_gives_its_first_predictions(name):
    saved = RELEASED.with_name("saved_models_1")
    found = load(saved / f"{name}.json").predict(RELEASED / "other_counts.tsv", saved / "new.tsv")
    expected = pd.read_csv(saved / f"{name}_predictions.tsv", sep="\t", index_col="sample")
    pd.testing.assert_frame_equal(found, expected, rtol=1e-9)


def test_a_program_on_the_released_api_prints_the_same():
    new, old = json.loads(run(RELEASED, "program.py")), content(RELEASED / "program.json")
    assert_holds(new, old, "program")
