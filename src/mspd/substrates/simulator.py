"""Run a substrate on batches of worlds. The rest of the library sees a substrate only in this form.

The methods take and return NumPy arrays whose first axis is the world: `parameters` is (world,
parameter) float32, `seeds` is (world,) uint32, and a state is a flat dict of such arrays. A
built-in substrate with compiled CPU code subclasses `Simulator`, and overrides some of them.

Randomness is a function of (seed, purpose, step, carrier). A state, a seed and a step number
therefore resume a run bit for bit, however it is cut into calls or batched with others.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from operator import itemgetter
from typing import Any

import numpy as np

from mspd import backend
from mspd.errors import MspdError
from mspd.substrates.base import State, Substrate, W
from mspd.substrates.lazy import jax, jnp

_INIT, _STEP = 0, 1
_RECORDED_BYTES = 1 << 28
"""The most bytes of observations that one call of a compiled rollout holds on the device."""


def init_key(seed: jax.Array) -> jax.Array:
    """The key of the initial state."""
    return jax.random.fold_in(jax.random.key(seed), _INIT)


def step_key(seed: jax.Array, step: jax.Array) -> jax.Array:
    """The key of the transition from `step` to `step + 1`."""
    return jax.random.fold_in(jax.random.fold_in(jax.random.key(seed), _STEP), step)


def simulator_of(substrate: type[Substrate[W]], world: W) -> Simulator[W]:
    """An instance of a substrate's class that has the methods of `Simulator` as well."""
    if issubclass(substrate, Simulator):
        return substrate(world)
    return type(substrate.__name__, (substrate, Simulator), {})(world)


class Simulator(Substrate[W]):
    """A substrate, with the methods that start, run and draw many worlds at once."""

    @cached_property
    def worlds_per_call(self) -> int:
        """How many worlds one compiled call steps together: many on a GPU, and one on a CPU."""
        return 1 if backend.platform() == "cpu" else self.world.lanes

    @property
    def kernel(self) -> backend.Kernel:
        """Which implementation steps the worlds: JAX, or compiled CPU code."""
        return "jax"

    @property
    def _simulator(self) -> Simulator[W]:
        return self

    def defines(self, method: str) -> bool:
        """Whether the substrate has a version of its own of the named method."""
        return getattr(type(self), method) is not getattr(Substrate, method)

    def has_walls(self) -> bool:
        """Whether C5's constraint stands for some steps, rather than acting at one instant."""
        return self.defines("confine") or self.defines("confined_step")

    def start(self, parameters: np.ndarray, seeds: np.ndarray) -> State:
        """The states at step 0."""
        return self.in_batches(self._compiled_init, (parameters, seeds))

    def record(
        self,
        parameters: np.ndarray,
        state: State,
        seeds: np.ndarray,
        *,
        start: int,
        frames: int,
        every: int,
    ) -> tuple[State, np.ndarray]:
        """Take `frames` × `every` steps from step `start`, leaving `state` as it was.

        Returns the last states, and the (world, frame, ...) observations after each `every` steps.
        """

        def run(state: State, first: int, count: int) -> tuple[State, np.ndarray]:
            begin = start + first * every
            # XLA removes a loop of one frame and then fuses, and so rounds, the step differently.
            # The loop therefore has at least two frames, of which a spare one takes no step.
            shared = (begin, begin + count * every, every, max(count, 2))
            state, seen = self.in_batches(self._compiled_run, (parameters, state, seeds), *shared)
            return state, seen[:, :count]

        if frames <= 1:
            return run(state, 0, frames)
        # A long recording is made in pieces, so that the device's memory does not limit its length.
        frame = jax.eval_shape(self.observe, jax.tree.map(itemgetter(0), state))
        frame_bytes = self.worlds_per_call * frame.size * frame.dtype.itemsize
        piece = max(1, _RECORDED_BYTES // max(1, frame_bytes))
        if frames <= piece:
            return run(state, 0, frames)
        seen = np.empty((len(seeds), frames, *frame.shape), frame.dtype)
        for first in range(0, frames, piece):
            state, seen[:, first : first + piece] = run(state, first, min(piece, frames - first))
        return state, seen

    def repeat_confined_step(
        self,
        parameters: np.ndarray,
        state: State,
        seeds: np.ndarray,
        *,
        start: int,
        steps: int,
        blocks: int,
    ) -> State:
        """The default of `confine`. Without a `confined_step`, the worlds run freely."""
        if not self.defines("confined_step"):
            return self.advance(parameters, state, seeds, start=start, steps=steps)
        own = (parameters, state, seeds)
        return self.in_batches(self._compiled_confined_run, own, start, steps, blocks)

    def render(self, state: State) -> np.ndarray:
        """(world, row, column, 3) uint8 images."""
        images = self.in_batches(self._compiled_draw, (state,))
        return np.round(np.nan_to_num(images).clip(0, 1) * 255).astype(np.uint8)

    def thin(self, state: State, carriers: np.ndarray) -> State:
        """Keep only the (world, n) listed carriers; n may be 0. Needs `passive_carriers`."""
        raise MspdError(f"{self.world.title} has passive_carriers, but defines no `thin`")

    def compile(
        self, function: Callable[..., Any], batched: int, static: int = 0, *, world_axes: Any = 0
    ) -> Any:
        """Jit a function of one world for `in_batches`.

        Its first `batched` arguments belong to the world. All worlds share the others, of which the
        last `static` are compile-time constants.

        `world_axes` says along which axis the device stacks the worlds' results, as the `out_axes`
        of `jax.vmap` does. Give 1 for a result that `jax.lax.scan` stacks in time, of which the
        device would otherwise make a transposed copy. The caller gets the world first either way.
        """

        def batch(constants: tuple[Any, ...], *arguments: Any) -> Any:
            own, shared = arguments[:batched], arguments[batched:]

            def one(*own: Any) -> Any:
                return function(*own, *shared, *constants)

            if self.worlds_per_call > 1:
                return jax.vmap(one, out_axes=world_axes)(*own)
            # Without vmap, conditions and loops stay branches rather than masks.
            return jax.tree.map(lambda x: x[None], one(*jax.tree.map(lambda x: x[0], own)))

        batch.__name__ = getattr(function, "__name__", "batch")  # as profilers will show it
        jitted = jax.jit(batch, static_argnums=0)

        def call(*arguments: Any) -> Any:
            cut = len(arguments) - static
            result = jax.device_get(jitted(arguments[cut:], *arguments[:cut]))
            if self.worlds_per_call == 1:
                return result
            axes = jax.tree.broadcast(world_axes, result)
            return jax.tree.map(lambda x, axis: np.moveaxis(x, axis, 0), result, axes)

        return call

    def in_batches(self, compiled: Callable[..., Any], own: tuple[Any, ...], *shared: Any) -> Any:
        """Call a compiled function on `worlds_per_call` worlds at a time, padding the last batch.

        Every call thus has one shape and runs one program, which keeps replays exact on a GPU.
        """
        worlds, size = len(jax.tree.leaves(own)[0]), self.worlds_per_call
        result = None
        for first in range(0, worlds, size):
            rows = np.minimum(np.arange(first, first + size), worlds - 1)
            part = compiled(*jax.tree.map(partial(np.take, indices=rows, axis=0), own), *shared)
            if result is None:
                result = jax.tree.map(lambda x: np.empty((worlds, *x.shape[1:]), x.dtype), part)
            for whole, batch in zip(jax.tree.leaves(result), jax.tree.leaves(part), strict=True):
                whole[first : first + size] = batch[: worlds - first]
        return result

    @cached_property
    def _compiled_init(self) -> Any:
        def init(parameters: jax.Array, seed: jax.Array) -> State:
            return self.init(self.decode(parameters), init_key(seed))

        return self.compile(init, 2)

    @cached_property
    def _compiled_run(self) -> Any:
        def run(
            parameters: jax.Array,
            state: State,
            seed: jax.Array,
            start: jax.Array,
            stop: jax.Array,
            every: jax.Array,
            frames: int,
        ) -> tuple[State, jax.Array]:
            rule = self.decode(parameters)

            def step(time: jax.Array, state: State) -> State:
                return self.step(rule, state, step_key(seed, time))

            def frame(state: State, index: jax.Array) -> tuple[State, jax.Array]:
                first = start + index * every
                state = jax.lax.fori_loop(first, jnp.minimum(first + every, stop), step, state)
                return state, self.observe(state)

            return jax.lax.scan(frame, state, jnp.arange(frames))

        return self.compile(run, 3, static=1, world_axes=(0, 1))

    @cached_property
    def _compiled_confined_run(self) -> Any:
        def confined_run(
            parameters: jax.Array,
            state: State,
            seed: jax.Array,
            start: jax.Array,
            steps: jax.Array,
            blocks: int,
        ) -> State:
            rule = self.decode(parameters)

            def step(time: jax.Array, state: State) -> State:
                return self.confined_step(rule, state, step_key(seed, time), blocks)

            return jax.lax.fori_loop(start, start + steps, step, state)

        return self.compile(confined_run, 3, static=1)

    @cached_property
    def _compiled_draw(self) -> Any:
        return self.compile(self.draw, 1)
