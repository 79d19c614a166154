"""Short, timed samples of each kind of work, on this device. Times are in seconds."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numcodecs import Zstd

from mspd.encoders.encoder_settings import EncoderSettings
from mspd.metric.estimator_settings import DisplacementMetric, Metric
from mspd.rollouts.driver import run, without_passive_carriers
from mspd.rollouts.random_rules import random_parameters
from mspd.rollouts.rollout import followed_carriers
from mspd.stages.experiment import Experiment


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

    search_step: float
    replay_step: float
    free_step: float
    confined_step: float
    render: float
    """The time to draw one frame, including the pause in the rollout that this needs."""
    search_score: float
    map_row: float
    """The time to compute a replay's ΔH at one lag."""
    observation_bytes: float
    state_bytes: float
    image_bytes: float


def rates(experiment: Experiment) -> Rates:
    """Time each kind of work of one experiment on a few random rules."""
    world, metric, every = (
        experiment.world,
        experiment.search.metric,
        experiment.search.metric.every,
    )
    simulator = world.build()
    worlds = max(simulator.worlds_per_call, 32 if world.binary_parameters else 4)
    parameters = random_parameters(world, experiment.search.strategy.spread, 0, worlds)
    seeds = np.arange(worlds, dtype=np.uint32)
    state = simulator.start(parameters, seeds)

    def record(
        state: dict[str, np.ndarray], frames: int
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        return next(run(simulator, parameters, state, seeds, stops=[frames * every], every=every))

    frames = min(metric.stop // every, max(2, int(0.6 / seconds(lambda: record(state, 1)))))
    frames = metric.stop // every if world.binary_parameters else frames
    steps = frames * every
    # The samples start after a first stretch, when patterns have spread and particles have met.
    later, observations = record(state, frames)
    estimator = metric.build(world.period)
    followed = followed_carriers(world, estimator, seeds, np.full(worlds, metric.lags[0]))
    searched = later if followed is None else simulator.thin(later, followed)
    light = without_passive_carriers(simulator, later)
    blocks = next(
        (b.constraint.blocks for b in experiment.branchings.values() if b.constraint), None
    )

    def per_step(work: Callable[[], object]) -> float:
        return seconds(work) / worlds / steps

    def per_world(settings: Metric, score: Callable[[np.ndarray], object]) -> float:
        # What the estimator costs hardly depends on the paths, so short ones are repeated.
        read = settings.carriers if isinstance(settings, DisplacementMetric) else None
        seen = observations[:, np.arange(settings.stop // settings.every) % frames, :read]
        return seconds(lambda: [score(one) for one in seen]) / len(seen)

    def frame() -> np.ndarray:
        return simulator.render(simulator.advance(parameters, light, seeds, start=0, steps=0))

    post_hoc = experiment.metric.build(world.period)
    return Rates(
        search_step=per_step(lambda: record(searched, frames)),
        replay_step=per_step(lambda: record(later, frames)),
        free_step=per_step(
            lambda: simulator.advance(parameters, light, seeds, start=0, steps=steps)
        ),
        confined_step=per_step(
            lambda: simulator.confine(parameters, light, seeds, start=0, steps=steps, blocks=blocks)
        )
        if blocks
        else 0,
        render=seconds(frame) / worlds,
        search_score=per_world(metric, lambda one: estimator.measure(one, 0, metric.lags[0])),
        map_row=per_world(
            experiment.metric, lambda one: post_hoc.delta_h(one, 0, experiment.metric.lags[:1])
        ),
        observation_bytes=stored_bytes(observations) / worlds / frames,
        state_bytes=sum(map(stored_bytes, later.values())) / worlds,
        image_bytes=stored_bytes(frame()) / worlds,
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
