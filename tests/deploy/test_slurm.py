"""A run learns of the end of every Slurm job."""

import asyncio
import logging
import re

import pytest

from otusep._base.errors import InputError
from otusep._cli.slurm import JobStates, status_command, watch_jobs

queries = pytest.importorskip("snakemake_executor_plugin_slurm.job_status_query")

NONE, DATABASE = "accounting_storage/none", "accounting_storage/slurmdbd"
PREEMPTING = """\
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
PartitionName=urgent Nodes=localhost PriorityTier=2"""
PREEMPT_THE_FIRST_JOB = """\
(
    until [ -n "$(squeue --noheader --states=RUNNING)" ]; do sleep 0.1; done
    sbatch --partition=urgent --cpus-per-task=4 --mem=10 --output=/dev/null --wrap=true
) &
PATH="$PWD/bin:$PATH" exec timeout 200 "$@"
"""
# Some versions of Slurm raise a MinJobAge of 0 to 2, so the test edits what scontrol prints.
SCONTROL = """\
#!/bin/sh
PATH=/usr/local/bin:/usr/bin:/bin scontrol "$@" | sed 's/^MinJobAge .*/MinJobAge = 0 sec/'
"""


@pytest.mark.parametrize(
    ("requested", "age", "storage", "expected"),
    [
        ("squeue", 300, NONE, "squeue"),
        ("squeue", 0, "(null)", "squeue"),
        ("squeue", 60, DATABASE, "sacct"),
        ("sacct", 300, DATABASE, "sacct"),
        ("sacct", 300, "(null)", "squeue"),
    ],
)
def test_the_status_command_is_one_that_answers(requested, age, storage, expected, capsys):
    settings = {"MinJobAge": str(age), "AccountingStorageType": storage}
    assert status_command(requested, settings) == expected
    assert (f"Using {expected}" in capsys.readouterr().err) == (requested != expected)


@pytest.mark.parametrize("requested", ["squeue", "sacct"])
@pytest.mark.parametrize("storage", [NONE, "(null)"])
def test_with_no_command_that_answers_the_run_is_refused(requested, storage):
    with pytest.raises(InputError, match="MinJobAge is 60 s"):
        status_command(requested, {"MinJobAge": "60", "AccountingStorageType": storage})


def test_another_version_of_the_plugin_gets_a_warning(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("importlib.metadata.version", lambda name: "3.0.0")
    assert watch_jobs("squeue") == "squeue"
    assert "version 3.0.0" in capsys.readouterr().err


@pytest.fixture
def look(monkeypatch, tmp_path):
    """What the plugin is told when the tools print so much. A tool that is given None fails."""
    monkeypatch.setenv("PATH", str(tmp_path))
    states = JobStates()

    def ask(**answers):
        for tool, text in answers.items():
            body = "exit 1" if text is None else f"echo '{text}'"
            (tmp_path / tool).write_text(f"#!/bin/sh\n{body}\n")
            (tmp_path / tool).chmod(0o755)
        tool = "sacct" if "sacct" in answers else "squeue"
        command = getattr(queries, f"query_job_status_{tool}")("run")
        return asyncio.run(states.query(command, logging.getLogger()))[0]

    return ask


def test_preempted_and_cancelled_jobs_have_ended_unless_requeued(look):
    assert look(squeue="1|PREEMPTED\n2|SUSPENDED") == {"1": "CANCELLED", "2": "SUSPENDED"}
    states = look(sacct="1|PREEMPTED\n2|PREEMPTED\n3|CANCELLED by 1000", squeue="2|PENDING")
    assert states == {"1": "CANCELLED", "2": "PENDING", "3": "CANCELLED"}
    assert look(sacct="2|PREEMPTED", squeue=None) is None


def test_a_job_that_slurm_forgot_has_failed_but_not_while_slurm_is_down(look, caplog):
    assert look(squeue="1|RUNNING\n2|COMPLETED") == {"1": "RUNNING", "2": "COMPLETED"}
    assert look(squeue=None) is None
    assert look(squeue="") == {"1": "FAILED"}
    assert "no longer knows job 1" in caplog.text


def test_a_preempted_job_runs_again_on_a_real_slurm_that_forgets_nothing(
    slurm, project, otusep, tmp_path
):
    log = tmp_path / "slurm_jobs.txt"
    (scontrol := project.folder / "bin/scontrol").parent.mkdir()
    scontrol.write_text(SCONTROL)
    scontrol.chmod(0o755)
    otusep(
        project,
        *("results/prepared/input.json", "--profile", "slurm"),
        *("--slurm-init-seconds-before-status-checks=4", "--seconds-between-status-checks=1"),
        through=[*slurm, "sh", "-c", PREEMPT_THE_FIRST_JOB, "sh"],
        SLURM_JOB_LOG=log,
        SLURM_MORE_CONF=PREEMPTING,
    )
    ours = re.findall(r"JobState=(\w+) Partition=main", log.read_text())
    assert ours == ["PREEMPTED", "COMPLETED"]
    assert (project.results / "prepared/input.json").exists()
