"""The distance of `laws.mean_pair_distances` in JAX, with its derivative.

Throughout, `atoms` are (atom, axis), `laws` are (set, law, sample) indices into them, and
`directions` are (direction, axis) unit vectors.
"""

from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np

from mspd import backend


def sort_columns(values: jax.Array) -> jax.Array:
    """Sort each column of a (row, column) array with Batcher's bitonic network.

    XLA's own sort on a CPU compares one pair of numbers at a time. Here each layer of the network
    is one vectorised pass over the array, which for the paper's sizes is over 20 times as fast.
    """
    rows, columns = values.shape
    stages = (rows - 1).bit_length()
    values = jnp.pad(values, ((0, 2**stages - rows), (0, 0)), constant_values=jnp.inf)
    for stage in range(stages):
        for layer in range(stage, -1, -1):
            runs = values.reshape(-1, 2, 2**layer, columns)
            # A stage merges two ascending runs, and begins by turning the second one round.
            first, second = runs[:, 0], runs[:, 1, :: -1 if layer == stage else 1]
            swap = second < first
            # Stacking ends a fused loop. Without it, XLA would recompute the earlier layers for
            # each of a value's uses, at a cost that doubles with every layer.
            values = jnp.stack([jnp.where(swap, second, first), jnp.where(swap, first, second)], 1)
    return values.reshape(-1, columns)[:rows]


def _projections(atoms: jax.Array, directions: jax.Array) -> jax.Array:
    """(atom, direction) coordinates of the atoms along the directions."""
    # XLA's sum along so short an axis would take a quarter of the whole distance's time.
    return reduce(jnp.add, map(jnp.outer, atoms.T, directions.T))


def _sums_by_gaps(atoms: jax.Array, laws: jax.Array, directions: jax.Array) -> jax.Array:
    """(set,) absolute differences, summed over pairs of laws, quantiles and directions.

    It takes one set at a time, so that the arrays stay in a CPU's cache.
    """
    projected, (_, count, samples) = _projections(atoms, directions), laws.shape
    below = np.arange(1, count)

    def one_set(indices: jax.Array) -> jax.Array:
        quantiles = sort_columns(projected[indices.T].reshape(samples, -1))
        by_law = quantiles.reshape(samples, count, -1).swapaxes(0, 1).reshape(count, -1)
        return jnp.diff(sort_columns(by_law), axis=0).sum(axis=1)

    return (jax.lax.map(one_set, laws) * (below * (count - below)).astype(atoms.dtype)).sum(axis=1)


def sorted_in_registers(values: jax.Array) -> jax.Array:
    """Sort along the first axis by written-out comparisons, which a GPU runs in a few passes."""
    from mspd.metric.sliced_numba import MOST_UNROLLED, sorting_network

    if len(values) > MOST_UNROLLED:
        return jnp.sort(values, axis=0, stable=False)
    rows = list(values)
    for i, j in sorting_network(len(rows)).tolist():
        rows[i], rows[j] = jax.lax.min(rows[i], rows[j]), jax.lax.max(rows[i], rows[j])
    return jnp.stack(jax.lax.optimization_barrier(rows))


def _sums_by_pairs(atoms: jax.Array, laws: jax.Array, directions: jax.Array) -> jax.Array:
    """The same sums for a GPU, which is quicker to compare all pairs of laws than to sort them."""
    chosen = atoms[laws.transpose(2, 0, 1)]  # sample, set, law, axis
    along = (chosen[..., axis, None] * directions[:, axis] for axis in range(atoms.shape[1]))
    ordered = sorted_in_registers(jax.lax.optimization_barrier(reduce(jnp.add, along)))
    by_law = ordered.transpose(1, 2, 0, 3).reshape(*laws.shape[:2], -1)
    quantiles = jax.lax.optimization_barrier(by_law)
    return jnp.abs(quantiles[:, :, None] - quantiles[:, None]).sum(axis=(1, 2, 3)) / 2


def _terms(laws: jax.Array, directions: jax.Array) -> float:
    """How many absolute differences one set's distance is the mean of."""
    _, count, samples = laws.shape
    return count * (count - 1) / 2 * samples * len(directions)


@jax.custom_jvp
def mean_pair_distance(atoms: jax.Array, laws: jax.Array, directions: jax.Array) -> jax.Array:
    """(set,) mean distances between the laws of each set. Differentiable in `atoms` alone."""
    sums = _sums_by_gaps if backend.platform() == "cpu" else _sums_by_pairs
    # The distance ignores a common shift, and float32 keeps more digits without it.
    return sums(atoms - atoms[0], laws, directions) / _terms(laws, directions)


def _ranks(values: jax.Array) -> jax.Array:
    """The row that each entry of a (row, column) array would move to in a stable sort."""
    rows = jnp.arange(len(values))[:, None]

    def count(row: jax.Array, ranks: jax.Array) -> jax.Array:
        return ranks + ((values[row] < values) | ((values[row] == values) & (row < rows)))

    return jax.lax.fori_loop(0, len(values), count, jnp.zeros(values.shape, jnp.int32), unroll=8)


def _leads(values: jax.Array) -> jax.Array:
    """For each entry of a (row, column) array, how many of its column are lower less higher."""

    def count(row: jax.Array, leads: jax.Array) -> jax.Array:
        lower, higher = values[row] < values, values[row] > values
        return leads + jnp.where(lower, 1, 0.0) - jnp.where(higher, 1, 0.0)

    return jax.lax.fori_loop(0, len(values), count, jnp.zeros_like(values), unroll=8)


@jax.jit
def _slopes(atoms: jax.Array, laws: jax.Array, directions: jax.Array) -> jax.Array:
    """(set, atom, axis) derivatives of `mean_pair_distance`.

    Raising one quantile of one law moves it away from the laws below it, and towards those above.
    Laws that it ties with count for neither, so the slope is finite everywhere. Differentiating
    the sorts instead would keep every layer of the network in memory.
    """
    projected, (_, count, samples) = _projections(atoms - atoms[0], directions), laws.shape

    def one_set(indices: jax.Array) -> jax.Array:
        values = projected[indices.T].reshape(samples, -1)
        ranks = _ranks(values)
        quantiles = jnp.put_along_axis(jnp.zeros_like(values), ranks, values, 0, inplace=False)
        leads = _leads(quantiles.reshape(samples, count, -1).swapaxes(0, 1).reshape(count, -1))
        by_quantile = leads.reshape(count, samples, -1).swapaxes(0, 1).reshape(samples, -1)
        by_sample = jnp.take_along_axis(by_quantile, ranks, axis=0).reshape(samples, count, -1)
        along_axes = jnp.matmul(by_sample, directions, precision="highest")
        return jnp.zeros_like(atoms).at[indices.T].add(along_axes)

    return jax.lax.map(one_set, laws) / _terms(laws, directions)


@mean_pair_distance.defjvp
def _derivative(
    arguments: tuple[jax.Array, jax.Array, jax.Array], changes: tuple[jax.Array, ...]
) -> tuple[jax.Array, jax.Array]:
    slopes = _slopes(*jax.lax.stop_gradient(arguments))
    return mean_pair_distance(*arguments), (slopes * changes[0]).sum(axis=(1, 2))
