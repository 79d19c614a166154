"""Short, timed samples of each kind of work, on this device. Times are in seconds."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
from numcodecs import Zstd

from mspd.encoders.encoder_settings import EncoderSettings
from mspd.metric.estimator import Request
from mspd.metric.estimator_settings import DisplacementMetric, Metric
from mspd.rollouts.driver import state_rows, without_passive_carriers
from mspd.rollouts.evaluator import in_every_context
from mspd.rollouts.random_rules import random_parameters
from mspd.rollouts.rollout import followed_carriers
from mspd.stages.experiment import Experiment
from mspd.stages.heterogeneity import batch_size, map_batch
from mspd.substrates.base import State


def seconds(work: Callable[[], object]) -> float:
    """Call `work` twice and return the time of the second call, which leaves out compilation."""
    work()
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def stored_bytes(array: np.ndarray) -> float:
    """The size of an array once it is compressed as in a store."""
    return len(Zstd(1).encode(np.ascontiguousarray(array)))


def start_up(module: str) -> float:
    """The time that a new process takes to import a module."""
    return seconds(lambda: subprocess.run([sys.executable, "-c", f"import {module}"], check=True))


@dataclass(frozen=True)
class Rates:
    """What each kind of work costs for one world, in seconds or bytes, when batches are full."""

    lanes: int
    """The worlds of a batch. One that is not full costs as much as one that is."""
    search_step: float
    replay_step: float
    free_step: float
    confined_step: float
    render: float
    """The time to draw one frame, including the pause in the rollout that this needs."""
    search_score: float
    map: float
    """The time to compute a replay's ΔH at all lags."""
    observation_bytes: float
    state_bytes: float
    image_bytes: float

    def padded(self, worlds: int) -> int:
        """The worlds of the batches that hold this many."""
        return -(-worlds // self.lanes) * self.lanes


def _first_windows(metric: Metric) -> tuple[Metric, float]:
    """An estimator cut down to a few windows, and how many times as many the whole one has."""
    windows = min(metric.windows, 8)
    stop = metric.start + metric.window + (windows - 1) * metric.stride
    return metric.model_copy(update={"stop": stop}), metric.windows / windows


def rates(experiment: Experiment) -> Rates:
    """Time each kind of work of one experiment on a few random rules."""
    world, metric = experiment.world, experiment.search.metric
    simulator, every = world.build(), metric.every
    lanes = simulator.worlds_per_call
    worlds = -(-(32 if world.binary_parameters else 4) // lanes) * lanes
    parameters = random_parameters(world, experiment.search.strategy.spread, 0, worlds)
    seeds, batches = np.zeros(worlds, np.uint32), range(0, worlds, lanes)
    state = simulator.start(parameters, np.arange(worlds, dtype=np.uint32))

    def record(state: State, frames: int) -> list[Any]:
        """As a search does, which leaves the frames on the device."""
        rows = [slice(first, first + lanes) for first in batches]
        own = [(parameters[at], state_rows(state, at), seeds[at]) for at in rows]
        return jax.block_until_ready([simulator.record_batch(*x, 0, frames, every) for x in own])

    frames = min(metric.stop // every, max(2, int(0.6 / seconds(lambda: record(state, 1)))))
    frames = metric.stop // every if world.binary_parameters else frames
    steps, span = frames * every, {"start": 0, "frames": frames, "every": every}
    # The samples start after a first stretch, when patterns have spread and particles have met.
    later, observations = simulator.record(parameters, state, seeds, **span)
    plan = in_every_context(parameters, seeds[:1], metric.lags[0])
    followed = followed_carriers(simulator, metric.build(world.period), plan)
    searched = later if followed is None else simulator.thin(later, followed)
    light = without_passive_carriers(simulator, later)
    blocks = next(
        (b.constraint.blocks for b in experiment.branchings.values() if b.constraint), None
    )

    def per_step(work: Callable[[], object]) -> float:
        return seconds(work) / worlds / steps

    # What the estimator costs hardly depends on the paths, so short ones are repeated.
    def scoring() -> float:
        short, times = (metric, 1.0) if world.binary_parameters else _first_windows(metric)
        estimator, shape = short.build(world.period), observations.shape[2:]
        recorded, wanted = record(searched, frames), [Request(plan.lags[:lanes], may_stop=True)]
        kept = [seen[:, :, : metric.model_dump().get("carriers")] for _, seen in recorded]

        def score(seen: Any) -> None:
            def read(first: int, stop: int) -> Any:
                return seen[:, np.arange(first, stop) % frames]

            estimator.traces(read, seeds[:lanes], (seen.shape[2], *shape[1:]), wanted)

        return seconds(lambda: list(map(score, kept))) * times / worlds

    def mapping() -> float:
        short, times = _first_windows(experiment.metric)
        repeated = observations[0, np.arange(short.stop // short.every) % frames]
        work = partial(map_batch, short.build(world.period), [repeated], seeds)
        return seconds(work) * times / batch_size()

    def frame() -> np.ndarray:
        return simulator.render(simulator.advance(parameters, light, seeds, start=0, steps=0))

    return Rates(
        lanes=lanes,
        search_step=per_step(lambda: record(searched, frames)),
        replay_step=per_step(lambda: simulator.record(parameters, later, seeds, **span)),
        free_step=per_step(
            lambda: simulator.advance(parameters, light, seeds, start=0, steps=steps)
        ),
        confined_step=per_step(
            lambda: simulator.confine(parameters, light, seeds, start=0, steps=steps, blocks=blocks)
        )
        if blocks
        else 0,
        render=seconds(frame) / worlds,
        search_score=scoring(),
        map=mapping(),
        observation_bytes=stored_bytes(observations[:4]) / 4 / frames,
        state_bytes=sum(stored_bytes(values[:4]) for values in later.values()) / 4,
        image_bytes=stored_bytes(frame()[:4]) / 4,
    )


def cell(metric: DisplacementMetric, carriers: int) -> float:
    """The time to compute ΔH for one window at one lag."""
    short = metric.model_copy(update={"start": 0, "stop": metric.window + 15 * metric.stride})
    positions = np.random.default_rng(0).random((short.stop, carriers, 2))
    seeds = iter(range(2))  # so that the second call finds no draws cached
    taken = seconds(lambda: short.build(1.0).delta_h(positions, next(seeds), short.lags))
    return taken / short.windows / len(short.lags)


def embedding(settings: EncoderSettings) -> tuple[float, int, int]:
    """Return the seconds to embed a frame, and the bytes of its embedding and of the weights."""
    from mspd.encoders.fetch import fetch
    from mspd.encoders.tower import load

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "encoder"
        fetch(settings, folder)
        tower = load(folder, settings.size)
        frames = np.zeros((tower.batch, settings.size, settings.size, 3), np.uint8)
        weights = sum(file.stat().st_size for file in folder.iterdir())
        return seconds(lambda: tower.embed(frames)) / len(frames), 4 * tower.features, weights
