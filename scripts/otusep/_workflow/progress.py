"""A local `otusep run` shows our jobs' notices and a progress bar, and holds back the rest."""

import logging
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import FrameType
from typing import TextIO

from snakemake.logging import logger
from tqdm import tqdm

from otusep._workflow.console import ERROR_MARK, NOTICE_MARK, WARNING_MARK

_BAR = {
    "bar_format": "{percentage:3.0f}%|{bar}| {n} of {total} steps, about {remaining} left",
    "smoothing": 0,
    "leave": False,
    "dynamic_ncols": True,
}
_PLAIN_LINES = 4  # without a terminal: at most a line for each quarter of the steps,
_PLAIN_PAUSE = 30  # and none within this many seconds of the last
_TAIL = 40


class Progress:
    """Follows Snakemake's log events, and what it and its jobs write to stderr."""

    def __init__(self, screen: TextIO) -> None:
        self.said: list[str] = []
        self._screen = screen
        self._tail: deque[str] = deque(maxlen=_TAIL)
        self._errors: list[str] = []
        self._bar: tqdm | None = None
        self._started = self._last_line = time.monotonic()
        self._quarter = 0
        self._locked = self._interrupted = False
        self._turn = threading.Lock()

    def observe(self, record: logging.LogRecord) -> bool:
        """A log filter that lets all through, so that Snakemake's log file stays whole."""
        with self._turn:
            self._locked |= getattr(record, "exception", None) == "LockException"
            if getattr(record, "event", None) == "progress":
                self._advance(vars(record)["done"], vars(record)["total"])
            elif record.levelno == logging.WARNING:
                self._say(f"Snakemake: {record.getMessage()}")
        return True

    def interrupt(self, number: int, frame: FrameType | None) -> None:
        self._interrupted = True
        signal.default_int_handler(number, frame)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def failure(self) -> str:
        """Why the run ended, when no job's log says so, as on a full disk."""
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
                elif line.startswith((NOTICE_MARK, WARNING_MARK)) and line not in self.said:
                    self.said.append(line)
                    with self._turn:
                        self._say(line)

    def _say(self, line: str) -> None:
        if self._bar is not None:
            self._bar.clear()
        print(line, file=self._screen, flush=True)
        if self._bar is not None:
            self._bar.refresh()

    def _advance(self, done: int, total: int) -> None:
        """The total grows once a model's size is known, and with it the number of its jobs."""
        if self._screen.isatty():
            if self._bar is None:
                self._bar = tqdm(file=self._screen, total=total, initial=done, **_BAR)
            self._bar.total, self._bar.n = total, done
            self._bar.refresh()
            return
        now, quarter = time.monotonic(), _PLAIN_LINES * done // total
        if self._quarter < quarter < _PLAIN_LINES and now - self._last_line >= _PLAIN_PAUSE:
            self._quarter, self._last_line = quarter, now
            left = tqdm.format_interval((now - self._started) * (total / done - 1))
            self._say(f"{NOTICE_MARK}{done} of {total} steps, about {left} left")


@contextmanager
def brief_output() -> Iterator[Progress]:
    """Jobs inherit the descriptor of stderr, so that is redirected, and not `sys.stderr`."""
    with ExitStack() as undo:
        screen = undo.enter_context(os.fdopen(os.dup(2), "w", errors="backslashreplace"))
        progress = Progress(screen)
        undo.callback(progress.close)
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
