"""What all stages share: the base of their settings, and progress reports."""

import logging
import time
from typing import Any

from mspd.settings import Settings
from mspd.store.provenance import environment
from mspd.store.records import Record

log = logging.getLogger("mspd")
PROGRESS = logging.INFO + 5
"""The log level that also reaches the terminal."""


class BaseJob(Settings):
    """The base of each stage's `Job`: all the settings that its result depends on."""

    code: str = ""
    """The fingerprint of the source that the stage runs."""
    request: str = ""
    inputs: tuple[str | None, ...] = ()
    """With `code`, these two are the job's `Record`. They are filled in when the job starts."""

    def attributes(self, kind: str) -> dict[str, Any]:
        """Return the attributes of a store that this job writes. Its settings hold its seeds."""
        settings = self.model_dump(mode="json")
        record = {key: settings.pop(key) for key in Record._fields}
        return {"kind": kind, "settings": settings, **record, **environment()}


class Ticker:
    """Tells the terminal how far a job is, but not more often than every half minute."""

    def __init__(self, total: int, unit: str) -> None:
        self.total, self.unit, self._told = total, unit, time.monotonic()
        self._first: tuple[float, int] | None = None

    def __call__(self, done: int) -> None:
        now = time.monotonic()
        # The pace is taken from the first call on, since what comes before it includes compiling.
        began, first = self._first = self._first or (now, done)
        if now - self._told >= 30 and now - began >= 5 and done > first:
            self._told = now
            left = (now - began) / (done - first) * (self.total - done) / 60
            log.log(PROGRESS, "%d of %d %s, about %.1f min left", done, self.total, self.unit, left)
