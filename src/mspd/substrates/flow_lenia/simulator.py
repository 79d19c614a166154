"""Flow-Lenia behind the substrate contract."""

from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mspd.errors import MspdError
from mspd.substrates.base import State, Substrate, step_key
from mspd.substrates.flow_lenia import fields, tracers
from mspd.substrates.flow_lenia.events import draw_event
from mspd.substrates.flow_lenia.layout import Layout, Tiles
from mspd.substrates.flow_lenia.rule import CHANNELS, KERNELS, Rule, decode, spectra
from mspd.substrates.flow_lenia.settings import FlowLeniaWorld
from mspd.substrates.flow_lenia.stages import apart

EXTINCTION = 1e-3
"""A world has died out when its mass is below this fraction of one average initial patch."""


class Decoded(NamedTuple):
    rule: Rule
    spectra: jax.Array


def _decode(layout: Layout, parameters: jax.Array) -> Decoded:
    rule = apart(lambda: decode(parameters))
    return Decoded(rule, apart(lambda: spectra(rule, layout.period)))


class FlowLenia(Substrate[FlowLeniaWorld]):
    state_dims: ClassVar[dict[str, tuple[str, ...]]] = {
        "A": ("channel", "row", "column"),
        "P": ("kernel", "row", "column"),
        "position": ("carrier", "axis"),
        "id": ("carrier",),
    }

    def __init__(self, world: FlowLeniaWorld) -> None:
        super().__init__(world)
        self.layout = Layout(world)

    def decode(self, parameters: jax.Array) -> Decoded:
        return _decode(self.layout, parameters)

    def init(self, rule: Decoded, key: jax.Array) -> State:
        """Patches, of which the later cover the earlier; one step; then the tracers."""
        world, side = self.world, self.world.patch_size
        keys = jax.random.split(key, 5)
        corners = jax.random.randint(keys[0], (world.patches, 2), 0, world.size - side + 1)
        mass = jax.random.uniform(keys[1], (world.patches, CHANNELS, side, side), jnp.float32)
        inner = jax.random.uniform(keys[2], (world.patches, KERNELS, 1, 1), jnp.float32)
        patches = jnp.concatenate([mass, jnp.tile(inner, (1, 1, side, side))], axis=1)
        grid = jax.lax.fori_loop(
            0,
            world.patches,
            lambda i, grid: jax.lax.dynamic_update_slice(grid, patches[i], (0, *corners[i])),
            jnp.zeros((CHANNELS + KERNELS, world.size, world.size), jnp.float32),
        )
        state = {"A": grid[:CHANNELS], "P": grid[CHANNELS:], "id": jnp.zeros(0, jnp.int32)}
        state = self.step(rule, state, keys[3])
        position = tracers.scatter(world, state["A"], keys[4])
        return state | {"position": position, "id": jnp.arange(world.tracers, dtype=jnp.int32)}

    def step(self, rule: Decoded, state: State, key: jax.Array) -> State:
        event = draw_event(self.world, key)
        tile = Tiles(*(x[0] for x in self.layout.tiles))
        A, P, F = fields.step(self.layout, *rule, event, tile, state["A"], state["P"])
        state = state | {"A": A, "P": P}
        if len(state["id"]):
            draws = tracers.noise(event.salt, state["id"])
            state["position"] = tracers.advect(self.world, A, F, state["position"], draws)
        return state

    def observe(self, state: State) -> jax.Array:
        return state["position"]

    def draw(self, state: State) -> jax.Array:
        return jnp.clip(state["A"].sum(axis=0) * state["P"][:3], 0, 1).transpose(1, 2, 0)

    def failed(self, state: State) -> np.ndarray:
        finite = [np.isfinite(x).all(axis=tuple(range(1, x.ndim))) for x in state.values()]
        floor = EXTINCTION * CHANNELS * self.world.patch_size**2 / 2
        return ~np.logical_and.reduce([*finite, state["A"].sum(axis=(1, 2, 3)) >= floor])

    def thin(self, state: State, carriers: np.ndarray) -> State:
        """`carriers` index the tracers that the state holds now."""
        index, held = np.asarray(carriers, np.intp), state["id"].shape[1]
        if index.size and not 0 <= index.min() <= index.max() < held:
            raise MspdError(f"cannot keep tracers {index.min()} to {index.max()} out of {held}")
        return state | {
            "position": np.take_along_axis(state["position"], index[..., None], axis=1),
            "id": np.take_along_axis(state["id"], index, axis=1),
        }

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
        """Step each block as a world of its own that keeps its mass. Takes no tracers."""
        if state["id"].shape[1]:
            raise MspdError("Flow-Lenia's walls take no tracers: thin the state to 0 carriers")
        try:
            self.world.check_blocks(blocks)
        except ValueError as error:
            raise MspdError(f"blocks: {error}") from None
        return self.in_lanes(self._confine, (parameters, state, seeds), start, steps, blocks)

    def _walled(
        self,
        parameters: jax.Array,
        state: State,
        seed: jax.Array,
        start: jax.Array,
        steps: jax.Array,
        blocks: int,
    ) -> State:
        layout = Layout(self.world, blocks)
        rule = _decode(layout, parameters)

        def step(t: jax.Array, tiles: Any) -> Any:
            event = draw_event(self.world, step_key(seed, t))
            return jax.vmap(partial(fields.step, layout, *rule, event))(layout.tiles, *tiles)[:2]

        tiles = layout.split(state["A"]), layout.split(state["P"])
        A, P = jax.lax.fori_loop(start, start + steps, step, tiles)
        return state | {"A": layout.join(A), "P": layout.join(P)}

    @cached_property
    def _confine(self) -> Any:
        return self.compile(self._walled, 3, static=1)
