"""However a run ended, the next one gives an undisturbed run's results, or fails."""

import os
import shutil
from pathlib import Path

import pytest

from otusep._workflow import downloads
from otusep._workflow.plan import Work
from project import SUMMARY, Project, frames

pytestmark = pytest.mark.slow
FAULTS = Path(__file__).with_name("faults")
FOUND = "results/models/adjusted/associations.tsv"
WORK = "work/models/adjusted"
REPLICATE = Work(samples=60, otus=12, classes=3, terms=1, longest_job=1).replicate_seconds
WITH_EVERY_RULE = {
    "models": {"adjusted": ["age"]},
    "screen": {"pairs_per_shard": 66, "job_minutes": 0.6 * REPLICATE / 60},  # shards a replicate
    "bootstrap": {"replicates": 0},
    "permutation": {"replicates": 1},
    "cross_validation": {"folds": 0},
    "validation": {"other": {"abundance": "v_counts.tsv", "metadata": "v_samples.tsv"}},
    **{name: {"enabled": False} for name in ("community", "confounders", "predictor")},
}


def with_data(project, seed):
    project.save(*frames(seed))
    project.save(*frames(seed + 1), prefix="v_")
    return project


def kill_and_resume(project, *targets, killed, rules):
    """Kill a run in each of so many `rules` in turn, and resume it as the manual says."""
    killed.mkdir()
    options = {"cores": 1, "hooks": FAULTS, "env": {"KILL_EACH": str(killed)}}
    for _ in range(rules):
        project.run(*targets, "--rerun-incomplete", succeed=False, **options)
        shutil.rmtree(project.folder / ".snakemake/locks")  # as `--unlock`, without another run
    project.run(*targets, "--rerun-incomplete", **options)
    return {mark.name for mark in killed.iterdir()}


def test_new_data_in_a_finished_folder_and_a_kill_in_every_rule(tmp_path):
    project, fresh = (Project(tmp_path / name, **WITH_EVERY_RULE) for name in ("killed", "fresh"))
    with_data(fresh, seed=5).run(SUMMARY)
    with_data(project, seed=0).run()
    with_data(project, seed=5)
    shutil.rmtree(project.results / "work/stamps/compile.kernel")  # as after an update

    listed = [line.split()[0] for line in project.run("--list-rules").splitlines() if line]
    rules = set(listed[listed.index("aggregate") :]) - {"all", "simulate", "download"}
    assert kill_and_resume(project, killed=tmp_path / "rules", rules=len(rules)) == rules
    tables = project.tables()
    del tables["figures/labels.tsv"]
    assert tables == fresh.tables()
    separability = fresh.table("summary.tsv").separability[0]
    assert f"{separability:.3f}" in (project.results / "report.html").read_text()


def test_a_kill_in_the_rules_that_provide_inputs(project, shared, tmp_path):
    simulated, fetched = downloads.EXAMPLE_FILES["counts"], f"{downloads.BAXTER}/metadata.tsv"
    killed = kill_and_resume(project, simulated, fetched, killed=tmp_path / "rules", rules=2)
    assert killed == {"simulate", "download"}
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
