"""Check mspd on a GPU, time it there, and write docs/data/gpu_benchmarks.csv.

With --small, the same code runs on a CPU in a few lanes, and writes results/small_benchmarks.csv.
"""

import argparse
import multiprocessing
import os
import sys
import traceback
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from pathlib import Path

import pandas as pd

from benchmarks.gpu import checks, speeds, workflow
from benchmarks.timing import Row

PARTS = ("checks", "speeds", "table", "plan")


def _write(rows: list[Row], device: dict[str, str], path: Path) -> None:
    """Replace the rows of the same names, so that the parts can be run one at a time."""
    for row in rows:
        verdict = {True: "met", False: "MISSED", None: ""}[row.met]
        print(f"{row.path:<72}{row.value:>10.4g} {row.unit:<12}{verdict}", flush=True)
    own = [vars(row) | {"met": row.met, "bound": row.target and row.bound} for row in rows]
    table = pd.DataFrame(own).assign(card=device["card"], jax=device["jax"])
    if path.exists():
        table = pd.concat([pd.read_csv(path), table]).drop_duplicates("path", keep="last")
    path.parent.mkdir(exist_ok=True)
    table.to_csv(path, index=False, float_format="%.4g")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; default: all")
    parser.add_argument("--small", action="store_true")
    parser.add_argument("--output", type=Path)
    options = parser.parse_args()
    parts, small = options.parts or PARTS, options.small
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part called {unknown.pop()}")
    usual = "results/small_benchmarks.csv" if small else "docs/data/gpu_benchmarks.csv"
    os.environ |= {"MSPD_KERNEL": "jax", "XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    if small:
        os.environ["JAX_PLATFORMS"] = "cpu"
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(8, os.cpu_count()), spawn, max_tasks_per_child=1) as pool:
        device = pool.submit(checks.device).result()
        if device["on"] != "gpu" and not small:
            sys.exit("JAX finds no GPU here. To run the same checks small on a CPU, add --small.")

        faults = []

        def write(job: Future[list[Row]]) -> None:
            """A part that fails is reported, and the others still run."""
            if error := job.exception():
                traceback.print_exception(error)
                faults.append(error)
            else:
                _write(job.result(), device, options.output or Path(usual))

        if "checks" in parts:  # they time nothing, and so run side by side
            names = checks.SMALL if small else checks.EXAMPLES
            checked = [pool.submit(workflow.smoke_table, small)]
            checked += [pool.submit(checks.of_example, name, small) for name in names]
            for each in as_completed(checked):
                write(each)
        if "speeds" in parts:
            write(pool.submit(speeds.run, small))
        if "table" in parts and not small:
            write(pool.submit(workflow.default_table))
        if "plan" in parts and not small:
            write(pool.submit(workflow.paper_plan))
    if faults:
        sys.exit(f"{len(faults)} of the checks failed, as shown above.")


if __name__ == "__main__":
    main()
