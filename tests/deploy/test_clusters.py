"""The shipped profiles give the local run's results."""

import re

import yaml

from otusep._workflow.plan import Work
from project import ROOT, SUMMARY

LOCAL_RULES = {"check", "compile", "matrix_table", "summary"}
SUBMIT = """\
echo "$1 $2 $3" >> submitted.txt
[ "$1" = merge ] && mkdir refused_once 2> /dev/null && exit 1
sh "$4" >> jobs.txt 2>&1 &
echo $!
"""


def test_real_slurm(slurm, project, otusep, reference, tmp_path):
    log = tmp_path / "slurm_jobs.txt"
    options = ["--slurm-init-seconds-before-status-checks=4", "--seconds-between-status-checks=1"]
    printed = otusep(
        project, SUMMARY, "--profile", "slurm", *options, through=slurm, SLURM_JOB_LOG=log
    )
    assert project.tables() == reference
    assert "Model adjusted" in printed

    submitted = re.findall(r"submitted with SLURM jobid \d+ \(log: \S*/rule_(\w+)/", printed)
    assert {"read", "screen", "merge", "replicates", "aggregate"} <= set(submitted)
    assert not LOCAL_RULES & set(submitted)
    assert re.findall(r"JobState=(\w+)", log.read_text()) == ["COMPLETED"] * len(submitted)


def test_generic_cluster_with_sharded_replicates_and_a_retry(project, otusep, reference):
    replicate = Work(samples=60, otus=12, classes=3, terms=1, longest_job=1).replicate_seconds
    project.config["screen"] = {"pairs_per_shard": 66, "job_minutes": 0.6 * replicate / 60}
    (project.folder / "submit.sh").write_text(SUBMIT)
    submit = "sh submit.sh {rule} {resources.mem_mb} {resources.runtime}"
    profile = yaml.safe_load((ROOT / "profiles/cluster-generic/config.yaml").read_text())
    profile |= {"cluster-generic-submit-cmd": submit, "seconds-between-status-checks": 1}
    (project.folder / "site").mkdir()
    (project.folder / "site/config.yaml").write_text(yaml.safe_dump(profile))
    printed = otusep(project, SUMMARY, "--profile=site", "--jobs", "3")
    assert "model adjusted. There is" in printed and len(printed.splitlines()) < 40
    assert project.tables() == reference

    jobs = [line.split() for line in (project.folder / "submitted.txt").read_text().splitlines()]
    rules = [rule for rule, _, _ in jobs]
    assert (rules.count("replicate_shard"), rules.count("replicates")) == (6, 3)
    assert not LOCAL_RULES & set(rules)
    first, second = ([int(mb), int(minutes)] for rule, mb, minutes in jobs if rule == "merge")
    assert second == [2 * request for request in first]
