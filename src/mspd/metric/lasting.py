"""Lasting organisation: heterogeneity that keeps rising and falling, here and there, unforeseeably.

It is ours, and not the paper's. It reads the ΔH of neighbourhoods, and multiplies the traces of the
two halves of each, so that whatever a carrier does on its own cancels. It has no units.
docs/method.md gives the steps, and the kind of dull world that each of them is there to refuse.

Traces are (window, kind, half, anchor), where a kind of neighbourhood is a view and a size. Those
two share an axis because, on some processors, JAX 0.10.2 and 0.11.0 crash in a sum over an array of
seven dimensions (issue 40412 of jax-ml/jax), which the scale and the world would make it.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np

from mspd import backend
from mspd.metric.neighbourhoods import Local, kept

PARTS = 3
_STILL = 0.1
"""Differences below this share of the mean displacement are too small to count."""
_FLOOR = 0.25
"""Added to the power that the score is divided by, so that faint or rare events score less."""
_LONGEST_PERIOD, _LEAST_OVERLAP = 128, 8
"""In windows: the longest repeat that is looked for, and the fewest on which one is tested."""
_ENOUGH = {"local": 0.35, "new": 0.4, "changing": 0.25}
"""Independent places, even in a small world, have larger shares. Smaller ones are marked down."""


def _share(part: jax.Array, whole: jax.Array) -> jax.Array:
    return jnp.where(whole > 0, part / jnp.where(whole > 0, whole, 1), 0)


def _shared_power(values: jax.Array) -> jax.Array:
    """(..., kind): the product of the two halves, as a mean over anchors."""
    return (values[..., 0, :] * values[..., 1, :]).mean(axis=-1)


def _changes(traces: jax.Array, scales: np.ndarray) -> jax.Array:
    """(scale, window, ...): half the step between the means of two adjacent blocks of r windows.

    The first block begins at the window. Where the second would overrun the trace, it is 0.
    """
    sums = jnp.concatenate([0 * traces[:1], (traces - traces.mean(axis=0)).cumsum(axis=0)])
    first, r = np.arange(len(traces)), scales[:, None]
    start, middle, end = (sums[np.minimum(first + k * r, len(traces))] for k in range(3))
    weights = (first + 2 * r <= len(traces)) / (2 * r)
    return (end - 2 * middle + start) * weights[..., None, None, None]


def _thirds(windows: int, scales: np.ndarray) -> np.ndarray:
    """(scale, third, window): weights that average each third of a scale's changes."""
    weights = np.zeros((len(scales), PARTS, windows), np.float32)
    for row, r in zip(weights, scales, strict=True):
        for own, part in zip(row, np.array_split(range(windows + 1 - 2 * r), PARTS), strict=True):
            own[part] = 1 / len(part)
    return weights


def _new_share(changes: jax.Array, r: int) -> jax.Array:
    """(view,): the power left in (window, view, half, anchor) changes, once earlier ones are taken.

    It is 0 for a trace that repeats. The period is the best for all anchors together, or for each
    alone. One half chooses it and the other confirms it, so that noise does not seem to repeat.
    """
    count = len(changes)
    periods = np.arange(2 * r, min(2 * count // 3, count - _LEAST_OVERLAP, _LONGEST_PERIOD) + 1)
    if not len(periods):
        return jnp.ones(changes.shape[1])
    earlier, ones = jnp.concatenate([0 * changes, changes]), np.ones(count, np.float32)

    def powers(other: jax.Array) -> tuple[jax.Array, jax.Array]:
        """(period, view, half, anchor) products with `other`: of what is left, and of all."""

        def repeated(period: jax.Array) -> jax.Array:
            then = jax.lax.dynamic_slice_in_dim(earlier, count - period, count)
            return jnp.tensordot(ones, then * other, 1)

        times = np.arange(count)
        overlaps = (times >= periods[:, None]) * ones + (times < count - periods[:, None])
        whole = jnp.tensordot(overlaps, changes * other, 1)
        return whole - 2 * jax.lax.map(repeated, periods), whole

    best = _share(*powers(changes)).argmin(axis=0, keepdims=True)
    shared = [x + x[:, :, ::-1] for x in powers(changes[:, :, ::-1])]
    each = (jnp.take_along_axis(x, best, 0).sum(axis=(0, 2, 3)) for x in shared)
    return jnp.minimum(_share(*each), _share(*(x.sum(axis=(2, 3)) for x in shared)).min(axis=0))


def _changing_share(moves: jax.Array) -> jax.Array:
    """The share of the variety of (window, anchor, axis) moves that is not fixed for a carrier."""
    apart = moves - moves.mean(axis=1, keepdims=True)
    return _share(apart.var(axis=0).sum(), jnp.square(apart).mean(axis=0).sum())


def _of_world(local: Local) -> jax.Array:
    unit, (windows, views, sizes, *halves) = local.reach.mean(), local.null.shape
    excess, null = (each.reshape(windows, -1, *halves) for each in (local.excess, local.null))
    traces = jnp.log(jnp.maximum(_share(excess, null + _STILL * unit) + 0.75, 1))
    scales = 2 ** np.arange((windows // (2 * PARTS)).bit_length())
    changes = kept(_changes(kept(traces), scales))

    world = changes.mean(axis=-1, keepdims=True)
    following = _share((changes * world).sum(axis=1), (world**2).sum(axis=1))
    own = kept(changes - following[:, None] * world)

    def by_third(part: jax.Array) -> jax.Array:
        """One half says whether a change is a rise, and the other confirms it."""
        confirmed = (part * own[..., ::-1, :]).mean(axis=(-2, -1))
        return jnp.einsum("spw,swk->spk", _thirds(windows, scales), confirmed).clip(0)

    rises, falls = by_third(jnp.maximum(own, 0)), by_third(jnp.minimum(own, 0))
    power = _shared_power(traces).mean(axis=0).clip(0) + _FLOOR
    roots = jnp.sqrt(_share(4 * rises * falls, rises + falls) / power)
    by_view = roots.reshape(len(scales), PARTS, views, sizes).mean(axis=(0, 3))
    score = jnp.mean(1 / by_view) ** -2  # it is 0 if any third or view is

    level = min(1, len(scales) - 1)
    r = scales[level]
    # A repeat shows in how restless a place is, even where its ΔH is never twice the same.
    (restless,) = _changes(_share(null, unit), scales[[level]])
    repeating = jnp.concatenate([changes[level], restless], axis=1)
    repeating = repeating.reshape(windows, -1, sizes, *halves).mean(axis=2)
    powers = (_shared_power(x[level]).reshape(windows, views, sizes) for x in (own, changes))
    shares = {
        "local": _share(*(power.sum(axis=(0, 2)) for power in powers)),
        "new": _new_share(repeating[: windows + 1 - 2 * r], r),
        "changing": _changing_share(_share(local.moves, unit)),
    }
    for name, share in shares.items():
        score *= (share.min() / _ENOUGH[name]).clip(0, 1) ** 4
    return score


@backend.jit
def lasting_organisation(chunks: Sequence[Local]) -> jax.Array:
    """(world,) scores of 0 or more, from the `local_traces` of a batch's windows, in order."""
    return jax.vmap(_of_world)(jax.tree.map(lambda *parts: jnp.concatenate(parts, 1), *chunks))
