"""The shipped profiles give the local run's results."""

import re

import pytest
import yaml

from otusep._workflow.plan import Work
from project import ROOT, SUMMARY

pytestmark = pytest.mark.slow
SUBMIT = """\
echo "$1 $2 $3" >> submitted.txt
[ "$1" = merge ] && mkdir refused_once 2> /dev/null && exit 1
sh "$4" >> jobs.txt 2>&1 &
echo $!
"""
PARTITIONS = """\
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
PartitionName=unlisted Nodes=localhost Hidden=YES
PartitionName=urgent Nodes=localhost PriorityTier=2"""
PREEMPT_THE_FIRST_JOB = """\
(
    until [ -n "$(squeue --all --noheader --states=RUNNING)" ]; do sleep 0.1; done
    sbatch --partition=urgent --cpus-per-task=4 --mem=10 --output=/dev/null --wrap=true
) &
PATH="$PWD/bin:$PATH" exec timeout 500 "$@"
"""
# Slurm hides no partition from root, who runs this test.
SQUEUE = """\
#!/bin/sh
PATH=/usr/local/bin:/usr/bin:/bin exec setpriv --reuid=nobody squeue "$@"
"""
TAXA = "prepared/taxa.tsv"
WORK = "results/work/models/adjusted"


def test_real_slurm_with_a_hidden_partition_and_a_preempted_job(
    slurm, project, otusep, reference, tmp_path
):
    (squeue := project.folder / "bin/squeue").parent.mkdir()
    squeue.write_text(SQUEUE)
    squeue.chmod(0o755)
    printed = otusep(
        project,
        *(f"results/{TAXA}", "--profile", "slurm"),
        *("--default-resources", "slurm_partition=unlisted", "--seconds-between-status-checks=1"),
        *("--config", "filter={min_prevalence: 0.01}"),  # a job must read it as the run does
        through=[*slurm, "sh", "-c", PREEMPT_THE_FIRST_JOB, "sh"],
        SLURM_JOB_LOG=(log := tmp_path / "slurm_jobs.txt"),
        SLURM_MORE_CONF=PARTITIONS,
    )
    assert project.tables() == {TAXA: reference[TAXA]}
    submitted = re.findall(r"submitted with SLURM jobid \d+ \(log: \S*/rule_(\w+)/", printed)
    assert submitted == ["read", "read", "prepare"]
    ends = re.findall(r"JobState=(\w+) Partition=unlisted", log.read_text())
    assert ends == ["PREEMPTED", "COMPLETED", "COMPLETED"]


@pytest.mark.oldest
def test_generic_cluster_with_sharded_replicates_and_a_retry(project, otusep, reference):
    replicate = Work(samples=60, otus=12, classes=3, terms=1, longest_job=1).replicate_seconds
    project.config["screen"] = {"pairs_per_shard": 66, "job_minutes": 0.6 * replicate / 60}
    shard = f"{WORK}/permutation/shards/0_0-33.npz"
    otusep(project, f"{WORK}/screen/0-66.npz", shard)  # a submitted job takes seconds to start
    (project.folder / "submit.sh").write_text(SUBMIT)
    submit = "sh submit.sh {rule} {resources.mem_mb} {resources.runtime}"
    profile = yaml.safe_load((ROOT / "profiles/cluster-generic/config.yaml").read_text())
    profile |= {"cluster-generic-submit-cmd": submit, "seconds-between-status-checks": 1}
    (project.folder / "site").mkdir()
    (project.folder / "site/config.yaml").write_text(yaml.safe_dump(profile))
    targets = [f"{WORK}/pairs.npz", f"{WORK}/permutation/0-1.npz", "results/work/forecast.json"]
    printed = otusep(project, *targets, f"{WORK}/differ.answer.npz", "--profile=site", "-j3")
    assert "model adjusted. There is" in printed and len(printed.splitlines()) < 20
    assert not {"adjusted/merge", "adjusted/permutation/0-1"} & project.jobs_of(SUMMARY)
    assert project.tables() == reference

    jobs = [line.split() for line in (project.folder / "submitted.txt").read_text().splitlines()]
    submitted = sorted(rule for rule, _, _ in jobs)  # the forecast stays on this host
    assert submitted == ["associate", "merge", "merge", "replicate_shard", "replicates"]
    first, second = ([int(mb), int(minutes)] for rule, mb, minutes in jobs if rule == "merge")
    assert second == [2 * request for request in first]
