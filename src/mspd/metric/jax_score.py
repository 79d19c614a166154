"""MSPD as one pure JAX function, for use inside someone else's `jit`, `vmap` or `grad`.

It is the estimator of `displacement_jax.py` and the functional of `functional.py`, with its random
draws taken from a JAX key.
"""

from collections.abc import Sequence
from functools import partial
from numbers import Integral
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from mspd.errors import MspdError
from mspd.metric.displacement_jax import delta_h_and_null, displacements, turns_around
from mspd.metric.estimator_settings import MIN_ORIGINS, Sampling
from mspd.metric.functional import MIN_WINDOWS, dyadic_scales, terms

_SAMPLING = Sampling()


def jax_score(
    positions: ArrayLike,
    key: jax.Array,
    *,
    window: int,
    stride: int,
    lag: int,
    period: ArrayLike | Sequence[float | None] | None = None,
    eta: ArrayLike | Literal["auto"] = "auto",
) -> jax.Array:
    """The MSPD of moving carriers at one lag, as a JAX scalar.

    This is the estimator of `mspd.score`, with its draws taken from `key`. It works under `jit`,
    `vmap` and `grad`, and makes no call to the host. The gradient is finite also where carriers
    stand still or coincide. It is zero if no window has a positive ΔH.

    Args:
        positions: (time, carrier, dimension), with every carrier observed in every frame.
        key: One JAX random key. Candidates that are compared should share it.
        window: Frames in a window. Like `stride` and `lag`, a Python integer.
        stride: Frames between the starts of two windows. There must be at least 4 windows.
        lag: Frames that a displacement spans, at most `window` − 4.
        period: The side of a periodic box, or a list of one side for each dimension, with None for
            one that does not wrap. A carrier is taken to move the shortest way between two frames.
        eta: The floor of the functional's denominator, in length per frame. "auto" takes the mean
            pooled null, which makes the score free of units. The paper's is 0.01.

    Returns:
        The score, or NaN if any position is NaN or infinite. It is float32, unless JAX's 64-bit
        mode is on and the positions are float64.

    Raises:
        MspdError: A shape, the key or an option is invalid.

    Example:
        >>> score = functools.partial(mspd.jax_score, window=40, stride=20, lag=2)
        >>> scores = jax.vmap(score, in_axes=(0, None))(many_rollouts, jax.random.key(0))
    """
    positions = _real_array("positions", positions)
    _check_sizes(positions.shape, window=window, stride=stride, lag=lag)
    floor = None if isinstance(eta, str) and eta == "auto" else _checked_length("eta", eta)
    sides = None if period is None else _checked_sides(period, positions.shape[2])
    sizes = {"window": int(window), "stride": int(stride), "lag": int(lag)}
    return _score(positions, _checked_key(key), sides, floor, **sizes)


@partial(jax.jit, static_argnames=("window", "stride", "lag"))
def _score(
    positions: jax.Array,
    key: jax.Array,
    period: jax.Array | None,
    eta: jax.Array | None,
    *,
    window: int,
    stride: int,
    lag: int,
) -> jax.Array:
    """`jax_score` of checked arguments. An `eta` of None is the automatic one."""
    positions = positions.astype(jnp.promote_types(positions.dtype, jnp.float32))
    frames, population, axes = positions.shape
    windows = (frames - window) // stride + 1
    keys = jax.random.split(key, (1 + windows, 2))
    directions = jax.random.normal(keys[0, 0], (_SAMPLING.directions, axes), positions.dtype)
    directions /= jnp.linalg.norm(directions, axis=1, keepdims=True)
    draw = partial(draw_window, carriers=population, origins=window - lag)

    # Positions are read before the loop: inside it, each window would add a gradient of their size.
    carriers, origins, _ = jax.vmap(draw)(keys[1:])
    origins += stride * jnp.arange(windows)[:, None]
    turns = None if period is None else turns_around(positions, period)
    atoms = displacements(positions, turns, carriers, origins, lag, period)

    def one_window(own_keys: jax.Array, own_atoms: jax.Array) -> jax.Array:
        *_, refills = draw(own_keys)
        return delta_h_and_null(own_atoms, refills, directions)

    trace, null = jax.lax.map(lambda own: one_window(*own), (keys[1:], atoms)).T
    if eta is None:
        # Dividing by η keeps the functional's 1e-12 negligible in any unit.
        trace, eta = trace / jnp.where(null.mean() > 0, null.mean(), 1), jnp.ones(())
    score = terms(jnp.maximum(trace, 0), dyadic_scales(windows), eta.astype(atoms.dtype)).mean()
    # Otherwise it would depend on the draws whether a simulation that blew up gets a score.
    return jnp.where(jnp.isfinite(positions).all(), score, jnp.nan)


def draw_window(keys: jax.Array, *, carriers: int, origins: int) -> tuple[jax.Array, ...]:
    """One window's draws from two keys, given how many carriers and origins there are.

    They are the carriers that are compared, the frames at which displacements begin, and the
    (null, carrier, sample) indices into the pooled displacements that refill the null's laws.
    """

    def choose(lots: jax.Array, most: int) -> jax.Array:
        # `jax.random.choice` would sort the whole population.
        return jnp.arange(len(lots)) if len(lots) <= most else jax.lax.top_k(lots, most)[1]

    lots = jax.random.uniform(keys[0], (carriers + origins,), jnp.float32)
    chosen = choose(lots[:carriers], _SAMPLING.carriers)
    starts = choose(lots[carriers:], _SAMPLING.origins)
    bits = jax.random.bits(keys[1], (_SAMPLING.nulls, len(chosen), len(starts)), jnp.uint32)
    refills = jax.lax.mulhi(bits, jnp.uint32(len(chosen) * len(starts)))
    return chosen, starts, refills.astype(jnp.int32)


def _real_array(name: str, value: Any) -> jax.Array:
    try:
        array = jnp.asarray(value)
    except (TypeError, ValueError, OverflowError):
        raise MspdError(f"{name} must be real numbers, not {value!r:.60}") from None
    if not jnp.isdtype(array.dtype, ("integral", "real floating")):
        raise MspdError(f"{name} must be real numbers, not of type {array.dtype}")
    return array


def _check_sizes(shape: tuple[int, ...], *, window: int, stride: int, lag: int) -> None:
    for name, value in {"window": window, "stride": stride, "lag": lag}.items():
        if isinstance(value, jax.Array):
            raise MspdError(
                f"{name} sets the shapes of arrays, so it must be a Python integer; under jit, "
                "bind it with functools.partial or list it in static_argnames"
            )
        if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
            raise MspdError(f"{name} must be a whole number of frames, 1 or more, not {value!r}")
    if len(shape) != 3 or shape[1] < 2 or shape[2] < 1:
        raise MspdError(
            f"positions must be (time, carrier, dimension) with at least 2 carriers, not of shape "
            f"{shape}; score several rollouts with jax.vmap"
        )
    if window - lag < MIN_ORIGINS:
        raise MspdError(
            f"lag {lag} does not fit a window of {window} frames, which must leave at least "
            f"{MIN_ORIGINS} frames to start from"
        )
    if shape[0] < (needed := window + (MIN_WINDOWS - 1) * stride):
        raise MspdError(
            f"MSPD needs {MIN_WINDOWS} windows, which at window {window} and stride {stride} take "
            f"{needed} frames, but there are {shape[0]}"
        )


def _checked_length(name: str, value: Any, *, positive: bool = False) -> jax.Array:
    """An option as a scalar array. A traced one has no value yet, so only its shape is checked."""
    array = _real_array(name, value)
    wanted = "a finite length above 0" if positive else "a finite number, 0 or more"
    if array.shape:
        raise MspdError(f"{name} must be {wanted}, not an array of shape {array.shape}")
    known = None if isinstance(value, jax.core.Tracer) else float(value)
    if known is not None and (not 0 <= known < np.inf or (positive and known == 0)):
        raise MspdError(f"{name} must be {wanted}, not {value}")
    return array


def _checked_sides(period: Any, axes: int) -> jax.Array:
    """(axis,) the sides of the periodic box, with 0 for an axis that does not wrap."""
    listed = isinstance(period, list | tuple) or np.ndim(period) > 0
    sides = list(period) if listed else [period] * axes
    if len(sides) != axes:
        raise MspdError(f"period lists {len(sides)} sides, but positions have {axes} dimensions")
    checked = partial(_checked_length, "period", positive=True)
    return jnp.array([0 if side is None else checked(side) for side in sides])


def _checked_key(key: Any) -> jax.Array:
    """A typed key, from one of `jax.random.key` or of the older `jax.random.PRNGKey`."""
    if getattr(key, "dtype", None) == np.uint32 and key.shape[-1:] == (2,):
        key = jax.random.wrap_key_data(key)
    if not isinstance(key, jax.Array) or not jnp.issubdtype(key.dtype, jax.dtypes.prng_key):
        raise MspdError(f"key must be a JAX random key, such as jax.random.key(0), not {key!r:.60}")
    if key.shape:
        raise MspdError(f"key must be one key, not an array of shape {key.shape}; use jax.vmap")
    return key
