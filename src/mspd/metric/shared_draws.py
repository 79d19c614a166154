"""Send draws to the device once, however many worlds of a batch share them."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from mspd import backend


@backend.jit
def _rows(tables: Any, which: jax.Array) -> Any:
    return jax.tree.map(lambda table: table[which], tables)


def for_each_world(draws: Sequence[Any], which: np.ndarray) -> Any:
    """Stack named tuples of arrays on the device, so that world w gets `draws[which[w]]`."""
    size = min(len(which), 1 << (len(draws) - 1).bit_length())  # each size is compiled anew
    padded = [*draws, *[draws[0]] * (size - len(draws))]
    tables = type(draws[0])(*map(np.stack, zip(*padded, strict=True)))
    return _rows(tables, which.astype(np.int32))
