"""The end of a run: repeat what its jobs had to say, which scrolled away or ran elsewhere."""

import re
import sys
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
            print(f"\n{summary}\nResults are in {self._results.resolve()}", flush=True)
            if any(log.name == "report.log" for log in fresh):
                print(f"Start with {self._results.resolve() / 'report.html'}", flush=True)
