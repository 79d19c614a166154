"""An animal of Chan's Lenia: its cells, and the kernel and the growth that it lives by.

The shapes are those that `kn` and `gn` number in his program LeniaND.py, in the same order.
"""

from __future__ import annotations

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from mspd.settings import Fraction, Positive, Settings
from mspd.substrates.lazy import jax, jnp

Core = Literal["polynomial", "exponential", "step", "staircase"]
Growth = Literal["polynomial", "exponential", "step"]
FULL = 255
"""The level of a cell whose value is 1."""


class Animal(Settings):
    """A creature of Lenia, with its own kernel and growth. `mspd.load_rule` reads Chan's."""

    cells: str
    """Its cells in run-length encoding, with levels from 0 to 255."""
    mean: Positive
    """The potential at which it grows fastest: Chan's m."""
    width: Positive
    """How far from that mean it still grows: Chan's s."""
    peaks: Annotated[tuple[Fraction, ...], Field(min_length=1)] = (1.0,)
    """The heights of the kernel's concentric shells, from the inside: Chan's b."""
    core: Core = "polynomial"
    """The profile across each shell."""
    growth: Growth = "polynomial"
    """The shape of the growth around its mean."""

    def kernel(self, distance: np.ndarray) -> np.ndarray:
        """The kernel's weights, not yet normalised, at distances in units of its radius."""
        shell, across = np.divmod(len(self.peaks) * distance, 1)
        arch, middle = across * (1 - across), (across >= 0.25) & (across <= 0.75)
        profiles = {
            "polynomial": (4 * arch) ** 4,
            "exponential": np.exp(4 - 1 / np.maximum(arch, 1e-9)),
            "step": middle,
            "staircase": middle + 0.5 * (across < 0.25),
        }
        return profiles[self.core] * np.take([*self.peaks, 0.0], shell.astype(int), mode="clip")

    def bump(self, potential: jax.Array, mean: jax.Array, width: jax.Array) -> jax.Array:
        """The growth's shape, from 0 far from `mean` to 1 at it."""
        offset = (potential - mean) / width
        shapes = {
            "polynomial": jnp.maximum(0, 1 - offset**2 / 9) ** 4,
            "exponential": jnp.exp(-(offset**2) / 2),
            "step": (abs(offset) <= 1).astype(offset.dtype),
        }
        return shapes[self.growth]
