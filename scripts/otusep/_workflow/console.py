"""The end of a run: repeat what its jobs had to say, which scrolled away or ran elsewhere."""

import logging
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

ERROR_MARK = "otusep error: "
WARNING_MARK = "otusep warning: "
# A message lasts until the next line that starts with a date.
_UNTIL_NEXT = r"(.*?)(?=^\d{4}-\d\d-\d\d |\Z)"


class Console:
    def __init__(self, results: str) -> None:
        self._results = Path(results)
        self._before: dict[Path, int] = {}

    def _stamps(self) -> dict[Path, int]:
        return {log: log.stat().st_mtime_ns for log in (self._results / "logs").rglob("*.log")}

    def start(self) -> None:
        self._before = self._stamps()

    def finish(self, success: bool) -> None:
        fresh = sorted(log for log, at in self._stamps().items() if self._before.get(log) != at)
        summary = ""
        if success and {"summary.log", "report.log"} & {log.name for log in fresh}:
            summary = (self._results / "summary.txt").read_text(encoding="utf-8")
        texts = [log.read_text(encoding="utf-8", errors="replace") for log in fresh]
        for mark in (WARNING_MARK,) if success else (WARNING_MARK, ERROR_MARK):
            pattern = re.compile(re.escape(mark) + _UNTIL_NEXT, re.DOTALL | re.MULTILINE)
            for message in dict.fromkeys(m.strip() for t in texts for m in pattern.findall(t)):
                if message not in summary:
                    print(f"\n{mark}{message}", file=sys.stderr)
        if summary:
            self._show(summary, report=any(log.name == "report.log" for log in fresh))

    def watch_for_idle_run(self, files: Callable[[], Iterable[str]]) -> None:
        """Show the stored summary if all is up to date, when Snakemake calls no handler.

        `files` lists what the run's targets need: the stored results that are known to be current.
        """

        def watch(record: logging.LogRecord) -> bool:
            if str(record.msg).startswith("Nothing to be done"):
                current = set(map(Path, files()))
                if (summary := self._results / "summary.txt") in current:
                    report = self._results / "report.html" in current
                    self._show(summary.read_text(encoding="utf-8"), report)
            return True

        logging.getLogger("snakemake.logging").addFilter(watch)

    def _show(self, summary: str, report: bool) -> None:
        print(f"\n{summary}\nResults are in {self._results.resolve()}", flush=True)
        if report:
            print(f"Start with {self._results.resolve() / 'report.html'}", flush=True)
