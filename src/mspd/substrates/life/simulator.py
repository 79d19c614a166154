"""Life-like automata behind the substrate contract.

The state is {"board": (row, column) uint8} of zeros and ones. An observation is that board as
(row, byte) uint8, packed as by `np.packbits(board, axis=-1, bitorder="little")`. While it steps, a
board is (row, word), with column c in bit c % width of word c // width.
"""

import math
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from mspd.errors import MspdError
from mspd.seeds import generator
from mspd.substrates import run_lengths
from mspd.substrates.base import State
from mspd.substrates.life import notation
from mspd.substrates.life.logic import add, successor
from mspd.substrates.life.world import LifeWorld
from mspd.substrates.simulator import Simulator, batched


def _pack(board: np.ndarray) -> np.ndarray:
    """(..., column) cells as (..., byte), with the first column in the lowest bit."""
    return np.packbits(board, axis=-1, bitorder="little")


def _unpack(cells: jax.Array) -> State:
    """The state that holds a (row, word) board."""
    return {"board": jnp.unpackbits(cells.view(jnp.uint8), axis=-1, bitorder="little")}


def _next(rule: jax.Array, cells: jax.Array) -> jax.Array:
    """A (row, word) board after one more step."""
    padded, top = jnp.concatenate([cells[-1:], cells, cells[:1]]), 8 * cells.dtype.itemsize - 1
    west = padded << 1 | jnp.roll(padded, 1, axis=1) >> top
    east = padded >> 1 | jnp.roll(padded, -1, axis=1) << top
    low, high = add(west, padded, east)
    rows_of_block = [(low[i : i + len(cells)], high[i : i + len(cells)]) for i in range(3)]
    return successor(rule, cells, *rows_of_block)


class Life(Simulator[LifeWorld]):
    """Simulates Life-like automata. Only the initial board is random."""

    state_dims: ClassVar[dict[str, tuple[str, ...]]] = {"board": ("row", "column")}
    observation_dims = ("row", "byte")
    has_numba_kernel = True

    def decode(self, parameters: jax.Array) -> jax.Array:
        """The rule's 18 bits, each spread over the widest word that divides a row."""
        return -(parameters != 0).astype(f"uint{math.gcd(self.world.size, 32)}")

    def init(self, rule: jax.Array, key: jax.Array) -> State:
        """The world's pattern, or else a random board whose density is drawn from its range."""
        if self.world.pattern is not None:
            cells = run_lengths.centred(self.world.pattern, 1, self.world.size)
            return {"board": jnp.asarray(cells)}
        density_key, cell_key = jax.random.split(key)
        lowest, highest = self.world.density
        density = jax.random.uniform(density_key, minval=lowest, maxval=highest)
        alive = jax.random.bernoulli(cell_key, density, (self.world.size,) * 2)
        return {"board": alive.astype(jnp.uint8)}

    def step(self, rule: jax.Array, state: State, key: jax.Array) -> State:
        return _unpack(_next(rule, self.observe(state).view(rule.dtype)))

    def observe(self, state: State) -> jax.Array:
        """The board packed as (row, byte)."""
        return jnp.packbits(state["board"], axis=-1, bitorder="little")

    def draw(self, state: State) -> jax.Array:
        """The (row, column, 3) image: live cells white on black."""
        return jnp.repeat(state["board"][..., None], 3, axis=-1).astype(jnp.float32)

    def step_batch(
        self, parameters: Any, state: State, seeds: Any, start: int, frames: int, every: int
    ) -> tuple[State, Any]:
        """The last boards, and the packed (world, frame, row, byte) boards on the way."""
        return self._run(parameters, state, frames, every, blocks=1)

    def ended_batch(self, state: State) -> np.ndarray:
        """No world ever fails. A dead board is valid, and the activity filter scores it 0."""
        return np.zeros(len(state["board"]), bool)

    def check_state(self, state: State) -> None:
        if state["board"].max() > 1:
            raise MspdError("initial's 'board' must hold only 0 and 1")

    def perturb(self, state: State, seeds: np.ndarray, amount: float) -> State:
        """Flip max(1, round(`amount` × sites)) distinct sites of each board (B.12)."""
        self.world.check_perturbation(amount)
        sites = self.world.carriers
        flips = max(1, round(amount * sites))
        boards = np.array(state["board"])
        for board, seed in zip(boards, seeds, strict=True):
            board.flat[generator(seed, "flips").choice(sites, flips, replace=False)] ^= 1
        return {"board": boards}

    def disrupt(self, state: State, seeds: np.ndarray, blocks: int) -> State:
        """Kill the cells that the walls stand on."""
        return {"board": state["board"] & self.world.open_cells(blocks)}

    def confine_batch(
        self, parameters: Any, state: State, seeds: Any, start: int, steps: int, blocks: int
    ) -> State:
        """Run with the walls held dead, so that no region can affect another."""
        return self._run(parameters, state, 1, steps, blocks)[0]

    def _run(
        self, parameters: np.ndarray, state: State, frames: int, every: int, blocks: int
    ) -> tuple[State, Any]:
        """Step a batch within `blocks` × `blocks` walled regions. 1 means no walls."""
        worlds = len(notation.to_codes(parameters))  # which refuses anything but bits
        self.check_shapes(state, worlds, row=self.world.size, column=self.world.size)
        free = _pack(self.world.open_cells(blocks))
        if self.kernel == "jax":
            return self._evolve(parameters, state, free, every, frames)
        from mspd.substrates.life.step_numba import run

        boards = _pack(state["board"])
        packed = run(parameters, boards, free, frames=frames, every=every)
        last = packed[:, -1] if frames else boards
        return {"board": np.unpackbits(last, axis=-1, bitorder="little")}, packed

    @batched(2, static=1)
    def _evolve(self, parameters: Any, state: State, free: Any, every: Any, frames: int) -> Any:
        """`_run` in JAX. Cells outside the packed mask `free` stay dead."""
        rule = self.decode(parameters)
        keep = free.view(rule.dtype)

        def frame(cells: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
            cells = jax.lax.fori_loop(0, every, lambda _, cells: keep & _next(rule, cells), cells)
            return cells, cells.view(jnp.uint8)

        last, seen = jax.lax.scan(frame, self.observe(state).view(rule.dtype), length=frames)
        return _unpack(last), seen
