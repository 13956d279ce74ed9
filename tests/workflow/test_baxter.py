"""config/baxter.yaml against the paper, with the slow extras off."""

import pandas as pd
import pytest
import yaml

from project import LIGHT, OFF, ROOT, SUMMARY, Project

pytestmark = pytest.mark.slow
C_AND_D = "310 105 281 264 113 260 286 058 067"
# The OTUs in the paper's order; S with its interval; the baseline; the joint SE.
EXPECTED = {
    "A": ("105 310 281 264 058 113 067", (0.5814, 0.5666, 0.5962), 0.5, 0.0085),
    "B": (f"{C_AND_D} 057 356 097 094 053 297 054 278", (0.6762, 0.6642, 0.6882), 0.6485, 0.0143),
    "C": (C_AND_D, (0.6962, 0.6835, 0.7088), 0.6698, 0.0146),
    "D": (C_AND_D, (0.7001, 0.6874, 0.7127), 0.6736, 0.0148),
}


def run_baxter(folder, **changes):
    project = Project(folder)
    config = yaml.safe_load((ROOT / "config/baxter.yaml").read_text())
    project.config = config | OFF | LIGHT | changes
    project.run(SUMMARY)
    return project


@pytest.fixture(scope="module")
def baxter(shared, tmp_path_factory):
    return run_baxter(tmp_path_factory.mktemp("baxter"))


@pytest.mark.parametrize("model", EXPECTED)
def test_the_papers_otus_and_intervals(baxter, model):
    digits, interval, baseline, joint_se = EXPECTED[model]
    row = baxter.table("summary.tsv").set_index("model").loc[model]
    order = list if model != "B" else sorted  # the paper's B differs in order
    assert order(row.otus.split(",")) == order(f"Otu000{d}" for d in digits.split())
    assert (row.separability, row.ci_low, row.ci_high) == pytest.approx(interval, abs=0.0005)
    assert (row.baseline_auc, row.joint_se) == pytest.approx((baseline, joint_se), abs=0.00005)
    assert (row.n_samples, row.n_otus, row.ci_method, row.n_unconverged) == (490, 335, "hanley", 0)


@pytest.mark.parametrize("model", EXPECTED)
def test_pairs_equal_nnet_and_proc(baxter, shared, model):
    reference = pd.read_csv(shared / "reference/baxter_pairs.tsv", sep="\t").query(
        "model == @model"
    )
    auc = baxter.table(f"models/{model}/auc.tsv").set_index("otu")
    found = [auc.at[pair] for pair in zip(reference.otu_1, reference.otu_2, strict=True)]
    assert len(found) == 200
    assert found == pytest.approx(reference.auc.tolist(), abs=1e-4)


def test_adenoma_against_normal_is_no_evidence(shared, tmp_path):
    project = run_baxter(tmp_path, classes=["normal", "adenoma"], models={"A": []})
    row = project.table("summary.tsv").iloc[0]
    assert (row.k, row.separability) == (2, pytest.approx(0.596, abs=0.0005))
    assert row.verdict == "no evidence"
    assert "There is no evidence" in (project.results / "summary.txt").read_text()
