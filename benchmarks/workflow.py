"""What the workflow costs besides its work, on two cores.

A smoke job does next to nothing but start, import and load compiled code, so its time bounds the
overhead of the same rule at any size. Scheduling is the rest of the smoke run's time. Both are
scaled to the jobs of the default preset, and compared with the finished run in results/.
"""

import math
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import mean

import yaml

from benchmarks.timing import Row

CORES = 2


def _snakemake(*arguments: str) -> tuple[float, str]:
    began = time.perf_counter()
    command = [sys.executable, "-m", "snakemake", "--cores", str(CORES), *arguments]
    done = subprocess.run(command, check=True, capture_output=True, text=True)
    return time.perf_counter() - began, done.stdout + done.stderr


def _job_times(results: Path) -> dict[str, list[float]]:
    times = defaultdict(list)
    for log in (results / "logs").rglob("*.log"):
        if found := re.search(r"(\w+) finished in ([\d.]+) s", log.read_text("utf-8")):
            times[found[1]].append(float(found[2]))
    return times


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        overlay = Path(scratch, "overlay.yaml")
        one = {"groups": 1}
        changes = {"results": scratch, "substrates": {"flow_lenia": one, "particle_life": one}}
        overlay.write_text(yaml.safe_dump(changes))
        wall, _ = _snakemake("--configfile", "config/smoke.yaml", str(overlay))
        smoke = _job_times(Path(scratch))
    outside = (CORES * wall - sum(map(sum, smoke.values()))) / sum(map(len, smoke.values()))
    per_job = {stage: mean(times) + outside for stage, times in smoke.items()}

    share = idle = math.nan
    if "Nothing to be done" in _snakemake("--dry-run")[1]:
        default = _job_times(Path("results"))
        total = sum(sum(times) + outside * len(times) for times in default.values())
        overhead = sum(per_job.get(stage, 0) * len(times) for stage, times in default.items())
        share, idle = 100 * overhead / total, min(_snakemake()[0] for _ in range(2))
    else:
        print("results/ holds no finished default run to compare with: `make run` first")
    return [
        *(
            Row(f"workflow: a smoke job of {stage}", per_job[stage], "s")
            for stage in sorted(per_job)
        ),
        Row("workflow: of which scheduling and process start", outside, "s"),
        Row("workflow: overhead in the default preset", share, "%", 20, "at most"),
        Row("workflow: a rerun with nothing to do", idle, "s", 5, "at most"),
    ]
