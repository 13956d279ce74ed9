"""The time left in a run: what the plan expects of its jobs, at the pace of the finished ones."""

from collections.abc import Mapping

_PRIOR = 30.0  # seconds of work at the plan's own pace, so that a few short jobs do not set it


class TimeLeft:
    """Jobs go by their numbers. `now` is in seconds."""

    def __init__(self, at_once: int) -> None:
        self._at_once = at_once
        self._pending: dict[int, float] = {}
        self._started: dict[int, float] = {}
        self._expected = self._taken = _PRIOR

    def expect(self, pending: Mapping[int, float]) -> None:
        """Take the usual time of each job that has not finished."""
        self._pending = dict(pending)

    def start(self, job: int, now: float) -> None:
        self._started[job] = now

    def finish(self, job: int, now: float) -> None:
        started = self._started.pop(job, now)
        if job in self._pending:
            self._expected += self._pending.pop(job)
            self._taken += now - started

    def seconds(self, now: float) -> float:
        left = []
        for job, usual in self._pending.items():
            whole, spent = usual * self._taken / self._expected, now - self._started.get(job, now)
            left.append(max(whole - spent, spent / 5))  # a job that is late will still take a while
        return max(sum(left) / self._at_once, *left) if left else 0.0


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(5, 5 * round(seconds / 5))} seconds"
