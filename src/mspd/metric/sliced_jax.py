"""The sorting behind `sliced.mean_pair_distance`, in JAX."""

import jax
import jax.numpy as jnp
import numpy as np


@jax.jit
def _gap_sums(atoms: jax.Array, laws: jax.Array, directions: jax.Array) -> jax.Array:
    projected = (directions[:, None] * atoms).sum(axis=-1)  # direction, atom
    quantiles = jnp.sort(projected[:, laws], stable=False)  # direction, set, law, sample
    ordered = jnp.sort(quantiles.swapaxes(-1, -2), stable=False)
    return jnp.diff(ordered).sum(axis=(0, 2))


def gap_sums(atoms: np.ndarray, laws: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(set, law − 1): the gaps between neighbouring laws, summed over quantiles and directions."""
    return np.asarray(_gap_sums(atoms, laws, directions))
