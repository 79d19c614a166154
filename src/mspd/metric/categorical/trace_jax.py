"""The categorical estimator in JAX.

A history is the (frame, row, byte) boards of one run, beginning with the first window. Symbols are
(slot, time).

Every scatter here adds integers. Under the flags that make a GPU deterministic, XLA would sort all
the indices of any other scatter first, to fix the order of its writes.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mspd import backend
from mspd.metric.categorical.draws import SYMBOLS, Draws, null_bits
from mspd.metric.estimator_settings import CategoricalMetric

MOST_HISTORIES = 128
"""The most histories that one call to the device scores."""
_MOST_BYTES = 1 << 27
"""The most bytes of histories that one call takes, unless a single history is larger."""
_GPU_WINDOWS = 128
"""The windows of a history that a GPU scores at once. A CPU takes them one at a time."""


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


def _heterogeneity(
    boards: jax.Array, drawn: Draws, stride: int, *, slots: int, window: int, batch: int | None
) -> jax.Array:
    """(window, 1 + replicate): Ĥ, then its null replicates."""
    order, pairs = jnp.asarray(drawn.order), jnp.asarray(drawn.pairs)
    counters = jnp.arange(slots * window, dtype=jnp.uint32).reshape(slots, window)

    def one(inputs: tuple[jax.Array, jax.Array]) -> jax.Array:
        first, keys = inputs
        part = jax.lax.dynamic_slice_in_dim(boards, first, window + 1)
        sites, filled = _fill(part, order, slots)
        symbols = _symbols(part, sites)
        bits = jax.vmap(lambda key: null_bits(counters, key, jnp.uint32))(keys)
        nulls = symbols.ravel()[jax.lax.mulhi(bits, (filled * window).astype(jnp.uint32))]
        laws = jnp.concatenate([symbols[None], nulls])
        distances = jax.lax.map(partial(_distances, pairs=pairs), laws)
        kept = pairs[:, 1] < filled
        return jnp.where(kept, distances, 0).sum(axis=1) / jnp.maximum(kept.sum(), 1)

    firsts = jnp.arange(len(drawn.keys)) * stride
    return jax.lax.map(one, (firsts, drawn.keys), batch_size=batch)


@partial(jax.jit, static_argnames=("slots", "window", "batch"))
def _score_histories(
    histories: jax.Array, drawn: Draws, count: int, stride: int, **sizes: Any
) -> jax.Array:
    """(history, window, 1 + replicate): `_heterogeneity` of the first `count`, and 0 beyond."""

    def score(i: jax.Array, terms: jax.Array) -> jax.Array:
        own = Draws(*(part[i] for part in drawn))
        found = _heterogeneity(histories[i], own, stride, **sizes)
        return jax.lax.dynamic_update_index_in_dim(terms, found, i, axis=0)

    _, windows, replicates, _ = drawn.keys.shape
    empty = jnp.zeros((len(histories), windows, 1 + replicates), jnp.float32)
    return jax.lax.fori_loop(0, count, score, empty)


def traces(
    histories: Sequence[np.ndarray], drawn: Sequence[Draws], metric: CategoricalMetric
) -> np.ndarray:
    """ΔH and Ĥ⁰ as (history, 2, window), in float32 precision, of histories of one shape.

    Every call to the device is padded to the same size. A history thus meets the same program, and
    gets the same bits, whether a search scores it among others or a replay checks it alone.
    """
    size = max(1, min(MOST_HISTORIES, _MOST_BYTES // histories[0].nbytes))
    batch = None if backend.platform() == "cpu" else min(_GPU_WINDOWS, metric.windows)
    sizes = {"slots": min(metric.sites, len(drawn[0].order)), "window": metric.window}

    def padded(*arrays: np.ndarray) -> np.ndarray:
        result = np.zeros((size, *arrays[0].shape), arrays[0].dtype)
        np.stack(arrays, out=result[: len(arrays)])
        return result

    parts = []
    for first in range(0, len(histories), size):
        boards, own = histories[first : first + size], drawn[first : first + size]
        arguments = (padded(*boards), jax.tree.map(padded, *own), len(boards), metric.stride)
        terms = _score_histories(*arguments, batch=batch, **sizes)
        parts.append(np.asarray(terms, np.float64)[: len(boards)])
    h = np.concatenate(parts)
    null = np.median(h[..., 1:], axis=-1)
    return np.stack([h[..., 0] - null, null], axis=1)
