"""`mspd score` with no flags on shuffled tables of a million rows, as a whole process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Row

# The peak comes from the process itself: `getrusage` would count its parent's memory too.
_COMMAND = """
import atexit, pathlib, sys
from mspd.cli import main
status = pathlib.Path("/proc/self/status")
atexit.register(lambda: status.exists() and print(status.read_text()))
sys.exit(main())
"""


def table(tracks: int, length: int, frames: int) -> pd.DataFrame:
    """Random walks that start at random frames and skip one frame in a hundred."""
    rng = np.random.default_rng(0)
    steps = np.arange(length) + np.cumsum(rng.random((tracks, length)) < 0.01, axis=1)
    frame = rng.integers(frames - length + 1, size=(tracks, 1)) + steps
    x, y = rng.normal(size=(2, tracks, length)).cumsum(axis=2).round(4).reshape(2, -1)
    particle = np.repeat(np.arange(tracks), length)
    rows = pd.DataFrame({"particle": particle, "frame": frame.ravel(), "x": x, "y": y})
    return rows.sample(frac=1, random_state=0)


def command(*arguments: str, **environment: str) -> tuple[float, float | None]:
    """Seconds, and peak megabytes where the system tells."""
    began = time.perf_counter()
    output = subprocess.run(
        [sys.executable, "-c", _COMMAND, *arguments],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    seconds = time.perf_counter() - began
    _, found, rest = output.partition("VmHWM:")
    return seconds, int(rest.split()[0]) / 1024 if found else None


def _seconds(function: Callable[[], object]) -> float:
    began = time.perf_counter()
    function()
    return time.perf_counter() - began


def run(millions: int = 1) -> list[Row]:
    shapes = {
        "100 long tracks": (100, 10_000 * millions, 10_000 * millions),
        "tracks of 10 frames": (100_000 * millions, 10, 50_000 * millions),
    }
    rows = [Row("mspd --help", min(command("--help")[0] for _ in range(3)), "s", 0.3, "at most")]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tracks.csv")
        table(10, 50, 50).to_csv(path, index=False)
        cold, warm = (command("score", str(path), NUMBA_CACHE_DIR=folder)[0] for _ in range(2))
        rows.append(Row("score compilation, once per installation", max(cold - warm, 0), "s"))
        for name, shape in shapes.items():
            table(*shape).to_csv(path, index=False)
            seconds, peak = command("score", str(path), NUMBA_CACHE_DIR=folder)
            label = f"score {millions}M rows, {name}"
            rows.append(Row(label, seconds, "s", 10 * millions, "at most"))
            if peak is not None:
                rows.append(Row(f"{label}, memory", peak, "MB", 1000 * millions, "at most"))
        baseline = _seconds(lambda: pd.read_csv(path))
        rows.append(Row(f"pandas.read_csv alone, {millions}M rows", baseline, "s"))
    return rows
