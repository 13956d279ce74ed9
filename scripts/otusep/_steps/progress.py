"""Log how far a long job has come."""

import logging
import time

log = logging.getLogger("otusep")


class ProgressLog:
    def __init__(self, fits: int, interval: float = 15.0) -> None:
        self._fits, self._done, self._interval = fits, 0, interval
        self._started = self._said = time.monotonic()

    def __call__(self, more: int) -> None:
        self._done += more
        now = time.monotonic()
        if self._done == self._fits:
            log.info("All %s fits done in %.2f s", f"{self._fits:,}", now - self._started)
        elif now - self._said >= self._interval:
            left = (now - self._started) * (self._fits / self._done - 1)
            log.info("%s of %s fits, about %.0f s left", f"{self._done:,}", f"{self._fits:,}", left)
            self._said = now
