"""`otusep run` shows our jobs' notices and a progress bar, and holds back the rest."""

import logging
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import TextIO

from snakemake.logging import logger
from tqdm import tqdm

from otusep._workflow.console import ERROR_MARK, NOTICE_MARK, WARNING_MARK, Console, find_messages
from otusep._workflow.time_left import TimeLeft, duration

_BAR = {"bar_format": "{percentage:3.0f}%|{bar}| {desc}", "leave": False, "dynamic_ncols": True}
_PLAIN_LINES = 4  # without a terminal: at most a line for each quarter of the time,
_PLAIN_PAUSE = 30  # and none within this many seconds of the last
_TAIL = 40


class Progress:
    """Follows Snakemake's log events, and what it and its jobs write to stderr."""

    def __init__(self, screen: TextIO, cores: int | None) -> None:
        self.said: list[str] = []
        self._screen, self._left = screen, TimeLeft(cores or 1)
        self._timed = cores is not None  # on a cluster, the queue decides
        self._tail: deque[str] = deque(maxlen=_TAIL)
        self._errors: list[str] = []
        self._logs: dict[int, list[str]] = {}
        self._bar: tqdm | None = None
        self._started = self._last_line = time.monotonic()
        self._done = self._total = self._quarter = 0
        self._locked = self._interrupted = False
        self._turn, self._closed = threading.Lock(), threading.Event()

    def observe(self, record: logging.LogRecord) -> bool:
        """Follow a log event. As a filter it lets all through, so the log file stays whole."""
        event, facts, now = getattr(record, "event", None), vars(record), time.monotonic()
        if event == "job_info" and self._interrupted:
            raise KeyboardInterrupt  # between two jobs, Snakemake can swallow the first one
        with self._turn:
            self._locked |= getattr(record, "exception", None) == "LockException"
            if event == "job_info":
                self._left.start(facts["jobid"], now)
                self._logs[facts["jobid"]] = facts["log"]
            elif event == "job_finished":
                self._left.finish(facts["job_id"], now)
                self._relay(self._logs.pop(facts["job_id"], []))
            elif event == "progress":
                self._advance(facts["done"], facts["total"])
                self._show(now)
            elif record.levelno == logging.WARNING:
                self._say(f"Snakemake: {record.getMessage().strip()}")
        return True

    def tick(self) -> None:
        """Count down between the jobs' ends."""
        while not self._closed.wait(1):
            with self._turn:
                self._show(time.monotonic())

    def interrupt(self, number: int, frame: FrameType | None) -> None:
        self._interrupted = True
        signal.default_int_handler(number, frame)

    def close(self) -> None:
        with self._turn:
            self._closed.set()
            if self._bar is not None:
                self._bar.close()

    def failure(self) -> str:
        """Say why the run ended, when no job's log says so, as on a full disk."""
        if self._interrupted:
            return f"{NOTICE_MARK}stopped. The same command goes on from the finished steps."
        if self._locked:
            return (
                f"{ERROR_MARK}{Path('.snakemake', 'locks')}: another run is using this folder, or "
                "one was killed. If none is running, add `--unlock` to this command once, and "
                "then run it without."
            )
        more = f"{NOTICE_MARK}the run failed; `--verbose` shows all of Snakemake's output."
        return "\n".join(dict.fromkeys(self._errors) or [*self._tail, more])

    def listen(self, pipe: int) -> None:
        with os.fdopen(pipe, errors="replace") as lines:
            for line in map(str.rstrip, lines):
                self._tail.append(line)
                if line.startswith(ERROR_MARK):
                    self._errors.append(line)
                elif line.startswith(WARNING_MARK):
                    with self._turn:
                        self._say(line)

    def _relay(self, logs: list[str]) -> None:
        """Show a finished job's notices. Its log has them whole, wherever the job ran."""
        for log in logs:
            with suppress(OSError):  # a shared file system may be late
                text = Path(log).read_text(encoding="utf-8", errors="replace")
                for notice in find_messages(NOTICE_MARK, text):
                    self._say(NOTICE_MARK + notice)

    def _say(self, line: str) -> None:
        if line in self.said:
            return
        self.said.append(line)
        if self._bar is not None:
            self._bar.clear()
        print(line, file=self._screen, flush=True)
        if self._bar is not None:
            self._bar.refresh()

    def _advance(self, done: int, total: int) -> None:
        """Take the new count of jobs, once the models' sizes, and so all jobs, are known."""
        if pending := Console.latest and Console.latest.pending():
            self._left.expect(pending)
            self._done, self._total = done, total

    def _show(self, now: float) -> None:
        if not self._total or self._closed.is_set():
            return
        share, text = self._done / self._total, f"{self._done} of {self._total} steps"
        if self._timed:
            left, spent = self._left.seconds(now), now - self._started
            share, text = spent / (spent + left), f"{text}, about {duration(left)} left"
        if self._screen.isatty():
            if self._bar is None:
                self._bar = tqdm(file=self._screen, total=1000, **_BAR)
            self._bar.n = max(self._bar.n, round(1000 * share))
            self._bar.set_description_str(text)
            return
        quarter = int(_PLAIN_LINES * share)
        if self._quarter < quarter < _PLAIN_LINES and now - self._last_line >= _PLAIN_PAUSE:
            self._quarter, self._last_line = quarter, now
            self._say(NOTICE_MARK + text)


@contextmanager
def brief_output(cores: int | None) -> Iterator[Progress]:
    """Hold back all but notices and progress. Jobs inherit descriptor 2, so that is redirected."""
    with ExitStack() as undo:
        screen = undo.enter_context(os.fdopen(os.dup(2), "w", errors="backslashreplace"))
        progress = Progress(screen, cores)
        undo.callback(progress.close)
        threading.Thread(target=progress.tick, daemon=True).start()
        reading, writing = os.pipe()
        listener = threading.Thread(target=progress.listen, args=(reading,), daemon=True)
        listener.start()
        undo.callback(listener.join, 5)  # a job that outlives the run keeps the pipe open
        sys.stderr.flush()
        os.dup2(writing, 2)
        os.close(writing)
        undo.callback(os.dup2, screen.fileno(), 2)
        undo.callback(sys.stderr.flush)
        logger.addFilter(progress.observe)
        undo.callback(logger.removeFilter, progress.observe)
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, progress.interrupt)
            undo.callback(signal.signal, signal.SIGINT, signal.default_int_handler)
        yield progress
