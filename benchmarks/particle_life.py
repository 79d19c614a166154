"""Particle Life++ at the paper's size: a step beside the dense one and CAX's, and a frame."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks import peers
from benchmarks.timing import Row, side_by_side, timed
from mspd.substrates.base import State
from mspd.substrates.particle_life.world import ParticleLifeWorld
from mspd.substrates.simulator import Simulator, batched
from tests.oracles import particle_life as oracle

STEPS = 10
"""Steps in a timed call: few enough for the density to stay as it is."""
EVOLVED = 1000
CANDIDATES = 8


def _worlds(substrate: Simulator[Any], seed: int = 0) -> tuple[np.ndarray, State, np.ndarray]:
    """One world on a CPU, or a full set of lanes on a GPU."""
    parameters = np.tile(substrate.world.centre(seed), (substrate.worlds_per_call, 1))
    seeds = np.arange(substrate.worlds_per_call, dtype=np.uint32)
    return parameters, substrate.start(parameters, seeds), seeds


def _neighbours(world: ParticleLifeWorld, state: State) -> float:
    """The mean number of other particles within the interaction radius of one."""
    offsets = state["positions"][0, :, None] - state["positions"][0]
    near = np.linalg.norm(offsets - np.rint(offsets), axis=-1) < world.r_max
    return float(near.sum() / world.particles - 1)


def _clumped(substrate: Simulator[Any]) -> tuple[np.ndarray, State, np.ndarray]:
    """The most crowded of several random rules, after the steps that a search runs."""
    runs = []
    for seed in range(CANDIDATES):
        parameters, state, seeds = _worlds(substrate, seed)
        state = substrate.advance(parameters, state, seeds, start=0, steps=EVOLVED)
        runs.append((parameters, state, seeds))
    return max(runs, key=lambda run: _neighbours(substrate.world, run[1]))


def _step(substrate: Simulator[Any], worlds: tuple[Any, ...]) -> tuple[float, float]:
    """Milliseconds a step and world, and seconds of compilation."""
    best, first = timed(partial(substrate.advance, *worlds, start=0, steps=STEPS), repeats=30)
    return 1e3 * best / STEPS / substrate.worlds_per_call, first


def _frame(substrate: Simulator[Any], state: State) -> tuple[float, float]:
    """Milliseconds a frame and world, and seconds of compilation."""
    best, first = timed(partial(substrate.render, state), repeats=20)
    return 1e3 * best / substrate.worlds_per_call, first


def _dense(substrate: Simulator[Any], parameters: np.ndarray, state: State) -> float:
    """The oracle at its fastest: in a compiled loop, and under `vmap` only on a GPU."""

    @batched(4)
    def steps(substrate: Simulator[Any], parameters: jax.Array, *arrays: jax.Array) -> Any:
        step = partial(oracle.step, substrate.world, parameters, xp=jnp)
        return jax.lax.fori_loop(0, STEPS, lambda _, arrays: step(*arrays), arrays)

    own = parameters, state["positions"], state["velocities"], state["colours"]
    best, _ = timed(partial(substrate.in_batches, partial(steps, substrate), own))
    return 1e3 * best / STEPS / substrate.worlds_per_call


def _in_jax(measure: Callable[..., tuple[float, float]], *arguments: Any) -> tuple[float, float]:
    """Take a measurement with the JAX kernel in place of the CPU's."""
    with patch.dict(os.environ, MSPD_KERNEL="jax"):
        return measure(*arguments)


def _per_pair(substrate: Simulator[Any], spread: Any, clumped: Any) -> list[Row]:
    """The cost of each near pair, counted in both directions and averaged over the timed steps."""
    runs = [partial(substrate.advance, *worlds, start=0) for worlds in (spread, clumped)]
    times = side_by_side(*(partial(run, steps=STEPS) for run in runs), repeats=30)
    costs, world = [], substrate.world
    for run, seconds in zip(runs, times, strict=True):
        pairs = world.particles * sum(_neighbours(world, run(steps=t)) for t in range(STEPS))
        costs.append(1e9 * seconds / substrate.worlds_per_call / pairs)
    return [
        Row("particle_life/near pair, spread", costs[0], "ns"),
        Row("particle_life/near pair, clumped", costs[1], "ns"),
        Row("particle_life/near pair, clumped / spread", costs[1] / costs[0], "×", 1, "at most"),
    ]


def _beside_cax(substrate: Simulator[Any], worlds: tuple[Any, ...]) -> list[Row]:
    """Both from the same spread particles, for long enough to hide the cost of calling CAX."""
    steps = 5 * STEPS
    ours, theirs = side_by_side(
        partial(substrate.advance, *worlds, start=0, steps=steps),
        peers.particle_life(substrate.world, worlds[1]["positions"][0], steps=steps),
        repeats=3,
    )
    ours, theirs = 1e3 * ours / steps / substrate.worlds_per_call, 1e3 * theirs / steps
    return [
        Row("particle_life/step beside CAX", ours, "ms"),
        Row("particle_life/step in CAX, no network or changing colours", theirs, "ms"),
        Row("particle_life/step, CAX / ours", theirs / ours, "×"),
    ]


def run() -> list[Row]:
    """The rows of this benchmark."""
    world = ParticleLifeWorld()
    substrate = world.build()
    uniform = _worlds(substrate)
    step, compiling = _step(substrate, uniform)
    dense = _dense(substrate, *uniform[:2])
    clumped = _clumped(substrate)
    crowded, _ = _step(substrate, clumped)
    frame, compiling_frame = _frame(substrate, uniform[1])

    tenfold = {"particles": 10 * world.particles, "r_max": world.r_max / 10**0.5}
    large = world.model_copy(update=tenfold).build()
    growth = _step(large, _worlds(large))[0] / step

    rows = [
        Row("particle_life/step", step, "ms"),
        Row("particle_life/step, dense JAX", dense, "ms"),
        Row("particle_life/step, speed-up over dense JAX", dense / step, "×", 60),
        Row("particle_life/step, time for 10× the particles", growth, "×", 15, "at most"),
        Row("particle_life/step, compilation", compiling, "s"),
        Row("particle_life/clumped step", crowded, "ms"),
        Row("particle_life/clumped step, neighbours", _neighbours(world, clumped[1]), "a particle"),
        Row("particle_life/clumped step, speed-up over dense JAX", dense / crowded, "×"),
        Row("particle_life/frame", frame, "ms"),
        Row("particle_life/frame, compilation", compiling_frame, "s"),
    ]
    if substrate.kernel == "numba":
        tuned, compiling_tuned = _in_jax(_step, substrate, uniform)
        rows.append(Row("particle_life/step, compilation of tuned JAX", compiling_tuned, "s"))
        for name, ours, theirs in (
            ("step", step, tuned),
            ("clumped step", crowded, _in_jax(_step, substrate, clumped)[0]),
            ("frame", frame, _in_jax(_frame, substrate, uniform[1])[0]),
        ):
            rows.append(Row(f"particle_life/{name}, tuned JAX", theirs, "ms"))
            rows.append(
                Row(f"particle_life/{name}, speed-up over tuned JAX", theirs / ours, "×", 2)
            )
    return rows + _per_pair(substrate, uniform, clumped) + _beside_cax(substrate, uniform)
