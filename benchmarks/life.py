"""The rule sweep at the paper's settings, beside JAX, the literal oracle and CAX's Life."""

import os
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import peers
from benchmarks.timing import Row, clock, side_by_side, timed
from mspd import backend
from mspd.metric.estimator_settings import CategoricalMetric
from mspd.substrates.life import notation
from mspd.substrates.life.world import LifeWorld
from mspd.substrates.simulator import Simulator
from tests.metric.one_world import mspd_and_amplitude
from tests.oracles import life as oracle

METRIC = CategoricalMetric(start=512, stop=2048, window=64, stride=16)
BOARDS = 8
BATCH = 8
"""Rules simulated in one call."""
CODES = np.random.default_rng(0).integers(notation.RULES, size=96)
PEER_STEPS = 256
ORACLE_WINDOWS = 4
"""The oracle's time does not vary with the window, so it is scaled up from this many."""


def _sweep(substrate: Simulator[Any], codes: np.ndarray) -> tuple[float, float]:
    """Score the rules as a sweep does. Returns the seconds a rule of simulating and of scoring."""
    estimator, simulating, scoring = METRIC.build(), 0.0, 0.0
    for first in range(0, len(codes), BATCH):
        began = clock()
        parameters = notation.to_parameters(np.repeat(codes[first : first + BATCH], BOARDS))
        seeds = np.arange(len(parameters), dtype=np.uint32) % BOARDS
        state = substrate.start(parameters, seeds)
        _, boards = substrate.record(parameters, state, seeds, start=0, frames=METRIC.stop, every=1)
        simulated = clock()
        for observations, seed in zip(boards, seeds, strict=True):
            mspd_and_amplitude(estimator, observations, int(seed), 1)
        simulating += simulated - began
        scoring += clock() - simulated
    return simulating / len(codes), scoring / len(codes)


def _path(kernel: backend.Kernel, codes: np.ndarray) -> tuple[float, float, float]:
    """Seconds a rule of simulating and of scoring, and seconds of compilation."""
    with patch.dict(os.environ, MSPD_KERNEL=kernel):
        sweep = partial(_sweep, LifeWorld().build())
        _, compiling = timed(partial(sweep, codes[:1]), repeats=1)
        return *min((sweep(codes) for _ in range(2)), key=sum), compiling


def _oracle() -> float:
    """Seconds a rule, from one board."""
    world = LifeWorld().build()
    board = world.start(notation.to_parameters(CODES[:1]), np.zeros(1, np.uint32))["board"][0]
    began = clock()
    boards = oracle.run(board, CODES[0], METRIC.stop)
    simulated = clock()
    for k in range(ORACLE_WINDOWS):
        oracle.window_terms(boards, METRIC, 0, k)
    scoring = (clock() - simulated) * METRIC.windows / ORACLE_WINDOWS
    return BOARDS * (simulated - began + scoring)


def _beside_cax() -> list[Row]:
    """Conway's rule on the boards of a sweep, which both must bring to the same cells."""
    substrate, seeds = LifeWorld().build(), np.arange(BOARDS, dtype=np.uint32)
    parameters = notation.to_parameters(np.full(BOARDS, notation.parse("B3/S23")))
    state = substrate.start(parameters, seeds)
    ours = partial(substrate.record, parameters, state, seeds, start=0, frames=PEER_STEPS, every=1)
    theirs = peers.life("B3/S23", state["board"], steps=PEER_STEPS)
    np.testing.assert_array_equal(ours()[0]["board"], theirs()[..., 0])
    own, peer = (1e6 * t / (BOARDS * PEER_STEPS) for t in side_by_side(ours, theirs, repeats=3))
    return [
        Row("life 64x64: step, recorded", own, "µs"),
        Row("life 64x64: step in CAX, not recorded", peer, "µs"),
        Row("life 64x64: CAX / ours", peer / own, "x"),
    ]


def run() -> list[Row]:
    """The rows of this benchmark."""
    kernel, on_cpu = backend.kernel(), backend.platform() == "cpu"
    # JAX's time does not depend on the rule, and one rule takes it most of a second on a CPU.
    few = CODES[: 1 if on_cpu else BATCH]
    simulating, scoring, compiling = _path(kernel, CODES if kernel == "numba" else few)
    seconds, literal = simulating + scoring, _oracle()
    rows = [
        Row("life sweep", 1 / seconds, "rules/s", target=10),
        Row("life sweep, all 2^18 rules", notation.RULES * seconds / 3600, "h"),
        Row("life sweep, simulating", 1e3 * simulating, "ms/rule"),
        Row("life sweep, scoring", 1e3 * scoring, "ms/rule"),
        Row("life sweep, scoring / simulating", scoring / simulating, "x", 3, "at most"),
        Row("life sweep, compilation", compiling, "s"),
        Row("life sweep, literal oracle", 1 / literal, "rules/s"),
        Row("life sweep, speed-up over the oracle", literal / seconds, "x"),
    ]
    if kernel == "numba":
        jax_simulating, jax_scoring, jax_compiling = _path("jax", few)
        rows += [
            Row("life sweep in JAX", 1 / (jax_simulating + jax_scoring), "rules/s"),
            Row("life sweep in JAX, compilation", jax_compiling, "s"),
            Row("life simulating, speed-up over JAX", jax_simulating / simulating, "x", target=2),
            Row("life scoring, speed-up over JAX", jax_scoring / scoring, "x", target=2),
        ]
    return rows + _beside_cax()
