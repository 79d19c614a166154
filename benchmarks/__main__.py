"""Run the benchmarks, each in a process of its own, and write results/benchmarks.csv."""

import argparse
import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.timing import measure
from mspd.analyses.common.table import csv

USUAL = ("flow_lenia", "particle_life", "life", "delta_h", "threads", "embedding", "score")
LONG = ("workflow", "paper_replay")
"""Run only when named."""
UNPINNED = ("threads", "workflow")
"""These use several cores."""


def main() -> None:
    """Run the benchmarks named on the command line, or the usual ones, and print their rows."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(USUAL + LONG)}")
    names = parser.parse_args().names or USUAL
    table = []
    for name in names:
        if name not in USUAL + LONG:
            parser.error(f"there is no benchmark called {name}")
    for name in names:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            rows = pool.submit(measure, name, pinned=name not in UNPINNED).result()
        for row in rows:
            met = "not measured" if math.isnan(row.value) else row.met
            verdict = {True: "met", False: "MISSED"}.get(met, met)
            target = "" if row.target is None else f"{row.bound} {row.target:g}: {verdict}"
            print(f"{row.path:<68}{row.value:>10.4g} {row.unit:<14}{target}", flush=True)
            table.append(vars(row) | {"met": met, "bound": row.bound if target else None})
    Path("results").mkdir(exist_ok=True)
    text = csv(table, ("path", "value", "target", "met"))
    Path("results/benchmarks.csv").write_text(text, "utf-8")


if __name__ == "__main__":
    main()
