"""What a local `otusep run` prints, and what it holds back."""

import contextlib
import logging
import os
import pty
import signal
import subprocess
import sys
import termios

import pytest
import yaml

from otusep._workflow import progress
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


def test_a_stopped_run_says_so_and_goes_on_with_a_bar(project, on_terminal):
    code, shown = on_terminal(FOUND, stop_at="read 60 samples × 12 features")
    assert code and "otusep: stopped." in shown and "Traceback" not in shown

    code, shown = on_terminal(FOUND)
    assert code == 0 and "100%|" in shown
    assert "model adjusted. There is" in shown
    assert "jobid" not in shown and shown.count("\n") < 8
    assert "jobid" in max((project.folder / ".snakemake/log").iterdir()).read_text()


def test_an_error_shows_our_message_alone_unless_verbose(project, otusep):
    project.config["outcome"] = "grupo"
    using, error = filter(None, otusep(project, FOUND, succeed=False).splitlines())
    assert using == "otusep: using config.yaml"
    assert error.startswith("otusep error: samples.tsv") and "'grupo'" in error
    assert "Error in rule" in otusep(project, FOUND, "--verbose", succeed=False)


def test_a_failure_that_is_not_ours_is_not_hidden(project, otusep):
    printed = otusep(project, "no/such/target", succeed=False)
    assert "No rule to produce no/such/target" in printed and "--verbose" in printed


def test_without_a_terminal_progress_is_a_line_for_each_quarter(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PLAIN_PAUSE", 0)
    watcher = progress.Progress(sys.stderr)
    for done in range(1, 101):
        watcher.observe(logging.makeLogRecord({"event": "progress", "done": done, "total": 100}))
    lines = capsys.readouterr().err.splitlines()
    assert [line.split(",")[0] for line in lines] == [
        f"otusep: {done} of 100 steps" for done in (25, 50, 75)
    ]
