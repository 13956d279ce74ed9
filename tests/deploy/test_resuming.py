"""However a run ended, the next one gives an undisturbed run's results, or fails."""

import os
import re
import shutil
from pathlib import Path

import pytest

from otusep._base.storage import read_json
from otusep._workflow import downloads
from otusep._workflow.plan import Work
from project import LIGHT, ROOT, SUMMARY, Project, frames

pytestmark = pytest.mark.slow
FAULTS = Path(__file__).with_name("faults")
FIGURES = "models/adjusted/figures.json"
FOUND = "results/models/adjusted/associations.tsv"
FEW_FIGURES = {"FEW_FIGURES": "1"}
WORK = "work/models/adjusted"
REPLICATE = Work(samples=60, otus=12, classes=3, terms=1, longest_job=1).replicate_seconds
WITH_EVERY_RULE = LIGHT | {
    "models": {"adjusted": ["age"]},
    "screen": {"pairs_per_shard": 66, "job_minutes": 0.6 * REPLICATE / 60},  # shards a replicate
    "bootstrap": {"replicates": 0},
    "permutation": {"replicates": 1},
    "cross_validation": {"folds": 0},
    "validation": {"other": {"abundance": "v_counts.tsv", "metadata": "v_samples.tsv"}},
    "variables": ["sex"],
}


def with_data(project, seed):
    project.save(*frames(seed))
    project.save(*frames(seed + 1), prefix="v_")
    return project


def kill_and_resume(project, *targets, killed, steps):
    """Kill a run in each of so many `steps` in turn, and resume it as the manual says.

    Give the report that each kill left, by the step's name and in the order of the kills.
    """
    killed.mkdir()
    options = {"cores": 1, "hooks": FAULTS, "env": {"KILL_EACH": str(killed), **FEW_FIGURES}}
    page, pages = project.results / "report.html", {}
    for _ in range(steps):
        project.run(*targets, "--rerun-incomplete", succeed=False, **options)
        shutil.rmtree(project.folder / ".snakemake/locks")  # as `--unlock`, without another run
        (step,) = {mark.name for mark in killed.iterdir()} - pages.keys()
        pages[step] = page.read_text() if page.exists() else ""
    project.run(*targets, "--rerun-incomplete", **options)
    return pages


def test_new_data_in_a_finished_folder_and_a_kill_in_every_rule(tmp_path):
    project, fresh = (Project(tmp_path / name, **WITH_EVERY_RULE) for name in ("killed", "fresh"))
    with_data(fresh, seed=5).run(SUMMARY)
    printed = with_data(project, seed=0).run(hooks=FAULTS, env=FEW_FIGURES)
    assert f"a first report is in {project.results / 'report.html'}" in printed
    with_data(project, seed=5)
    shutil.rmtree(project.results / "work/stamps/compile.kernel")  # as after an update

    rules = "".join(path.read_text() for path in ROOT.glob("rules/*.smk"))
    steps = set(re.findall(r'call\("(.*?)"', rules)) - {"inputs.simulate", "inputs.download"}
    pages = kill_and_resume(project, killed=tmp_path / "steps", steps=len(steps))
    assert pages.keys() == steps
    tables = project.tables()
    assert {k: tables[k] for k in tables if not re.search("figures/|^work/", k)} == fresh.tables()

    row, order = fresh.table("summary.tsv").iloc[0], list(pages)
    first = order.index("first_report.first_report")
    assert first < order.index("screen.screen") and order[-1] == "report.report"
    for step in order[first:-1]:
        assert "<title>INCOMPLETE" in pages[step] and f"p = {row.p_value:.2g}" in pages[step]
    final = (project.results / "report.html").read_text()
    assert "INCOMPLETE" not in final
    assert f"{row.separability:.3f}" in final
    early, drawn = (
        {name for own in read_json(project.results / folder / FIGURES).values() for name in own}
        for folder in ("work/first_report", "work")
    )
    assert early and drawn > early


def test_a_kill_in_the_rules_that_provide_inputs(project, shared, tmp_path):
    simulated, fetched = downloads.EXAMPLE_FILES["counts"], f"{downloads.BAXTER}/metadata.tsv"
    pages = kill_and_resume(project, simulated, fetched, killed=tmp_path / "steps", steps=2)
    assert sorted(pages) == ["inputs.download", "inputs.simulate"]
    assert all((project.folder / name).exists() for name in downloads.EXAMPLE_FILES.values())
    source = shared / "data/baxter/metadata.tsv"
    assert (project.folder / fetched).read_bytes() == source.read_bytes()


def test_a_refused_run_costs_nothing_and_hides_nothing(finished, otusep):
    (locks := finished.folder / ".snakemake/locks").mkdir(exist_ok=True)
    (locks / "0.output.lock").write_text(f"{FOUND}\n")
    finished.config["classes"] = ["c", "a"]
    assert "another run is using this folder" in otusep(finished, FOUND, succeed=False)
    shutil.rmtree(finished.folder / ".snakemake")
    del finished.config["classes"]
    assert finished.jobs_of(SUMMARY) == set()

    shutil.rmtree(finished.folder / ".snakemake")
    for stamp in finished.results.glob("work/stamps/**/*"):
        os.utime(stamp, (1e9, 1e9))  # as if the run that held the lock had ended after the refusal
    finished.config["classes"] = ["c", "a"]
    otusep(finished, FOUND)
    assert set(finished.table("models/adjusted/associations.tsv").contrast) == {"a vs c"}


def test_parts_from_other_data_are_never_joined(finished):
    finished.save(*frames(seed=9))
    finished.run(FOUND)
    only_the_summary = ["--force", "--allowed-rules", "summary"]
    printed = finished.run(SUMMARY, *only_the_summary, succeed=False)
    assert f"{WORK}/community.answer.npz was made from an earlier results/work/" in printed
    assert not (finished.folder / SUMMARY).exists()


def test_a_run_that_passes_over_a_step_fails_unless_it_was_told_to(finished, tmp_path):
    finished.config["variance"] = {"confidence": 0.8}
    (tmp_path / "config.yaml").write_text("until: [community]")  # Snakemake stops early, unasked
    printed = finished.run(SUMMARY, "--profile", tmp_path, succeed=False)
    assert "otusep error: Snakemake ended without running" in printed
    assert finished.jobs_of(SUMMARY, "--until", "associate") == {"adjusted/associate"}
    finished.run(SUMMARY, "--touch")
    assert finished.jobs_of(SUMMARY) == set()
