"""`mspd score` as a whole process on all cores: large tables, and the cost of the chance level.

Each ratio is given for the clock, which is what a user waits for, and for CPU time, which stays
meaningful on a busy machine.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.timing import Row

# The peak comes from the process itself: `getrusage` would count its parent's memory too.
_PRELUDE = """
import atexit, os, pathlib, sys
status = pathlib.Path("/proc/self/status")
atexit.register(lambda: status.exists() and print(status.read_text()))
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, range(os.cpu_count()))
"""
_MSPD = "from mspd.cli import main; sys.exit(main())"
_PANDAS = "import pandas; pandas.read_csv(sys.argv[1])"
_PLAIN = ("--surrogates", "0")


class Cost(NamedTuple):
    """What one process took."""

    clock: float
    cpu: float
    megabytes: float
    """NaN where the system does not tell."""


def write(path: Path, tracks: int, length: int, frames: int, *, gaps: float = 0.01) -> None:
    """A shuffled table of random walks that start at random frames and skip a share of them."""
    rng = np.random.default_rng(0)
    steps = np.arange(length) + np.cumsum(rng.random((tracks, length)) < gaps, axis=1)
    frame = rng.integers(frames - length + 1, size=(tracks, 1)) + steps
    x, y = rng.normal(size=(2, tracks, length)).cumsum(axis=2).round(4).reshape(2, -1)
    particle = np.repeat(np.arange(tracks), length)
    rows = pa.table({"particle": particle, "frame": frame.ravel(), "x": x, "y": y})
    pyarrow.csv.write_csv(rows.take(rng.permutation(len(rows))), path)


def process(code: str, *arguments: object, repeats: int = 3, **environment: str) -> Cost:
    """The least of each cost over `repeats` runs of Python code."""
    inherited = {key: value for key, value in os.environ.items() if key != "MSPD_THREADS"}
    costs = []
    for _ in range(repeats):
        began, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        output = subprocess.run(
            [sys.executable, "-c", _PRELUDE + code, *map(str, arguments)],
            env=inherited | environment,
            capture_output=True,
            text=True,
            check=True,
        ).stdout
        clock = time.perf_counter() - began
        cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used
        _, found, rest = output.partition("VmHWM:")
        costs.append((clock, cpu, int(rest.split()[0]) * 1024 / 1e6 if found else np.nan))
    return Cost(*np.min(costs, axis=0).tolist())


def ratio(label: str, ours: Cost, other: Cost, target: float) -> list[Row]:
    """The target is for the clock."""
    return [
        Row(label, ours.clock / other.clock, "x", target, "at most"),
        Row(f"{label}, CPU time", ours.cpu / other.cpu, "x"),
    ]


def memory(label: str, cost: Cost, rows: int) -> Row:
    """The target is ten times the size of 2-D float64 positions, and 300 MB."""
    return Row(f"{label}, memory", cost.megabytes, "MB", 10 * 16 * rows / 1e6 + 300, "at most")


def run() -> list[Row]:
    rows = [Row("mspd --help", process(_MSPD, "--help").clock, "s", 0.3, "at most")]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tracks.csv")

        def score(*flags: str, repeats: int = 3) -> Cost:
            return process(_MSPD, "score", path, *flags, repeats=repeats, NUMBA_CACHE_DIR=folder)

        write(path, 10, 50, 50, gaps=0.1)
        cold, warm = score(repeats=1), score(repeats=1)
        rows.append(Row("score compilation, once per installation", cold.cpu - warm.cpu, "s"))

        write(path, 100, 1000, 1000, gaps=0)
        plain, tested = score(*_PLAIN), score("--surrogates", "199", repeats=2)
        rows.append(Row("score 100 tracks of 1,000 frames, 199 surrogates", tested.clock, "s"))
        rows += ratio("score with 199 surrogates against none", tested, plain, 6)

        shapes = {
            "tracks of 10 frames": (100_000, 10, 50_000),
            "100 long tracks": (100, *[10**4] * 2),
        }
        for name, shape in shapes.items():
            write(path, *shape)
            label, million = f"score 1M rows, {name}", score(*_PLAIN)
            rows += [Row(label, million.clock, "s"), memory(label, million, 10**6)]
            rows += ratio(f"{label}, against read_csv", million, process(_PANDAS, path), 3)

        write(path, 100, 10**5, 10**5)
        large, tested = score(*_PLAIN, repeats=1), score(repeats=1)
        rows += ratio("score 10M rows against 1M", large, million, 11)
        label = "score 10M rows with the default surrogates"
        rows += [Row(label, tested.clock, "s"), memory(label, tested, 10**7)]
    return rows
