"""One Flow-Lenia rollout of the paper's size, under the base rule, stored and scored."""

import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.timing import Row
from mspd.stages import heterogeneity, replay
from mspd.stages.device import peak_megabytes
from mspd.store import sealed
from mspd.store.progress import Progress
from mspd.study.config import load_study
from mspd.study.presets import shipped


def run() -> list[Row]:
    flow = load_study(shipped("paper")).experiments["flow_lenia"]
    seeds = np.array(flow.search.context_seeds(0, 0)[:1], np.uint32)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "replay.zarr")
        began, substrate = time.perf_counter(), flow.world.build()
        members = flow.world.centre(0)[None]
        draft, state = replay.simulate(
            substrate, members, seeds, flow.replay, flow.metric.every, Progress(path, {})
        )
        rest = {
            "context_seed": ("context", seeds),
            "notation": ("member", [""]),
            "failed": (("member", "context"), substrate.failed(state)[None]),
        }
        draft.finish(path, xr.Dataset(rest), {"kind": "replay", "lag": 10000})
        seconds, peak = time.perf_counter() - began, peak_megabytes()
        maps = heterogeneity.map_replay(sealed.read(path), flow.metric, flow.world.period)
        scores = maps["mspd"].sel(split="B").squeeze()
        mass = sealed.read(path)["state_A"][0, 0, [0, -1]].astype(float).sum(["row", "column"])
        first, last = mass.sum("channel").to_numpy()
        files = [file.stat().st_size for file in path.rglob("*") if file.is_file()]
        return [
            Row("paper-size replay", seconds, "s"),
            Row("paper-size replay, peak memory", peak, "MB", 2000, "at most"),
            Row("paper-size replay, store", sum(files) / 1e6, "MB"),
            Row("paper-size replay, files", len(files), ""),
            Row("paper-size replay, relative change of mass", last / first - 1, ""),
            *(
                Row(f"paper-size replay, split-B MSPD at lag {s['lag'].item()}", s.item(), "")
                for s in scores
            ),
        ]
