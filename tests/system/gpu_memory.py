"""Compile the paper preset's programs for an A100, and print the memory of each as CSV.

It needs Linux and the packages of envs/cuda.txt, but neither a GPU nor its driver. Not part of CI.

    python tests/system/gpu_memory.py [SUBSTRATE | encoder ...] > docs/data/gpu_memory.csv

Each stage's calls to the library run as a job makes them, at full size and under a job's flags.
Only the compiled programs do not run: each is compiled for the A100, and answers with ones.
"""

import csv
import os
import re
import sys
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

from mspd.stages.numerics import make_gpu_exact

make_gpu_exact()
os.environ["JAX_PLATFORMS"] = "cpu"  # the CUDA plugin then loads without looking for a driver

import jax  # noqa: E402
from jax.experimental import topologies  # noqa: E402

# What XLA needs to know of an A100 with 40 GB, as its `GpuTargetConfigProto`.
A100 = """
platform_name: "CUDA"
device_description_str: "A100 40 GB"
dnn_version_info { major: 9 }
gpu_device_info {
  cuda_compute_capability { major: 8 }
  core_count: 108  fpus_per_core: 64  clock_rate_ghz: 1.41
  device_memory_size: 42949672960  memory_bandwidth: 1555000000000  l2_cache_size: 41943040
  threads_per_warp: 32  threads_per_block_limit: 1024  threads_per_core_limit: 2048
  registers_per_block_limit: 65536  registers_per_core_limit: 65536
  shared_memory_per_block: 49152  shared_memory_per_block_optin: 166912
  shared_memory_per_core: 167936
  block_dim_limit_x: 2147483647  block_dim_limit_y: 65535  block_dim_limit_z: 65535
}
"""
SIZES = ("argument", "output", "temp")
COLUMNS = [
    *("substrate", "stage", "program", "calls"),
    *("arguments_mb", "results_mb", "scratch_mb", "device_mb", "sorts", "stage_host_mb"),
]


class Compiler:
    """Takes the place of `jax.jit`, and keeps account of the programs that are called."""

    def __init__(self):
        topology = topologies.get_topology_desc(
            "a100", "cuda", target_config=A100, topology="1x1x1"
        )
        self.on_a100 = jax.sharding.SingleDeviceSharding(topology.devices[0])
        self.real_jit, self.tracing = jax.jit, False
        self.compiled, self.calls = {}, {}

    def jit(self, function, **options):
        plain = self.real_jit(function, **options)
        if not getattr(function, "__module__", "").startswith("mspd."):
            return plain
        for_a100 = self.real_jit(function, out_shardings=self.on_a100, **options)

        def call(*arguments, **keywords):
            if self.tracing:
                return plain(*arguments, **keywords)
            with mock.patch.object(self, "tracing", True):
                traced = for_a100.trace(*arguments, **keywords)
            if traced.jaxpr not in self.compiled:
                self.compiled[traced.jaxpr] = self.account(function.__name__, traced)
            self.calls[traced.jaxpr] = self.calls.get(traced.jaxpr, 0) + 1
            return jax.tree.map(lambda x: np.ones(x.shape, x.dtype), traced.out_info)

        return call

    @staticmethod
    def account(name, traced):
        """Megabytes of arguments, results and scratch, their sum, and the number of sorts."""
        program = traced.lower().compile()
        memory = program.memory_analysis()
        sizes = [getattr(memory, f"{kind}_size_in_bytes") / 1e6 for kind in SIZES]
        sorts = program.as_text().count(" sort(")
        return name.lstrip("_"), [*(f"{size:.1f}" for size in (*sizes, sum(sizes))), sorts]

    def rows(self, work):
        """Do one stage's work, and give a row for each program that it called."""
        self.calls.clear()
        Path("/proc/self/clear_refs").write_text("5")  # resets this process's peak memory
        work()
        peak = int(re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())[1])
        for jaxpr, calls in self.calls.items():
            name, figures = self.compiled[jaxpr]
            yield [name, calls, *figures, round(peak * 1024 / 1e6)]


def simulating_stages(experiment, walls):
    """What each stage asks of the device for one batch, as functions by the stage's name."""
    from mspd.analyses.films.futures import FRAMES
    from mspd.futures.continuation import free_frames
    from mspd.rollouts.driver import without_passive_carriers
    from mspd.rollouts.random_rules import random_parameters
    from mspd.rollouts.rollout import evenly_spaced_steps, roll_out
    from mspd.search.objective import Objective

    world, settings, replay = experiment.world, experiment.search, experiment.replay
    substrate, metric = world.build(), settings.metric

    def worlds(count):
        parameters = np.zeros((count, world.parameters), np.float32)
        seeds = np.arange(count, dtype=np.uint32)
        return parameters, substrate.start(parameters, seeds), seeds

    def search():
        count = max(1, substrate.worlds_per_call // settings.contexts)
        parameters = random_parameters(world, settings.strategy.spread, 0, count)
        seeds = np.arange(settings.contexts, dtype=np.uint32)
        Objective(substrate, settings)(parameters, np.full(count, metric.lags[0]), seeds)

    def replay_segment():
        contexts = settings.contexts if replay.contexts == "search" else replay.contexts
        every = experiment.metric.every
        span = {"start": 0, "frames": replay.snapshot_every // every, "every": every}
        substrate.record(*worlds((1 + experiment.controls.count) * contexts), **span)

    def branch():
        parameters, state, seeds = worlds(substrate.worlds_per_call)
        state = substrate.advance(parameters, state, seeds, start=0, steps=1)
        substrate.advance(
            parameters, without_passive_carriers(substrate, state), seeds, start=1, steps=1
        )

    def futures():
        parameters, state, seeds = worlds(substrate.worlds_per_call)
        state, c2 = without_passive_carriers(substrate, state), experiment.c2
        frames = max(c2.frames * len(c2.horizons), getattr(experiment.c5, "frames", 0))
        free_frames(substrate, parameters, state, seeds, range(frames))
        for blocks in sorted({experiment.c5.blocks, *walls}):
            substrate.confine(parameters, state, seeds, start=0, steps=1, blocks=blocks)

    def film():
        shown, post_hoc = world.for_display().build(), experiment.metric
        parameters, seeds = np.zeros((2, world.parameters), np.float32), np.zeros(2, np.uint32)
        lags = np.full(2, post_hoc.lags[0])
        count = min(FRAMES, post_hoc.stop // post_hoc.every)
        pictures = evenly_spaced_steps(post_hoc.stop, post_hoc.every, count)
        estimator = post_hoc.build(world.period)
        list(roll_out(shown, estimator, parameters, seeds, lags, pictures=pictures))

    return {
        "search": search,
        "replay": replay_segment,
        "branch": branch,
        "futures": futures,
        "film": film,
    }


def embed(settings):
    """One batch of frames through a tower of the shapes of CLIP ViT-B/32."""
    from mspd.encoders import tower
    from mspd.encoders.architecture import Architecture, Card

    assert settings.hub_id == "openai/clip-vit-base-patch32", "these sizes are another model's"
    sizes = {"patch": 32, "native_size": 224, "width": 768, "hidden": 3072, "features": 512}
    rest = {"activation": "quick_gelu", "epsilon": 1e-5, "mean": (0.5,) * 3, "std": (0.25,) * 3}
    model = Architecture(name="clip", layers=12, heads=12, **sizes, **rest)
    card = Card(architecture=model, origin="", source_file="", source_sha256="")
    arrays = {name: np.ones(shape, np.float32) for name, shape in model.shapes().items()}
    print(
        f"the weights take {sum(x.nbytes for x in arrays.values()) / 1e6:.0f} MB", file=sys.stderr
    )
    with (
        mock.patch.object(tower, "convert", return_value=arrays),
        mock.patch.object(jax, "device_put", lambda tree: tree),
    ):
        encoder = tower.assemble(Path(), card, settings.size)
    encoder.embed(np.zeros((encoder.batch, settings.size, settings.size, 3), np.uint8))


def main(names):
    compiler = Compiler()
    # The library's modules are imported only now, so that their programs meet the compiler.
    jax.jit, jax.default_backend = compiler.jit, lambda: "gpu"
    from mspd import backend
    from mspd.study.config import load_study
    from mspd.study.presets import shipped

    backend.platform = lambda: "gpu"
    study = load_study(shipped("paper"))
    walls = study.config.extensions.sensitivity.walls
    stages = {
        name: simulating_stages(experiment, walls.blocks if name in walls.substrates else ())
        for name, experiment in (study.experiments | study.further_experiments).items()
    }
    stages["encoder"] = {"embed": partial(embed, study.config.encoder)}
    if unknown := set(names) - set(stages):
        sys.exit(f"{', '.join(sorted(unknown))}: not among {', '.join(stages)}")
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(COLUMNS)
    for name in names or stages:
        for stage, work in stages[name].items():
            table.writerows([name, stage, *row] for row in compiler.rows(work))
            sys.stdout.flush()


if __name__ == "__main__":
    main(sys.argv[1:])
