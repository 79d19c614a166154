"""Life-like automata behind the substrate contract.

The state is {"board": (row, column) uint8} of zeros and ones. An observation is that board as
(row, byte) uint8, packed as by `np.packbits(board, axis=-1, bitorder="little")`. While it steps, a
board is (row, word), with column c in bit c % width of word c // width.
"""

import math
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from mspd import backend
from mspd.errors import MspdError
from mspd.seeds import generator
from mspd.substrates import run_lengths
from mspd.substrates.base import State
from mspd.substrates.life import notation
from mspd.substrates.life.logic import add, successor
from mspd.substrates.life.world import LifeWorld
from mspd.substrates.simulator import Simulator


def _pack(board: np.ndarray) -> np.ndarray:
    """(..., column) cells as (..., byte), with the first column in the lowest bit."""
    return np.packbits(board, axis=-1, bitorder="little")


def _evolve(
    parameters: jax.Array, board: jax.Array, free: jax.Array, every: Any, frames: int
) -> tuple[State, jax.Array]:
    """Return a board's last state, and the (frame, row, byte) board after each `every` steps.

    Cells outside the packed mask `free` stay dead.
    """
    rows, length = free.shape
    width = math.gcd(length, 4)
    word, top = jnp.dtype(f"uint{8 * width}"), 8 * width - 1
    rule = -(parameters != 0).astype(word)
    keep = free.view(word)

    def step(_: jax.Array, cells: jax.Array) -> jax.Array:
        """Return the board after one more step."""
        padded = jnp.concatenate([cells[-1:], cells, cells[:1]])
        west = padded << 1 | jnp.roll(padded, 1, axis=1) >> top
        east = padded >> 1 | jnp.roll(padded, -1, axis=1) << top
        low, high = add(west, padded, east)
        rows_of_block = [(low[i : i + rows], high[i : i + rows]) for i in range(3)]
        return keep & successor(rule, cells, *rows_of_block)

    def frame(cells: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        cells = jax.lax.fori_loop(0, every, step, cells)
        return cells, cells.view(jnp.uint8)

    first = jnp.packbits(board, axis=-1, bitorder="little").view(word)
    last, seen = jax.lax.scan(frame, first, length=frames)
    return {"board": jnp.unpackbits(last.view(jnp.uint8), axis=-1, bitorder="little")}, seen


class Life(Simulator[LifeWorld]):
    """Simulates Life-like automata. Only the initial board is random."""

    state_dims: ClassVar[dict[str, tuple[str, ...]]] = {"board": ("row", "column")}
    observation_dims = ("row", "byte")

    def __init__(self, world: LifeWorld) -> None:
        super().__init__(world)
        # A sweep starts every rule from the same few boards.
        self._initial_board = lru_cache(maxsize=64)(self._draw_initial_board)

    @property
    def kernel(self) -> backend.Kernel:
        """The implementation that steps the boards in this process."""
        return backend.kernel()

    def init(self, rule: jax.Array, key: jax.Array) -> State:
        """The world's pattern, or else a random board whose density is drawn from its range."""
        if self.world.pattern is not None:
            return {
                "board": jnp.asarray(run_lengths.centred(self.world.pattern, 1, self.world.size))
            }
        density_key, cell_key = jax.random.split(key)
        lowest, highest = self.world.density
        density = jax.random.uniform(density_key, minval=lowest, maxval=highest)
        alive = jax.random.bernoulli(cell_key, density, (self.world.size,) * 2)
        return {"board": alive.astype(jnp.uint8)}

    def step(self, rule: jax.Array, state: State, key: jax.Array) -> State:
        return _evolve(rule, state["board"], jnp.asarray(_pack(self._free(1))), 1, 1)[0]

    def observe(self, state: State) -> jax.Array:
        """The board packed as (row, byte)."""
        return jnp.packbits(state["board"], axis=-1, bitorder="little")

    def draw(self, state: State) -> jax.Array:
        """The (row, column, 3) image: live cells white on black."""
        return jnp.repeat(state["board"][..., None], 3, axis=-1).astype(jnp.float32)

    def start_batch(self, parameters: Any, seeds: Any) -> State:
        """The initial boards, which depend on the seeds alone."""
        if self.kernel == "jax":
            return super().start_batch(parameters, seeds)
        return {"board": np.stack([self._initial_board(int(seed)) for seed in seeds])}

    def _draw_initial_board(self, seed: int) -> np.ndarray:
        any_rule = np.zeros((1, self.world.parameters), np.float32)
        return np.asarray(super().start_batch(any_rule, np.array([seed], np.uint32))["board"])[0]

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
        return {"board": state["board"] & self._free(blocks)}

    def confine(
        self,
        parameters: np.ndarray,
        state: State,
        seeds: np.ndarray,
        *,
        start: int,
        steps: int,
        blocks: int,
    ) -> State:
        """Run with the walls held dead, so that no region can affect another."""
        return self.in_batches(self._run, (parameters, state), 1, steps, blocks)[0]

    def _free(self, blocks: int) -> np.ndarray:
        """Return a (row, column) mask that is 0 on the walls, and 1 elsewhere.

        The walls are the rows and columns ⌊i · size / blocks⌋. With one block there are none.
        """
        self.world.check_blocks(blocks)
        line = np.ones(self.world.size, np.uint8)
        if blocks > 1:
            line[np.arange(blocks) * self.world.size // blocks] = 0
        return np.outer(line, line)

    def _run(
        self, parameters: np.ndarray, state: State, frames: int, every: int, blocks: int
    ) -> tuple[State, Any]:
        """Step a batch within `blocks` × `blocks` walled regions. 1 means no walls."""
        expected = (len(notation.to_codes(parameters)), self.world.size, self.world.size)
        if state["board"].shape != expected:
            raise MspdError(f"boards must have shape {expected}, not {state['board'].shape}")
        free = _pack(self._free(blocks))
        if self.kernel == "jax":
            return self._evolve(parameters, state["board"], free, every, frames)
        from mspd.substrates.life.kernel import run

        boards = _pack(state["board"])
        packed = run(parameters, boards, free, frames=frames, every=every)
        last = packed[:, -1] if frames else boards
        return {"board": np.unpackbits(last, axis=-1, bitorder="little")}, packed

    @cached_property
    def _evolve(self) -> Any:
        return self.compile(_evolve, 2, static=1)
