"""Call a function of one rollout, such as a user's objective, on a batch of rollouts."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mspd import backend
from mspd.errors import MspdError
from mspd.substrates.lazy import jax


class RolloutFunction:
    """A function that takes arrays of one rollout by name, and returns one number.

    Its first call, on NumPy arrays, shows what it is written in. If it returns a JAX array and can
    be traced, it is compiled and mapped over each batch, where the arrays are. Any other function
    is called once for each rollout, on the host.
    """

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self._name, self._function = name, function
        self._in_jax: bool | None = None
        self._mapped = backend.jit(lambda given: jax.vmap(lambda own: function(**own))(given))

    def __call__(self, given: Mapping[str, Any], worlds: np.ndarray) -> np.ndarray:
        """(world,) values from (world, ...) arrays. Only those of the listed `worlds` count."""
        values = np.full(len(next(iter(given.values()))), np.nan)
        if self._in_jax is None:
            first = self._of_one(given, worlds[0])
            self._in_jax = isinstance(first, jax.Array) and self._can_be_traced(given)
            values[worlds[0]], worlds = first, worlds[1:]
        if self._in_jax:
            return np.asarray(self._mapped(dict(given)), np.float64)
        on_host = {name: np.asarray(arrays) for name, arrays in given.items()}
        values[worlds] = [self._of_one(on_host, world) for world in worlds]
        return values

    def _of_one(self, given: Mapping[str, Any], world: int) -> Any:
        # These are copies, since the function may change them.
        own = {name: np.array(arrays[world]) for name, arrays in given.items()}
        with backend.exact():
            value = self._function(**own)
        if np.shape(value) or np.asarray(value).dtype.kind not in "fiub":
            raise MspdError(f"the objective {self._name} must return one number, not {value!r:.60}")
        return value

    def _can_be_traced(self, given: Mapping[str, Any]) -> bool:
        """A function that mixes JAX with NumPy, or branches on values, cannot."""
        try:
            self._mapped(dict(given))
        except (TypeError, IndexError, AttributeError):
            return False
        return True
