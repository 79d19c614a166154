"""The Flow-Lenia step beside its FFTs alone, the JAX kernel, the literal oracle and CAX."""

import time
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks import peers
from benchmarks.timing import Row, side_by_side, timed
from mspd.substrates.base import State
from mspd.substrates.flow_lenia import rule
from mspd.substrates.flow_lenia.simulator import FlowLenia
from mspd.substrates.flow_lenia.world import FlowLeniaWorld
from tests.oracles import flow_lenia as oracle

PAPER = FlowLeniaWorld()
SMALL = FlowLeniaWorld(size=48, patch_size=8, mutation_size=15, tracers=256)
FOLLOWED = 3008
"""Tracers that a search follows: 64 in each of 47 windows."""
WARM_UP = 1000


def _ffts(size: int, worlds: int, steps: int) -> float:
    """Seconds for one world's 3 forward and 9 inverse real FFTs, in a jitted loop."""

    def step(_: int, x: jax.Array) -> jax.Array:
        spectra = jnp.fft.rfft2(x[:, :3])
        return jnp.fft.irfft2(jnp.tile(spectra, (1, 3, 1, 1)), (size, size))

    loop = jax.jit(partial(jax.lax.fori_loop, 0, steps, step))
    x = jnp.asarray(np.random.default_rng(0).random((worlds, 9, size, size), np.float32))
    return timed(lambda: loop(x).block_until_ready())[0] / (steps * worlds)


def _batch(substrate: FlowLenia) -> tuple[np.ndarray, np.ndarray]:
    """The parameters and seeds of one world on a CPU, or of a full set of lanes on a GPU."""
    worlds = substrate.worlds_per_call
    return np.zeros((worlds, 110), np.float32), np.arange(worlds, dtype=np.uint32)


def _step(
    substrate: FlowLenia, state: State, *, tracers: int | None, steps: int, every: int
) -> tuple[float, float]:
    """Seconds for one step of one world, and for compiling. Without tracers, walls stand."""
    parameters, seeds = _batch(substrate)
    state = substrate.thin(state, np.tile(np.arange(tracers or 0), (len(seeds), 1)))
    if tracers is None:
        method = partial(substrate.confine, steps=steps, blocks=3)
    else:
        method = partial(substrate.record, frames=steps // every, every=every)
    best, compiling = timed(lambda: method(parameters, state, seeds, start=WARM_UP), repeats=3)
    return best / (steps * len(seeds)), compiling


def _literal(world: FlowLeniaWorld, state: State) -> float:
    """Seconds for one step of the literal oracle."""
    A, P = (np.moveaxis(state[name][0], 0, -1).astype(float) for name in "AP")
    decoded = rule.decode(np.zeros(110))._asdict()
    gumbel = np.random.default_rng(0).gumbel(size=(len(oracle.moves(world)), *A.shape[:2]))
    return timed(lambda: oracle.step(world, decoded, A, P, gumbel, (False, (0, 0), 0)), 1)[0]


def _walls(name: str, substrate: FlowLenia, state: State, steps: int) -> list[Row]:
    """A step within C5's walls, which take no tracers, against a free one with and without them."""
    parameters, seeds = _batch(substrate)
    bare, span = substrate.thin(state, np.zeros((len(seeds), 0), int)), {"start": WARM_UP}
    walled, free, untraced = side_by_side(
        partial(substrate.confine, parameters, bare, seeds, steps=steps, blocks=3, **span),
        partial(substrate.advance, parameters, state, seeds, steps=steps, **span),
        partial(substrate.advance, parameters, bare, seeds, steps=steps, **span),
    )
    return [
        Row(f"{name}: walled step / free step", walled / free, "x", 1.5, "at most"),
        Row(f"{name}: walled step / free step without tracers", walled / untraced, "x"),
    ]


def _beside_cax(name: str, substrate: FlowLenia, state: State, steps: int) -> list[Row]:
    """Our step with all its tracers, and CAX's with mass moving up to 1 cell and up to 5."""
    parameters, seeds = _batch(substrate)
    peer, few = partial(peers.flow_lenia, substrate.world, state["A"][0]), steps // 20
    ours, fastest, usual = side_by_side(
        partial(substrate.advance, parameters, state, seeds, start=WARM_UP, steps=steps),
        peer(reach=1, steps=steps),
        peer(reach=5, steps=few),
        repeats=2,
    )
    ours, fastest, usual = ours / (steps * len(seeds)), fastest / steps, usual / few
    return [
        Row(f"{name}: step beside CAX", ours * 1e3, "ms"),
        Row(f"{name}: step in CAX, dd=1, no internal fields or tracers", fastest * 1e3, "ms"),
        Row(f"{name}: step in CAX, dd=5, no internal fields or tracers", usual * 1e3, "ms"),
        Row(f"{name}: CAX with dd=1 / ours", fastest / ours, "x"),
        Row(f"{name}: CAX with dd=5 / ours", usual / ours, "x"),
    ]


def run() -> list[Row]:
    """The rows of this benchmark."""
    rows = []
    for world, steps, every, cases in (
        (PAPER, 100, 50, (PAPER.tracers, FOLLOWED, None)),
        (SMALL, 500, 2, (SMALL.tracers, None)),
    ):
        name = f"flow_lenia {world.size}x{world.size}"
        substrate, portable = FlowLenia(world), FlowLenia(world, kernel="jax")
        parameters, seeds = _batch(substrate)
        began = time.perf_counter()
        state = substrate.start(parameters, seeds)
        rows.append(Row(f"{name}: first start, with compiling", time.perf_counter() - began, "s"))
        state = substrate.advance(parameters, state, seeds, start=0, steps=WARM_UP)
        ffts = _ffts(world.size, len(seeds), steps)
        rows.append(Row(f"{name}: 3 + 9 real FFTs alone", ffts * 1e3, "ms"))

        for tracers in cases:
            case = f"{name}, " + (f"{tracers} tracers" if tracers else "3x3 walls")
            measure = partial(_step, state=state, tracers=tracers, steps=steps, every=every)
            seconds, compiling = measure(substrate)
            rows.append(Row(f"{case}: step ({substrate.kernel})", seconds * 1e3, "ms"))
            if world is PAPER and tracers:
                rows.append(Row(f"{case}: step / FFTs", seconds / ffts, "x", 2.5, "at most"))
            if tracers == PAPER.tracers:
                speed_up = _literal(world, state) / seconds
                rows.append(Row(f"{case}: literal oracle / step", speed_up, "x"))
            if substrate.kernel == "numba":
                baseline, compiling = measure(portable)
                rows.append(Row(f"{case}: step (jax)", baseline * 1e3, "ms"))
                rows.append(Row(f"{case}: jax / numba", baseline / seconds, "x", 2))
            rows.append(Row(f"{case}: compiling (jax)", compiling, "s"))
        rows += _walls(name, substrate, state, steps)
        if world is PAPER:
            rows += _beside_cax(name, substrate, state, steps)
    return rows
