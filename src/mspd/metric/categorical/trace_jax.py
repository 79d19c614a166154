"""The categorical estimator in JAX.

A history is the (frame, row, byte) boards of one run, beginning with the first window. Symbols are
(slot, time).

Every scatter here adds integers. Under the flags that make a GPU deterministic, XLA would sort all
the indices of any other scatter first, to fix the order of its writes.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mspd import backend
from mspd.metric.categorical.draws import SYMBOLS, Draws, null_bits


def _neighbours(sites: jax.Array, rows: int, columns: int) -> tuple[jax.Array, jax.Array]:
    """The (site, 9) rows and columns of each site's block."""
    down, right = np.indices((3, 3)).reshape(2, 9) - 1
    return (sites[:, None] // columns + down) % rows, (sites[:, None] + right) % columns


def _fill(boards: jax.Array, order: jax.Array, slots: int) -> tuple[jax.Array, jax.Array]:
    """The site in each slot, and how many slots are filled."""
    alive = jnp.unpackbits(jax.lax.reduce_or(boards[:-1], axes=[0]), axis=-1, bitorder="little")
    active = jax.lax.reduce_window(
        jnp.pad(alive, 1, "wrap"), np.uint8(0), jax.lax.max, (3, 3), (1, 1), "VALID"
    )
    queue = active.ravel()[order] > 0
    ranks = jnp.where(queue, jnp.cumsum(queue) - 1, slots)
    sites = jnp.zeros(slots, order.dtype).at[ranks].add(order, mode="drop")
    return sites, jnp.minimum(queue.sum(), slots)


def _symbols(boards: jax.Array, sites: jax.Array) -> jax.Array:
    """(site, time): a site's 3 × 3 block in bits 0 to 8, and its next value in bit 9."""
    _, rows, length = boards.shape
    row, column = _neighbours(sites, rows, 8 * length)
    histories = boards.transpose(1, 2, 0)[row, column // 8].astype(jnp.int32)
    cells = histories >> column[..., None] % 8 & 1
    block = (cells[..., :-1] << jnp.arange(9)[:, None]).sum(axis=1)
    return cells[:, 4, 1:] << 9 | block


def _distances(symbols: jax.Array, pairs: jax.Array) -> jax.Array:
    """(pair,) distances. A relative entropy is a mean over draws, so only seen symbols are read."""
    slots = jnp.arange(len(symbols))[:, None]
    counts = jnp.zeros((len(symbols), SYMBOLS), jnp.int32).at[slots, symbols].add(1)
    own = counts[slots, symbols][pairs].astype(jnp.float32)
    other = counts[pairs[:, ::-1, None], symbols[pairs]].astype(jnp.float32)
    divergence = jnp.log1p((own - other) / (own + other)).mean(axis=(1, 2))
    return jnp.sqrt(jnp.maximum(divergence, 0))


def _trace(boards: jax.Array, drawn: Draws, *, sites: int, window: int, stride: int) -> jax.Array:
    """(2, window): ΔH and Ĥ⁰ of one history."""
    slots = min(sites, len(drawn.order))
    order, pairs = jnp.asarray(drawn.order), jnp.asarray(drawn.pairs)
    counters = jnp.arange(slots * window, dtype=jnp.uint32).reshape(slots, window)

    def one(inputs: tuple[jax.Array, jax.Array]) -> jax.Array:
        first, keys = inputs
        part = jax.lax.dynamic_slice_in_dim(boards, first, window + 1)
        chosen, filled = _fill(part, order, slots)
        symbols = _symbols(part, chosen)
        bits = jax.vmap(lambda key: null_bits(counters, key, jnp.uint32))(keys)
        nulls = symbols.ravel()[jax.lax.mulhi(bits, (filled * window).astype(jnp.uint32))]
        laws = jnp.concatenate([symbols[None], nulls])
        distances = jax.lax.map(partial(_distances, pairs=pairs), laws)
        kept = pairs[:, 1] < filled
        means = jnp.where(kept, distances, 0).sum(axis=1) / jnp.maximum(kept.sum(), 1)
        null = jnp.median(means[1:])
        return jnp.stack([means[0] - null, null])

    return jax.lax.map(one, (jnp.arange(len(drawn.keys)) * stride, drawn.keys)).T


@partial(backend.jit, static_argnames=("sites", "window", "stride"))
def traces_of_batch(histories: jax.Array, drawn: Draws, **sizes: Any) -> jax.Array:
    """(world, 2, window): ΔH and Ĥ⁰, one window of all worlds at a time."""
    return jax.vmap(lambda boards, own: _trace(boards, own, **sizes))(histories, drawn)
