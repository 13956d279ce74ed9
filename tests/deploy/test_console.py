"""What a local `otusep run` prints, and what it holds back."""

import contextlib
import logging
import os
import pty
import re
import signal
import subprocess
import sys
import termios

import pytest
import yaml

from otusep._cli import progress
from otusep._workflow.console import Console
from otusep._workflow.time_left import TimeLeft
from project import ROOT

FOUND = "results/models/adjusted/associations.tsv"


@pytest.fixture
def on_terminal(project):
    """Run on a terminal, and press Ctrl-C once `stop_at` is shown."""

    def run(*arguments, stop_at=None):
        (project.folder / "config.yaml").write_text(yaml.safe_dump(project.config))
        ours, theirs = pty.openpty()
        termios.tcsetwinsize(theirs, (24, 100))
        process = subprocess.Popen(
            [sys.executable, "-m", "otusep", "run", *arguments],
            cwd=project.folder,
            env=os.environ | {"PYTHONPATH": str(ROOT / "scripts")},
            stdout=theirs,
            stderr=theirs,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):  # the terminal closes when the run ends
            while more := os.read(ours, 4096):
                shown += more
                if stop_at and stop_at.encode() in shown:
                    os.killpg(process.pid, signal.SIGINT)
                    stop_at = None
        os.close(ours)
        return process.wait(timeout=60), shown.decode()

    return run


@pytest.mark.slow
def test_a_stopped_run_says_so_and_goes_on_with_a_bar(project, on_terminal):
    code, stopped = on_terminal(FOUND, stop_at="read 60 samples × 12 features")
    assert code and "otusep: stopped." in stopped and "Traceback" not in stopped

    code, shown = on_terminal(FOUND)
    assert code == 0 and re.search(r"%\|.*\| \d of \d steps, about \d+ seconds left", shown)
    before, verdict, _ = (stopped + shown).partition("model adjusted. There is")
    assert verdict and "The reference is a." in before
    beside_the_design = [line for line in shown.split("\n")[:-1] if not line.startswith("  ")]
    assert "jobid" not in shown and len(beside_the_design) < 8
    assert "jobid" in max((project.folder / ".snakemake/log").iterdir()).read_text()


@pytest.mark.slow
def test_an_error_shows_our_message_alone_unless_verbose(project, otusep):
    project.config["outcome"] = "grupo"
    using, error = filter(None, otusep(project, FOUND, succeed=False).splitlines())
    assert using == "otusep: using config.yaml"
    assert error.startswith("otusep error: samples.tsv") and "'grupo'" in error
    verbose = otusep(project, FOUND, "--verbose", succeed=False)
    assert "Error in rule" in verbose and "Resources before job selection" not in verbose


@pytest.mark.slow
def test_a_failure_that_is_not_ours_is_not_hidden(project, otusep):
    printed = otusep(project, "no/such/target", succeed=False)
    assert "No rule to produce no/such/target" in printed and "--verbose" in printed


def event(watcher, name, **facts):
    watcher.observe(logging.makeLogRecord({"event": name, **facts}))


def test_without_a_terminal_progress_is_a_line_for_each_quarter(monkeypatch, capsys):
    now, pending = [0.0], dict.fromkeys(range(100), 6.0)
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(Console, "latest", Console("results", lambda: pending))
    watcher = progress.Progress(sys.stderr, cores=1)
    for job in range(100):
        event(watcher, "job_info", jobid=job, log=[])
        now[0] += pending.pop(job)
        event(watcher, "job_finished", job_id=job)
        event(watcher, "progress", done=job + 1, total=100)
    assert capsys.readouterr().err.splitlines() == [
        f"otusep: {done} of 100 steps, about {left} minutes left"
        for done, left in ((25, 8), (50, 5), (75, 2))
    ]


def test_a_jobs_notices_are_shown_whole_and_once(tmp_path, capsys):
    notices = ["otusep: model A\n  a  12\n  b  12", "otusep: model B\n  a  12"]
    entries = ["design started", *notices, "design finished"]
    (log := tmp_path / "job.log").write_text(
        "".join(f"2026-01-01 10:00:00,000 {entry}\n" for entry in entries)
    )
    watcher = progress.Progress(sys.stderr, cores=None)
    for job in range(2):
        event(watcher, "job_info", jobid=job, log=[str(log), "not yet visible"])
        event(watcher, "job_finished", job_id=job)
    assert capsys.readouterr().err == "\n".join(notices) + "\n"


def test_the_time_left_follows_the_pace_and_the_longest_job():
    left = TimeLeft(at_once=2)
    left.expect({0: 30, 1: 100, 2: 100, 3: 100})
    assert left.seconds(0) == 165
    left.start(0, 0)
    left.finish(0, 90)  # with the prior's 30 s, twice as slow as planned
    assert left.seconds(90) == 300
    left.expect({1: 100, 2: 1})
    left.start(1, 90)
    assert [left.seconds(now) for now in (140, 590)] == [150, 100]
