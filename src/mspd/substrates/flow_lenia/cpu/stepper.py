"""The loop over steps, and the packing of one world's state into compiled code's arrays."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from mspd.kernels.jit import cached
from mspd.kernels.vectors import aligned_copy, aligned_zeros, pointer
from mspd.parallel import thread_count
from mspd.substrates.base import State
from mspd.substrates.flow_lenia import draws, rule
from mspd.substrates.flow_lenia.cpu import hartley
from mspd.substrates.flow_lenia.cpu.growth import Fields, Scratch, affinity
from mspd.substrates.flow_lenia.cpu.simd import ROW, VECTOR
from mspd.substrates.flow_lenia.cpu.tracers import advect
from mspd.substrates.flow_lenia.cpu.transport import Constants, project, transport
from mspd.substrates.flow_lenia.draws import Mutation
from mspd.substrates.flow_lenia.layout import Layout


@cached(allocates=False, uses="../**/*.py")
def _steps(constants: Constants, convolution: Any, arrays: Any, events: Any, log: Any) -> None:
    """Take a step for each event. Step t reads half t mod 2 of A and P, and fills the other."""
    A, P, scratch, tracers = arrays
    salts, (happens, corners, increments) = events
    frames, done, every = log
    for t in range(len(salts)):
        read, written = (done + t) & 1, (done + t + 1) & 1
        event = Mutation(happens[t], corners[t], increments[t])
        for tile in range(A.shape[1]):
            old = Fields(A[read, tile], P[read, tile])
            new = Fields(A[written, tile], P[written, tile])
            affinity(convolution, old, scratch)
            transport(constants, tile, event, old, new, scratch)
            if constants.walled:
                project(old.A, new.A, pointer(scratch.strips, (0, 0, 0)))
        advect(constants, salts[t], A[written, 0], scratch.F, tracers)
        if (done + t + 1) % every == 0:
            frame, positions = frames[(done + t) // every], tracers[1]
            for i in range(len(frame)):
                frame[i, 0], frame[i, 1] = positions[0, i], positions[1, i]


def _widen(x: np.ndarray, fill: float = 0) -> np.ndarray:
    """Round the last axis up to whole vectors."""
    ends = [(0, 0)] * (x.ndim - 1) + [(0, -x.shape[-1] % VECTOR)]
    return np.pad(x, ends, constant_values=fill)


class Stepper:
    """Runs one world at a time in Numba, free or within the walls of its `layout`."""

    def __init__(self, layout: Layout) -> None:
        world, tiles = layout.world, layout.tiles
        self.layout, self.world = layout, world
        self.strips = -(-layout.period // VECTOR)
        self.transforms = hartley.cheapest(layout.period, layout.side, spare=self.strips * VECTOR)
        # Each thread's run stops at every frame that it keeps, and goes on under the same rule.
        self._convolution = lru_cache(maxsize=2 * thread_count())(self._convolve)
        odds = _widen(tiles.odds).reshape(*tiles.odds.shape[:3], -1, VECTOR)
        places = np.stack([tiles.rows, tiles.columns], axis=1)
        self.constants = Constants(
            dt=np.float32(world.dt),
            sigma=np.float32(world.sigma),
            jitter=np.float32(world.tracer_jitter * world.sigma),
            flow_limit=np.float32(world.flow_limit),
            mutation_size=world.mutation_size,
            period=layout.period,
            donor=layout.donor,
            walled=layout.walls is not None,
            limits=aligned_copy(_widen(layout.limits)),
            odds=aligned_copy(odds.transpose(0, 2, 3, 1, 4)),
            places=aligned_copy(_widen(np.where(places < world.size, places, -1), -1)),
        )

    def start(self, parameters: np.ndarray, salt: np.ndarray) -> State:
        """The initial state: draw the patches, take one step, then scatter the tracers."""
        species = rule.species_fields(parameters, self.world.species)
        A, P = draws.patches(self.world, salt, species)
        ids = np.arange(self.world.tracers, dtype=np.int32)
        state = {"A": A, "P": P, "position": np.zeros((0, 2), np.float32), "id": ids[:0]}
        state, _ = self.run(parameters, state, [salt[None]], frames=1, every=1)
        return state | {"position": draws.scatter(self.world, salt, state["A"]), "id": ids}

    def run(
        self, parameters: np.ndarray, state: State, salts: Iterable[Any], frames: int, every: int
    ) -> tuple[State, np.ndarray]:
        """Take `frames` × `every` steps, whose (step, 2) salts come in chunks of any length.

        Returns:
            The last state, and the (frame, tracer, axis) positions after each `every` steps.
        """
        layout, layers, count = self.layout, len(state["P"]), len(state["id"])
        plane = (layout.side + 2, self.constants.limits.shape[1] + 2 * VECTOR)
        inside = (..., slice(1, 1 + layout.side), slice(VECTOR, VECTOR + layout.side))
        A, P = (aligned_zeros(2, layout.blocks**2, depth, *plane) for depth in (3, layers))
        A[0][inside], P[0][inside] = layout.split(state["A"]), layout.split(state["P"])
        rows = self.strips * VECTOR + 1
        scratch = Scratch(
            B=aligned_zeros(4, *plane),
            F=aligned_zeros(6, *plane),
            sent=aligned_zeros(4, 3, 6, plane[1]),
            strips=aligned_zeros(4, rows, ROW),
            turned=aligned_zeros(4 * self.strips, rows, ROW),
        )
        ids, positions = np.array(state["id"], np.int32), aligned_copy(state["position"].T)
        tracers = (ids, positions, aligned_zeros(5, count), np.zeros(count, np.uint32))
        arrays = (A, P, scratch, tracers)
        log = np.empty((frames, count, 2), np.float32)
        if every == 0:
            log[:] = state["position"]

        convolution, done = self._convolution(parameters.astype(np.float32).tobytes()), 0
        for chunk in salts:
            event = draws.mutation(self.world, chunk)
            if "age" in state:
                event = draws.with_marks(event, state["age"] + done + np.arange(len(chunk)), layers)
            _steps(self.constants, convolution, arrays, (chunk, event), (log, done, every))
            done += len(chunk)
        A, P = (layout.join(x[done & 1][inside]) for x in (A, P))
        aged = {"age": state["age"] + np.int32(done)} if "age" in state else {}
        return {"A": A, "P": P, "position": positions.T, "id": ids} | aged, log

    def _convolve(self, parameters: bytes) -> tuple[Any, np.ndarray, np.ndarray]:
        """The transforms, spectra and growth curves that `affinity` needs for one rule."""
        decoded = rule.decode(np.frombuffer(parameters, np.float32))
        period = self.layout.period
        spectra = _widen(rule.spectra(decoded, period)).reshape(3, 3, period, -1, VECTOR)
        spectra = spectra.transpose(3, 1, 2, 0, 4).reshape(-1, period, ROW)
        bells = np.stack([decoded.m, math.sqrt(0.5 / math.log(2)) / decoded.s])
        return self.transforms, aligned_copy(spectra), bells
