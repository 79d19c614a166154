"""Run a substrate on batches of worlds. The rest of the library sees a substrate only in this form.

The first axis of every array is the world: `parameters` is (world, parameter) float32, `seeds` is
(world,) uint32, and a state is a flat dict of such arrays. The methods whose names end in `_batch`
take exactly `worlds_per_call` worlds, and leave their results on the device. The others take any
number, and return NumPy arrays. A substrate with a Numba kernel overrides some of the former.

Randomness is a function of (seed, purpose, step, carrier). A state, a seed and a step number
therefore resume a run bit for bit, however it is cut into calls or batched with others.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, cached_property, partial, wraps
from operator import itemgetter
from types import MethodType
from typing import Any, ClassVar, Protocol, Self, TypeVar

import numpy as np

from mspd import backend
from mspd.errors import MspdError
from mspd.parallel import stop_if_abandoned
from mspd.substrates.base import State, Substrate
from mspd.substrates.lazy import jax, jnp

_INIT, _STEP = 0, 1
_COST_OF_A_BATCH, _MOST_LANES = 1 << 19, 1024
"""The `step_cost` of all lanes together at which a GPU is full, and the most lanes to choose."""
_COST_OF_A_CALL = 1 << 23
"""The `step_cost` of one world's steps in one call. A core then answers Ctrl-C within a second."""
_MOST_STEPS_ON_A_GPU = 2048
_MOST_FRAMES, _RECORDED_BYTES, _RECORDED_BYTES_OF_A_BATCH = 256, 1 << 22, 1 << 27
"""The most that one call of the compiled loop records: of one world, and of all together."""


class _Described(Protocol):
    """What a simulator reads of the `World` that built it."""

    @property
    def lanes(self) -> int | None: ...
    @property
    def step_cost(self) -> int: ...
    @property
    def carriers(self) -> int: ...
    @property
    def period(self) -> float | None: ...
    @property
    def lattice(self) -> tuple[int, ...] | None: ...
    def neutral(self) -> Self: ...


W = TypeVar("W", bound=_Described)


def init_key(seed: jax.Array) -> jax.Array:
    """The key of the initial state."""
    return jax.random.fold_in(backend.key(seed), _INIT)


def step_key(seed: jax.Array, step: jax.Array) -> jax.Array:
    """The key of the transition from `step` to `step + 1`."""
    return jax.random.fold_in(jax.random.fold_in(backend.key(seed), _STEP), step)


def padded(rows: slice, size: int) -> np.ndarray:
    """The numbers of a batch's rows, with the last one repeated until there are `size`."""
    return np.minimum(np.arange(rows.start, rows.start + size), rows.stop - 1)


def joined(parts: list[Any]) -> Any:
    """Join NumPy or JAX arrays of (world, frame, ...) along their frames."""
    return parts[0] if len(parts) == 1 else parts[0].__array_namespace__().concat(parts, axis=1)


def batched(own: int, static: int = 0) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Marks a method that is written in JAX for one world, and is called, compiled, on a batch.

    Its first `own` arguments belong to the world. All worlds share the others, of which the last
    `static` are compile-time constants.
    """

    def decorate(method: Callable[..., Any]) -> Callable[..., Any]:
        def batch(self: Simulator[Any], constants: tuple[Any, ...], *arguments: Any) -> Any:
            def one(*world: Any) -> Any:
                return method(self, *world, *arguments[own:], *constants)

            worlds = arguments[:own]
            if len(jax.tree.leaves(worlds)[0]) > 1:
                return jax.vmap(one)(*worlds)
            # Without vmap, conditions and loops stay branches rather than masks.
            return jax.tree.map(lambda x: x[None], one(*jax.tree.map(itemgetter(0), worlds)))

        @wraps(method)
        def call(self: Simulator[Any], *arguments: Any) -> Any:
            if method not in self._programs:
                self._programs[method] = backend.jit(MethodType(batch, self), static_argnums=0)
            cut = len(arguments) - static
            return self._programs[method](arguments[cut:], *arguments[:cut])

        batch.__name__ = method.__name__  # as profilers will show it
        return call

    return decorate


def simulator_of(substrate: type[Substrate[W]], world: W) -> Simulator[W]:
    """An instance of a substrate's class that has the methods of `Simulator` as well."""
    if issubclass(substrate, Simulator):
        return substrate(world)
    return type(substrate.__name__, (substrate, Simulator), {})(world)


class Simulator(Substrate[W]):
    """A substrate, with the methods that start, run and draw many worlds at once."""

    has_numba_kernel: ClassVar[bool] = False

    @property
    def kernel(self) -> backend.Kernel:
        """Which implementation steps the worlds in this process."""
        return backend.kernel() if self.has_numba_kernel else "jax"

    @cached_property
    def worlds_per_call(self) -> int:
        """How many worlds one call steps together: many on a GPU, and one on a CPU.

        With `MSPD_KERNEL=jax`, a CPU heeds a world's `lanes`, and so runs what a GPU would.
        """
        if backend.kernel() == "numba":
            return 1
        if self.world.lanes or backend.platform() == "cpu":
            return self.world.lanes or 1
        filling = round(math.log2(_COST_OF_A_BATCH / max(1, self.world.step_cost)))
        return min(2 ** max(0, filling), _MOST_LANES)

    @cached_property
    def neutral_twin(self) -> Self:
        """The simulator of the same worlds, with mutations that change nothing but labels."""
        return type(self)(self.world.neutral())

    def defines(self, method: str) -> bool:
        """Whether the substrate has a version of its own of the named method."""
        return getattr(type(self), method) is not getattr(Simulator, method)

    def has_walls(self) -> bool:
        """Whether C5's constraint stands for some steps, rather than acting at one instant."""
        return any(map(self.defines, ("confine", "confine_batch", "confined_step")))

    # Any number of worlds.

    def start(self, parameters: np.ndarray, seeds: np.ndarray) -> State:
        """The states at step 0."""
        return self.in_batches(self.start_batch, (parameters, seeds))

    def record(
        self, parameters: Any, state: State, seeds: Any, *, start: int, frames: int, every: int
    ) -> tuple[State, np.ndarray]:
        """Take `frames` × `every` steps from step `start`, leaving `state` as it was.

        Returns the last states, and the (world, frame, ...) observations after each `every` steps.
        """
        if self.kernel == "numba":  # which takes any number of worlds
            return self.record_batch(parameters, state, seeds, start, frames, every)
        return self.in_batches(self.record_batch, (parameters, state, seeds), start, frames, every)

    def advance(
        self, parameters: np.ndarray, state: State, seeds: np.ndarray, *, start: int, steps: int
    ) -> State:
        return self.record(parameters, state, seeds, start=start, frames=1, every=steps)[0]

    def confine(
        self, parameters: Any, state: State, seeds: Any, *, start: int, steps: int, blocks: int
    ) -> State:
        if not self.has_walls():
            return self.advance(parameters, state, seeds, start=start, steps=steps)
        return self.in_batches(self.confine_batch, (parameters, state, seeds), start, steps, blocks)

    def failed(self, state: State) -> np.ndarray:
        return self.in_batches(self.ended_batch, (state,))

    def render(self, state: State) -> np.ndarray:
        """(world, row, column, 3) uint8 images."""
        return self.in_batches(self.render_batch, (state,))

    def check_state(self, state: State) -> None:
        """Refuse a batch of states from a user that have the right shapes, but cannot be run."""

    def check_shapes(self, state: State, worlds: int, **sizes: int) -> None:
        """Refuse states unless each of `state_dims` has the given size. Numba checks no index."""
        for name, dims in self.state_dims.items():
            shape = (worlds, *(sizes[dim] for dim in dims))
            if state[name].shape != shape:
                raise MspdError(f"the state's {name} has shape {state[name].shape}, not {shape}")

    def thin(self, state: State, carriers: np.ndarray) -> State:
        """Keep only the (world, n) listed carriers; n may be 0. Needs `passive_carriers`."""
        raise MspdError(f"{type(self).__name__} has passive_carriers, but defines no `thin`")

    def in_batches(self, function: Callable[..., Any], own: tuple[Any, ...], *shared: Any) -> Any:
        """Call a function of a batch on `worlds_per_call` worlds at a time, and fetch the results.

        The last batch is padded. Every call thus has one shape and runs one program, which keeps
        replays exact on a GPU.
        """
        worlds, size, parts = len(jax.tree.leaves(own)[0]), self.worlds_per_call, []
        for first in range(0, worlds, size):
            rows = padded(slice(first, worlds), size)
            part = function(*jax.tree.map(partial(np.take, indices=rows, axis=0), own), *shared)
            if worlds - first < size:
                part = jax.tree.map(itemgetter(slice(worlds - first)), part)
            parts.append(jax.device_get(part))
        return jax.tree.map(lambda *arrays: np.concatenate(arrays), *parts)

    # One batch.

    @batched(2)
    def start_batch(self, parameters: Any, seed: Any) -> State:
        """The states at step 0."""
        return self.init(self.decode(parameters), init_key(seed))

    def record_batch(
        self,
        parameters: Any,
        state: State,
        seeds: Any,
        start: int,
        frames: int,
        every: int,
        on_steps: Callable[[int], object] = lambda steps: None,
    ) -> tuple[State, Any]:
        """What `record` does, in calls that are short enough to be interrupted.

        After each call, `on_steps` is told how many steps it took.
        """
        most = max(1, _COST_OF_A_CALL // max(1, self.world.step_cost))
        if backend.platform() != "cpu":
            most = min(4 * most, _MOST_STEPS_ON_A_GPU)
        parts: list[Any] = []

        def take(count: int, steps: int) -> Any:
            nonlocal state, start
            stop_if_abandoned()
            state, seen = self.step_batch(parameters, state, seeds, start, count, steps)
            start += count * steps
            on_steps(count * steps)
            return seen

        while frames or not parts:
            unobserved = max(0, every - 1) // most if frames else 0
            for _ in range(unobserved):
                take(1, most)
            count = min(frames, max(1, most // max(1, every)), self._frames_per_call(state))
            parts.append(take(count, every - unobserved * most))
            frames -= count
        return state, joined(parts)

    def step_batch(
        self, parameters: Any, state: State, seeds: Any, start: int, frames: int, every: int
    ) -> tuple[State, Any]:
        """One call of `record_batch`."""
        # No count is a constant, so searches, replays and futures all step with one program.
        counts = np.array([start, frames, every], np.int32)
        state, seen = self._run_batch(
            parameters, state, seeds, counts, self._frames_per_call(state)
        )
        return state, (np.asarray(seen) if backend.kernel() == "numba" else seen)[:, :frames]

    @batched(3, static=1)
    def _run_batch(self, parameters: Any, state: State, seed: Any, counts: Any, room: int) -> Any:
        """The last states, and `room` frames of which the first hold the observations."""
        rule, (start, frames, every) = self.decode(parameters), counts

        def step(time: jax.Array, state: State) -> State:
            return self.step(rule, state, step_key(seed, time))

        def frame(index: jax.Array, carried: tuple[State, jax.Array]) -> Any:
            first = start + index * every
            state = jax.lax.fori_loop(first, first + every, step, carried[0])
            seen = jax.lax.dynamic_update_index_in_dim(carried[1], self.observe(state), index, 0)
            return state, seen

        like = self.observe(state)
        blank = jnp.zeros((room, *like.shape), like.dtype)
        return jax.lax.fori_loop(0, frames, frame, (state, blank))

    @batched(3, static=1)
    def confine_batch(
        self, parameters: Any, state: State, seed: Any, start: Any, steps: Any, blocks: int
    ) -> State:
        """The states after `steps` times `confined_step`."""
        rule = self.decode(parameters)

        def step(time: jax.Array, state: State) -> State:
            return self.confined_step(rule, state, step_key(seed, time), blocks)

        return jax.lax.fori_loop(start, start + steps, step, state)

    @batched(1)
    def render_batch(self, state: State) -> Any:
        """(world, row, column, 3) uint8 images."""
        return jnp.round(jnp.nan_to_num(self.draw(state)).clip(0, 1) * 255).astype(np.uint8)

    @batched(1)
    def ended_batch(self, state: State) -> Any:
        """(world,) booleans: which worlds hold NaN or infinity, or are `extinct`."""
        finite = jnp.stack([jnp.isfinite(values).all() for values in state.values()])
        return ~finite.all() | self.extinct(state)

    def failed_batch(self, state: State) -> np.ndarray:
        """`failed`, for which the states leave the device only if the substrate has its own."""
        if self.defines("failed"):
            return np.asarray(self.failed(jax.device_get(state)))
        return np.asarray(self.ended_batch(state))

    def observation_shape(self, state: State) -> tuple[int, ...]:
        """The shape of what `observe` gives for one world of a batch."""
        shapes = ((name, jax.ShapeDtypeStruct(x.shape[1:], x.dtype)) for name, x in state.items())
        return self._observed(tuple(shapes)).shape

    def lattice_of(self, state: State) -> tuple[int, ...] | None:
        """The shape of the grid of patches that a field's carriers are, or None for particles.

        A world that does not say is a field if it is no torus, and its state has a grid but nothing
        by carrier. Its patches are then a square, row by row, or else a row.
        """
        world, side = self.world, math.isqrt(self.world.carriers)
        if world.lattice or world.period or any("carrier" in d for d in self.state_dims.values()):
            return world.lattice
        if not any(sum(n >= side for n in values.shape[1:]) >= 2 for values in state.values()):
            return None
        return (side, side) if side**2 == world.carriers else (world.carriers,)

    def _frames_per_call(self, state: State) -> int:
        if self.kernel == "numba":
            return 2**31
        frame_bytes = 4 * max(1, math.prod(self.observation_shape(state)))
        room = min(_RECORDED_BYTES, _RECORDED_BYTES_OF_A_BATCH // self.worlds_per_call)
        return max(1, min(_MOST_FRAMES, room // frame_bytes))

    @cached_property
    def _observed(self) -> Callable[[Any], Any]:
        return cache(backend.exact()(lambda shapes: jax.eval_shape(self.observe, dict(shapes))))

    @cached_property
    def _programs(self) -> dict[Callable[..., Any], Callable[..., Any]]:
        """The compiled form of each `batched` method that has been called."""
        return {}
