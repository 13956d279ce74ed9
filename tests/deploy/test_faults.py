"""A killed run resumes, and a damaged file or a full disk never becomes a wrong matrix."""

from pathlib import Path

import pytest

from project import SUMMARY

pytestmark = pytest.mark.slow
FAULTS = Path(__file__).with_name("faults")
WORK = "work/models/adjusted"
MATRIX = "results/models/adjusted/auc.npz"


def stamps(folder, pattern):
    return {path: path.stat().st_mtime_ns for path in folder.glob(pattern)}


@pytest.mark.oldest
def test_killed_in_the_screen_and_in_the_bootstrap(project, otusep, reference):
    project.config["bootstrap"] = {"replicates": 2, "per_job": 1}
    results = project.results

    def kill_second_job_of(stage):
        otusep(project, SUMMARY, "--cores", "1", hooks=FAULTS, KILL_IN=stage, succeed=False)
        (finished,) = (results / WORK / stage).glob("[0-9]*.npz")
        assert list((results / WORK / stage).glob(".*.partial"))
        return stamps(results, f"logs/adjusted/{stage}/{finished.stem}.log")

    kept = kill_second_job_of("screen") | stamps(results, "logs/*.log")
    kept |= stamps(results, "logs/compile/*.log")
    _, locked = otusep(project, SUMMARY, succeed=False).splitlines()
    assert locked.startswith("otusep error: ") and "--unlock" in locked
    otusep(project, "--unlock")
    kept |= kill_second_job_of("bootstrap") | stamps(results, "logs/adjusted/merge.log")
    otusep(project, "--unlock")
    otusep(project, SUMMARY)

    assert project.tables() == reference
    assert len(kept) == 9 and results / "logs/compile/screen.log" in kept
    assert {log: log.stat().st_mtime_ns for log in kept} == kept
    assert not list(results.rglob("*.partial"))


def test_truncated_shard_then_full_disk(project, otusep, reference):
    shards = [f"results/{WORK}/screen/{span}.npz" for span in ("0-33", "33-66")]
    otusep(project, *shards)
    shard, matrix = project.folder / shards[1], project.folder / MATRIX
    shard.write_bytes(shard.read_bytes()[:-100])

    printed = otusep(project, MATRIX, succeed=False)
    assert f"otusep error: {shards[1]}: the file is damaged or cut short" in printed
    assert not matrix.exists()

    shard.unlink()
    printed = otusep(project, MATRIX, hooks=FAULTS, NO_ROOM_FOR="auc.npz", succeed=False)
    assert f"otusep error: {MATRIX}: cannot be written" in printed
    assert not list(matrix.parent.glob("*auc*"))

    otusep(project, MATRIX)
    assert matrix.read_bytes() == reference["models/adjusted/auc.npz"]
