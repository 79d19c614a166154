"""Make a term of a function of one rollout, such as a user's objective.

The names of the function's arguments say what it is given:

| Argument | Value |
|---|---|
| `observations` | (frame, ...): what the metric reads |
| `frames` | (frame, row, column, 3) uint8 pictures, evenly spaced in time |
| `embeddings` | (frame, feature): those pictures as an image encoder's unit vectors |

Its first call, on NumPy arrays, shows what it is written in. If it returns a JAX array and can be
traced, it is compiled and mapped over each batch, where the arrays are. Any other function is
called once for each rollout, on the host.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mspd import backend
from mspd.errors import MspdError
from mspd.rollouts.evaluator import Embedder, Rollouts, Term
from mspd.substrates.lazy import jax

_ARGUMENTS = ("observations", "frames", "embeddings")


def function_term(name: str, function: Any, frames: int, embedder: Embedder | None) -> Term:
    """The term of a function, which gets `frames` pictures or embeddings if it takes any."""
    arguments = inspect.signature(function).parameters if callable(function) else {}
    # Other arguments may keep their defaults.
    takes = {key for key, own in arguments.items() if key in _ARGUMENTS or own.default is own.empty}
    if not takes or not takes <= set(_ARGUMENTS):
        raise MspdError(f"{name} must be a function of one or more of {', '.join(_ARGUMENTS)}")
    mapped = backend.jit(lambda given: jax.vmap(lambda own: function(**own))(given))
    in_jax: bool | None = None

    def of_one(given: Mapping[str, Any], world: int) -> Any:
        # These are copies, since the function may change them.
        own = {key: np.array(arrays[world]) for key, arrays in given.items()}
        with backend.exact():
            value = function(**own)
        if np.shape(value) or np.asarray(value).dtype.kind not in "fiub":
            raise MspdError(f"the objective {name} must return one number, not {value!r:.60}")
        return value

    def measure(rollouts: Rollouts) -> np.ndarray:
        nonlocal in_jax
        given = {key: _argument(key, rollouts, frames, embedder) for key in takes}
        values, worlds = np.full(len(rollouts.failed), np.nan), rollouts.sound.tolist()
        if in_jax is None:
            first = of_one(given, worlds[0])
            in_jax = isinstance(first, jax.Array) and _can_be_traced(mapped, given)
            values[worlds[0]], worlds = first, worlds[1:]
        if in_jax:
            return np.asarray(mapped(given), np.float64)
        on_host = {key: np.asarray(arrays) for key, arrays in given.items()}
        values[worlds] = [of_one(on_host, world) for world in worlds]
        return values

    pictures = frozenset() if takes == {"observations"} else frozenset({frames})
    return Term(measure, frozenset(takes & {"observations"}), pictures, "embeddings" in takes)


def _argument(name: str, rollouts: Rollouts, frames: int, embedder: Embedder | None) -> Any:
    """The (world, ...) values of one argument."""
    if name == "embeddings":
        assert embedder is not None
        return rollouts.embeddings(embedder, frames)
    return rollouts.frames(frames) if name == "frames" else rollouts.observations()


def _can_be_traced(mapped: Callable[..., Any], given: Mapping[str, Any]) -> bool:
    """A function that mixes JAX with NumPy, or branches on values, cannot."""
    try:
        mapped(given)
    except (TypeError, IndexError, AttributeError):
        return False
    return True
