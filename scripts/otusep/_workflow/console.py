"""The end of a run: repeat what its jobs had to say, which scrolled away or ran elsewhere."""

import re
import sys
from collections.abc import Callable, Collection
from pathlib import Path

NOTICE_MARK = "otusep: "
ERROR_MARK = "otusep error: "
WARNING_MARK = "otusep warning: "
# A message lasts until the next line that starts with a date.
_UNTIL_NEXT = r"(.*?)(?=^\d{4}-\d\d-\d\d |\Z)"


def find_messages(mark: str, log: str) -> list[str]:
    """List the messages with this mark in the text of a job's log, each with all its lines."""
    pattern = rf"^\S+ \S+ {re.escape(mark)}{_UNTIL_NEXT}"
    return [message.strip() for message in re.findall(pattern, log, re.DOTALL | re.MULTILINE)]


class Console:
    latest: "Console | None" = None  # that of the workflow which this process parsed last
    held = False  # `otusep run` is holding back the output, and will call `repeat` itself

    def __init__(self, results: str, pending: Callable[[], dict[int, float]]) -> None:
        self._results, self.pending = Path(results).absolute(), pending
        self._before: dict[Path, int] | None = None
        Console.latest = self

    def _stamps(self) -> dict[Path, int]:
        return {log: log.stat().st_mtime_ns for log in (self._results / "logs").rglob("*.log")}

    def start(self) -> None:
        self._before = self._stamps()

    @property
    def started(self) -> bool:
        """Whether any job was due. If none was, or the run could not begin, no handler ran."""
        return self._before is not None

    def finish(self, success: bool) -> None:
        if not Console.held:
            self.repeat(success)

    def repeat(self, success: bool, said: Collection[str] = ()) -> bool:
        """Print the jobs' messages and the summary, and tell whether an error was among them."""
        before, explained = self._before or {}, False
        fresh = sorted(log for log, at in self._stamps().items() if before.get(log) != at)
        summary = ""
        if success and {"summary.log", "report.log"} & {log.name for log in fresh}:
            summary = self._summary()
        texts = [log.read_text(encoding="utf-8", errors="replace") for log in fresh]
        for mark in (WARNING_MARK,) if success else (WARNING_MARK, ERROR_MARK):
            for message in dict.fromkeys(m for text in texts for m in find_messages(mark, text)):
                explained |= mark == ERROR_MARK
                if message not in summary and mark + message not in said:
                    print(f"\n{mark}{message}", file=sys.stderr)
        if summary:
            self._show(summary, report=any(log.name == "report.log" for log in fresh))
        return explained

    def finish_idle(self, targets: list[str]) -> None:
        print(f"{NOTICE_MARK}all is up to date.", file=sys.stderr)
        names = {Path(target).name for target in targets or ["report.html"]}
        if names & {"summary.tsv", "report.html"}:
            self._show(self._summary(), report="report.html" in names)

    def _summary(self) -> str:
        return (self._results / "work" / "console.txt").read_text(encoding="utf-8")

    def _show(self, summary: str, report: bool) -> None:
        print(f"\n{summary}\nResults are in {self._results.resolve()}", flush=True)
        if report:
            print(f"Start with {self._results.resolve() / 'report.html'}", flush=True)
