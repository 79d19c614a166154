"""Flow-Lenia behind the substrate contract.

Its two kernels use the same random draws but round differently, so a run repeats bit for bit only
on the one that made it. In the stored state, the dimension `kernel` numbers the convolutions.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from operator import itemgetter
from typing import TYPE_CHECKING, Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from mspd import backend
from mspd.errors import MspdError
from mspd.substrates.apart import apart, apart_on_cpu
from mspd.substrates.base import State
from mspd.substrates.flow_lenia import draws, fields
from mspd.substrates.flow_lenia.fields import Decoded
from mspd.substrates.flow_lenia.layout import Layout, Tiles
from mspd.substrates.flow_lenia.rule import CHANNELS, CONVOLUTIONS, decode, species_fields, spectra
from mspd.substrates.flow_lenia.world import FlowLeniaWorld
from mspd.substrates.simulator import Simulator, batched, init_key, step_key

if TYPE_CHECKING:
    from mspd.substrates.flow_lenia.cpu.stepper import Stepper

KEY_BLOCK = 1024
"""Steps whose keys the Numba code receives at a time."""
EXTINCTION = 1e-3
"""A world has died out when its mass is below this fraction of one average initial patch."""


def _decode(layout: Layout, parameters: jax.Array) -> Decoded:
    species = apart(lambda: species_fields(parameters, layout.world.species))
    rule = apart(lambda: decode(parameters))
    return Decoded(rule, apart(lambda: spectra(rule, layout.period)), species)


def _mutation(world: FlowLeniaWorld, key: jax.Array) -> draws.Mutation:
    salt = apart(lambda: jax.random.key_data(key))
    return apart(lambda: draws.mutation(world, salt))


@backend.jit
def _key_block(seed: jax.Array, first: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The salts of the initial state and of the steps from `first`."""
    keys = jax.vmap(partial(step_key, seed))(first + jnp.arange(KEY_BLOCK))
    return jax.random.key_data(init_key(seed)), jax.random.key_data(keys)


@lru_cache(maxsize=64)
def _salt_block(seed: np.uint32, first: int) -> tuple[np.ndarray, np.ndarray]:
    """`_key_block` in NumPy. It is kept, since a run comes back to it after each pause."""
    return jax.tree.map(np.array, _key_block(seed, np.int32(first)))


def _salts(seed: np.uint32, start: int, steps: int) -> Iterator[np.ndarray]:
    for first in range(start - start % KEY_BLOCK, start + steps, KEY_BLOCK):
        yield _salt_block(seed, first)[1][max(0, start - first) : start + steps - first]


def _each(function: Callable[..., Any], parameters: Any, seeds: Any, *rest: Any) -> Any:
    """Call a NumPy function of one world on each world of a batch, and stack the results."""
    own = (np.asarray(parameters, np.float32), np.asarray(seeds, np.uint32), *rest)
    parts = [function(*jax.tree.map(itemgetter(i), own)) for i in range(len(seeds))]
    return jax.tree.map(lambda *x: np.stack(x), *parts)


class FlowLenia(Simulator[FlowLeniaWorld]):
    """The simulator. A state holds the mass A, the internal fields P, and the tracers."""

    state_dims: ClassVar[dict[str, tuple[str, ...]]] = {
        "A": ("channel", "row", "column"),
        "P": ("kernel", "row", "column"),
        "position": ("carrier", "axis"),
        "id": ("carrier",),
    }

    def __init__(self, world: FlowLeniaWorld, *, kernel: backend.Kernel | None = None) -> None:
        super().__init__(world)
        self.layout = Layout(world)
        self._kernel: backend.Kernel = (kernel or backend.kernel()) if world.reach == 1 else "jax"
        self._steppers: dict[int | None, Stepper] = {}

    @property
    def kernel(self) -> backend.Kernel:
        """The Numba code moves mass by one cell at most, so settings that reach further use JAX."""
        return self._kernel

    # One world, in JAX.

    def decode(self, parameters: jax.Array) -> Decoded:
        return _decode(self.layout, parameters)

    def init(self, rule: Decoded, key: jax.Array) -> State:
        """Draw the patches, take one step, and then scatter the tracers over the mass."""
        salt, ids = jax.random.key_data(key), jnp.arange(self.world.tracers, dtype=jnp.int32)
        A, P = apart(lambda: draws.patches(self.world, salt, rule.species))
        state = self.step(rule, {"A": A, "P": P, "id": ids[:0]}, key)
        return state | {"position": draws.scatter(self.world, salt, state["A"]), "id": ids}

    def step(self, rule: Decoded, state: State, key: jax.Array) -> State:
        """Move the fields, and then any tracers along the flow that moved them."""
        event = _mutation(self.world, key)
        tile = Tiles(*(x[0] for x in self.layout.tiles))
        A, P = state["A"], state["P"]
        if "age" in state:
            event = draws.with_marks(event, state["age"], len(P))
            state = state | {"age": state["age"] + 1}
        A, P, F = fields.step(self.layout, rule, event, tile, A, P)
        state = state | {"A": A, "P": P}
        if len(state["id"]):
            noise = apart_on_cpu(lambda: draws.tracer_noise(jax.random.key_data(key), state["id"]))
            state["position"] = fields.advect(self.world, A, F, state["position"], noise)
        return state

    def observe(self, state: State) -> jax.Array:
        return state["position"]

    def draw(self, state: State) -> jax.Array:
        """The total mass, tinted by the first three internal fields."""
        return jnp.clip(state["A"].sum(axis=0) * state["P"][:3], 0, 1).transpose(1, 2, 0)

    def extinct(self, state: State) -> jax.Array:
        """Whether the world has lost nearly all its mass."""
        return state["A"].sum() < EXTINCTION * CHANNELS * self.world.patch_size**2 / 2

    # One world, in NumPy.

    def mark(self, state: State, steps: int) -> State:
        """Add layers to P, as `draws.with_marks` describes, and their `age` in steps."""
        size = self.world.size
        marks = np.zeros((1 + math.ceil(steps / draws.MARK_BITS), size, size), np.float32)
        marks[0] = np.arange(size**2).reshape(size, size)
        return state | {"P": np.concatenate([state["P"][:CONVOLUTIONS], marks]), "age": np.int32(0)}

    def descent(self, state: State) -> State:
        marks = state["P"][CONVOLUTIONS:].astype(np.int32)
        anywhere = np.bitwise_or.reduce(marks[1:], axis=(1, 2))
        layer, bit = np.nonzero(anywhere[:, None] >> np.arange(draws.MARK_BITS) & 1)
        return {
            "origin": marks[0],
            "mutations": (marks[1 + layer] & 1 << bit[:, None, None] > 0).transpose(1, 2, 0),
            "mass": state["A"].sum(axis=0),
            "genome": state["P"][:CONVOLUTIONS].transpose(1, 2, 0),
        }

    # Many worlds.

    def start_batch(self, parameters: Any, seeds: Any) -> State:
        if self.kernel == "jax":
            return super().start_batch(parameters, seeds)

        def one(parameters: np.ndarray, seed: np.uint32) -> State:
            return self._stepper(None).start(parameters, _salt_block(seed, 0)[0])

        return _each(one, parameters, seeds)

    def step_batch(
        self, parameters: Any, state: State, seeds: Any, start: int, frames: int, every: int
    ) -> tuple[State, Any]:
        if self.kernel == "jax":
            return super().step_batch(parameters, state, seeds, start, frames, every)
        return self._in_numba(parameters, state, seeds, None, start, frames, every)

    def check_state(self, state: State) -> None:
        if state["A"].min() < 0:
            raise MspdError("initial's 'A' is mass, and must not be negative")
        if state["position"].min() < 0 or state["position"].max() > self.world.size:
            raise MspdError(f"initial's 'position' must lie between 0 and {self.world.size} cells")

    def thin(self, state: State, carriers: np.ndarray) -> State:
        """Keep the tracers at these (world, n) places in the state's current list of tracers."""
        index, held = np.asarray(carriers, np.intp), state["id"].shape[1]
        if index.size and not 0 <= index.min() <= index.max() < held:
            raise MspdError(f"cannot keep tracers {index.min()} to {index.max()} out of {held}")
        kept = np.arange(len(index))[:, None], index
        return state | {"position": state["position"][kept], "id": state["id"][kept]}

    def confine_batch(
        self, parameters: Any, state: State, seeds: Any, start: int, steps: int, blocks: int
    ) -> State:
        """Step each block as a world of its own that keeps its mass. Takes no tracers."""
        if state["id"].shape[1]:
            raise MspdError("Flow-Lenia's walls take no tracers: thin the state to 0 carriers")
        self.world.check_blocks(blocks)
        if self.kernel == "jax":
            return self._walled(parameters, state, seeds, start, steps, blocks)
        return self._in_numba(parameters, state, seeds, blocks, start, 1, steps)[0]

    @batched(3, static=1)
    def _walled(
        self, parameters: Any, state: State, seed: Any, start: Any, steps: Any, blocks: int
    ) -> State:
        """`confine_batch` in JAX."""
        layout = Layout(self.world, blocks)
        decoded = _decode(layout, parameters)

        def step(t: jax.Array, tiles: Any) -> Any:
            event = _mutation(self.world, step_key(seed, t))
            step_tile = partial(fields.step, layout, decoded, event)
            return jax.vmap(step_tile)(layout.tiles, *tiles)[:2]

        tiles = layout.split(state["A"]), layout.split(state["P"])
        A, P = jax.lax.fori_loop(start, start + steps, step, tiles)
        return state | {"A": layout.join(A), "P": layout.join(P)}

    def _stepper(self, walls: int | None) -> "Stepper":
        """The Numba stepper for a grid cut into `walls` × `walls` blocks, or for a free one."""
        if walls not in self._steppers:
            from mspd.substrates.flow_lenia.cpu.stepper import Stepper

            self._steppers[walls] = Stepper(Layout(self.world, walls))
        return self._steppers[walls]

    def _in_numba(
        self, parameters: Any, state: State, seeds: Any, walls: int | None, *span: int
    ) -> tuple[State, np.ndarray]:
        """`step_batch` in Numba, within any walls. `span` is its start, frames and every."""
        start, frames, every = map(int, span)
        if every < 0:
            raise MspdError(f"cannot take {every} steps")
        if (given := np.shape(parameters)[1]) != self.world.parameters:
            raise MspdError(f"Flow-Lenia takes {self.world.parameters} parameters, not {given}")
        layers = state["P"].shape[1] if "age" in state else CONVOLUTIONS
        sizes = {"channel": CHANNELS, "kernel": layers, "carrier": state["id"].shape[1], "axis": 2}
        self.check_shapes(state, len(seeds), row=self.world.size, column=self.world.size, **sizes)

        def run(parameters: np.ndarray, seed: np.uint32, state: State) -> tuple[State, np.ndarray]:
            salts = _salts(seed, start, frames * every)
            return self._stepper(walls).run(parameters, state, salts, frames, every)

        return _each(run, parameters, seeds, state)
