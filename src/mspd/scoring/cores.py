"""Spreading work over this process's cores, and showing how far it has come."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Advance = Callable[[float], object]
"""Moves a progress bar on by an amount."""


def cores() -> int:
    """The cores that this process may use, or `NUMBA_NUM_THREADS` of them if that is fewer."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(1, min(usable or 1, int(limit) if limit.isdigit() else sys.maxsize))


def spread(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` on threads, which run side by side while they are in compiled kernels."""
    if cores() == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(cores())
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def progress(label: str, total: float) -> Iterator[Advance]:
    """A bar with the time left, which appears on a terminal once the work has taken a second."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda done: None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
    with tqdm(desc=label, total=total, delay=1, leave=False, bar_format=layout) as bar:
        yield lambda done: bar.update(min(done, total - bar.n))
