"""The categorical estimator in JAX, one window at a time.

Boards are (frame, row, byte), beginning with the first window; symbols are (slot, time).
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from mspd import backend
from mspd.metric.categorical_draws import SYMBOLS, Draws, null_bits
from mspd.metric.settings import CategoricalMetric

_BLOCK = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1)]
_GPU_WINDOWS = 128


def _fill(boards: jax.Array, order: jax.Array, slots: int) -> tuple[jax.Array, jax.Array]:
    """The site in each slot, and how many slots are filled."""
    ever = jax.lax.reduce_or(boards[:-1], axes=[0])
    alive = jnp.unpackbits(ever, axis=-1, bitorder="little")
    active = sum(jnp.roll(alive, shift, axis=(0, 1)) for shift in _BLOCK)
    queue = jnp.ravel(active)[order] > 0
    return order[jnp.flatnonzero(queue, size=slots)], jnp.minimum(queue.sum(), slots)


def _symbols(boards: jax.Array, sites: jax.Array) -> jax.Array:
    _, rows, length = boards.shape
    histories = boards.transpose(1, 2, 0)
    row, column = jnp.divmod(sites, 8 * length)

    def cells(down: int, right: int) -> jax.Array:
        byte, bit = jnp.divmod((column + right) % (8 * length), 8)
        return histories[(row + down) % rows, byte].astype(jnp.int32) >> bit[:, None] & 1

    block = sum(cells(*offset)[:, :-1] << i for i, offset in enumerate(_BLOCK))
    return cells(0, 0)[:, 1:] << len(_BLOCK) | block


def _distances(symbols: jax.Array, pairs: jax.Array) -> jax.Array:
    """(pair,) distances. A relative entropy is a mean over draws, so only seen symbols are read."""
    slots = jnp.arange(len(symbols))[:, None]
    counts = jnp.zeros((len(symbols), SYMBOLS), jnp.float32).at[slots, symbols].add(1)
    own = counts[slots, symbols][pairs]
    other = counts[pairs[:, ::-1, None], symbols[pairs]]
    divergence = jnp.log1p((own - other) / (own + other)).mean(axis=(1, 2))
    return jnp.sqrt(jnp.maximum(divergence, 0))


@partial(jax.jit, static_argnames=("metric", "batch"))
def _heterogeneity(
    boards: jax.Array, drawn: Draws, *, metric: CategoricalMetric, batch: int | None
) -> jax.Array:
    """(window, 1 + replicate): Ĥ, then its null replicates."""
    slots = min(metric.sites, len(drawn.order))
    counters = jnp.arange(slots * metric.window, dtype=jnp.uint32).reshape(slots, -1)

    def one(window: tuple[jax.Array, jax.Array]) -> jax.Array:
        first, keys = window
        part = jax.lax.dynamic_slice_in_dim(boards, first, metric.window + 1)
        sites, filled = _fill(part, jnp.asarray(drawn.order), slots)
        symbols = _symbols(part, sites)
        pool = (filled * metric.window).astype(jnp.uint32)
        nulls = [
            symbols.ravel()[jax.lax.mulhi(null_bits(counters, key, jnp.uint32), pool)]
            for key in keys
        ]
        pairs = jnp.asarray(drawn.pairs)
        kept = pairs[:, 1] < filled
        distances = jnp.stack([_distances(laws, pairs) for laws in (symbols, *nulls)])
        return jnp.where(kept, distances, 0).sum(axis=1) / jnp.maximum(kept.sum(), 1)

    firsts = jnp.arange(metric.windows) * metric.stride
    return jax.lax.map(one, (firsts, drawn.keys), batch_size=batch)


def trace(boards: np.ndarray, drawn: Draws, metric: CategoricalMetric) -> np.ndarray:
    """(window,) ΔH, to float32 precision."""
    batch = None if backend.platform() == "cpu" else min(_GPU_WINDOWS, metric.windows)
    h = np.asarray(_heterogeneity(boards, drawn, metric=metric, batch=batch), np.float64)
    return h[:, 0] - np.median(h[:, 1:], axis=1)
