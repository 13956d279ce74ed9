"""Baxter's genera on Zeller's samples, with the config of docs/studies.md."""

import re

import pytest
import yaml

from project import ROOT, Project

pytestmark = pytest.mark.slow


def test_the_documented_validation_runs_and_gives_the_documented_figures(shared, tmp_path):
    page = (ROOT / "docs/studies.md").read_text()
    for study in ("baxter", "zeller"):
        (tmp_path / study).symlink_to(shared / "data/crc_genus" / study)
    project = Project(tmp_path)
    project.config = yaml.safe_load(re.search(r"```yaml(.*?)```", page, re.DOTALL)[1])
    project.run("results/validation/zeller.tsv")
    table = project.table("validation/zeller.tsv")
    assert table.n_samples.tolist() == [91, 91]
    assert table.baseline_auc[0] == pytest.approx(0.5)
    for row in table.itertuples():
        assert f"{row.separability:.3f} ({row.ci_low:.3f}–{row.ci_high:.3f})" in page
