"""The contract of a substrate: all that the author of one writes.

`World.build` adds to it the methods of `simulator.Simulator`, which run it on batches of worlds.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from mspd.errors import MspdError
from mspd.substrates.lazy import jax

State = dict[str, Any]
W = TypeVar("W")
_NOT_BUILT = "only a substrate that its World's `build` has made can run a batch of worlds"


class Substrate(ABC, Generic[W]):
    """The dynamics of worlds that share the settings `world` and differ in parameters and seed.

    A subclass writes pure JAX functions of one world, and reads its settings from `self.world`. A
    state is a flat dict of arrays of fixed shapes, and all randomness comes from `key`. The methods
    `advance`, `failed`, `perturb`, `disrupt` and `confine` instead take a batch of worlds in NumPy.
    """

    state_dims: ClassVar[dict[str, tuple[str, ...]]]
    """The dimension names of each entry of one world's state."""
    observation_dims: ClassVar[tuple[str, ...]] = ("carrier", "axis")
    """The dimension names of what `observe` returns."""

    def __init__(self, world: W) -> None:
        self.world = world

    # One world, in JAX.

    def decode(self, parameters: jax.Array) -> Any:
        """Turn a (parameter,) vector into the rule that `init` and `step` receive.

        Whatever depends on the parameters alone, such as a convolution kernel, belongs here.
        """
        return parameters

    @abstractmethod
    def init(self, rule: Any, key: jax.Array) -> State:
        """The state at step 0, with the entries that `state_dims` names."""

    @abstractmethod
    def step(self, rule: Any, state: State, key: jax.Array) -> State:
        """The state one step later. `key` is new at every step."""

    @abstractmethod
    def observe(self, state: State) -> jax.Array:
        """What the metric reads: (carrier, axis) positions, or a bit-packed board."""

    @abstractmethod
    def draw(self, state: State) -> jax.Array:
        """A (row, column, 3) image with values in [0, 1]."""

    def confined_step(self, rule: Any, state: State, key: jax.Array, blocks: int) -> State:
        """What replaces `step` while C5's constraint on `blocks` × `blocks` regions stands.

        `key` is the one that `step` gets at the same step of the free run, and `blocks` is a Python
        integer. By default nothing is constrained.
        """
        return self.step(rule, state, key)

    def extinct(self, state: State) -> jax.Array | bool:
        """Whether this world has died out. By default none does."""
        return False

    # One world, in NumPy.

    def mark(self, state: State, steps: int) -> State:
        """The state with fresh marks, from which `descent` is read at most `steps` steps later.

        Mark each unit, which is a cell or an individual, with its flat index and with no mutation.
        `step` must pass marks on with the genome, and they must change nothing else.
        """
        raise MspdError(f"{type(self).__name__} defines no `mark`, which lineages need")

    def descent(self, state: State) -> State:
        """Four arrays whose first axes are those of the units: (row, column), or (carrier,).

        - `origin`: the flat index of the unit's ancestor at the last `mark`.
        - `mutations` (..., event): whole numbers that label its mutations since then, the earliest
          first, with 0 for none. One column may hold just the label of the latest.
        - `mass`: its weight in its lineage's share.
        - `genome` (..., gene): what it passes on.
        """
        raise MspdError(f"{type(self).__name__} defines no `descent`, which lineages need")

    # A batch of worlds, in NumPy.

    def failed(self, state: State) -> np.ndarray:
        """(world,) booleans: which of a batch of states have blown up or died out.

        By default, those that hold NaN or infinity, or are `extinct`.
        """
        raise MspdError(_NOT_BUILT)

    def perturb(self, state: State, seeds: np.ndarray, amount: float) -> State:
        """Nudge a batch of states by a positive `amount`, to give a deterministic world futures.

        The first axis of each array is the world. Return new arrays, and draw only from the
        (world,) `seeds`.
        """
        raise MspdError(f"{type(self).__name__} defines no `perturb`, which a perturbation needs")

    def disrupt(self, state: State, seeds: np.ndarray, blocks: int) -> State:
        """What C5's constraint on `blocks` × `blocks` regions does at the instant it begins.

        It takes and returns a batch of states, as `perturb` does. By default it does nothing.
        """
        return state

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
        """Run a batch of worlds while C5's constraint on `blocks` × `blocks` regions stands.

        The other arguments, the result and the randomness are those of `advance`. By default it
        repeats `confined_step`, which is the simpler of the two to define.
        """
        raise MspdError(_NOT_BUILT)

    def advance(
        self, parameters: np.ndarray, state: State, seeds: np.ndarray, *, start: int, steps: int
    ) -> State:
        """Run a batch of worlds freely. Call this from `confine`; there is no need to define it.

        The randomness depends only on a world's seed and the step's number, so a run that is cut
        into several calls ends as a single call does.

        Args:
            parameters: (world, parameter) float32.
            state: NumPy arrays whose first axis is the world. They are left as they were.
            seeds: (world,) uint32.
            start: The number of the step that `state` is at.
            steps: How many steps to take, 0 or more.

        Returns:
            The states at step `start + steps`.
        """
        raise MspdError(_NOT_BUILT)
