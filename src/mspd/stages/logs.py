"""A job's log, and its reports of how far it is."""

import logging
import time
from collections.abc import Iterable, Iterator
from operator import length_hint
from pathlib import Path
from typing import TypeVar

log = logging.getLogger("mspd")
PROGRESS = logging.INFO + 5
"""The lowest log level that also reaches the terminal."""
Item = TypeVar("Item")


def start_log(path: Path) -> None:
    """Append this process's messages to a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    file = logging.FileHandler(path, "a", encoding="utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    terminal = logging.StreamHandler()
    terminal.setLevel(PROGRESS)
    terminal.setFormatter(logging.Formatter("%(job)s: %(message)s", defaults={"job": path.stem}))
    log.handlers, log.propagate = [file, terminal], False
    log.setLevel(logging.INFO)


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


def ticking(items: Iterable[Item], unit: str, total: int | None = None) -> Iterator[Item]:
    """Yield the items, with a `Ticker` of how many are done. A generator needs its `total`."""
    tick = Ticker(total or length_hint(items), unit)
    for done, item in enumerate(items, 1):
        yield item
        tick(done)
