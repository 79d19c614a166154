"""Flow-Lenia's random draws, as functions of (key, purpose, index), in NumPy or JAX alike.

A `salt` is the (2,) uint32 data of a step's key. Hashing it with an index gives each tracer noise
of its own whichever others are present, and gives JAX and Numba the same draws.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mspd.substrates.flow_lenia.rule import CHANNELS, CONVOLUTIONS
from mspd.substrates.flow_lenia.world import FlowLeniaWorld

MULTIPLIERS = (np.uint32(0x21F0AAAD), np.uint32(0x735A2D97))
"""The multipliers of a 32-bit xorshift-multiply hash, from the hash-prospector project."""
_TRACERS, _MUTATION, _PATCHES, _MASS, _SCATTER = (purpose << 29 for purpose in range(5))

MARK_BITS = 24
"""The whole numbers that a float32 holds exactly have this many bits."""


class Mutation(NamedTuple):
    """One step's change to the internal fields, which is made only if `happens` is true."""

    happens: Any
    corner: Any
    """(axis,) int32: the first cell of the mutated square."""
    increment: Any
    """(convolution,) float32: what is added to P there."""


def _uniform(salt: Any, purpose: int, index: Any) -> Any:
    """Draws in (0, 1) with 23 bits, of shape salt.shape[:-1] + index.shape."""
    x = index.astype(np.uint32) + np.uint32(purpose)
    for word in range(2):
        x = x ^ salt[(..., word) + (None,) * index.ndim]
        x = (x ^ (x >> 16)) * MULTIPLIERS[0]
        x = (x ^ (x >> 15)) * MULTIPLIERS[1]
        x = x ^ (x >> 15)
    return ((x >> 9).astype(np.float32) + 0.5) * 2.0**-23


def _table(salt: Any, purpose: int, *shape: int) -> Any:
    """Uniform draws of shape salt.shape[:-1] + `shape`."""
    index = salt.__array_namespace__().arange(math.prod(shape))
    return _uniform(salt, purpose, index.reshape(shape))


def tracer_noise(salt: Any, ids: Any) -> Any:
    """(3, tracer) uniform draws: the jitter along each axis, and the channel."""
    return _uniform(salt, _TRACERS, 3 * ids + np.arange(3, dtype=np.int32)[:, None])


def mutation(world: FlowLeniaWorld, salt: Any) -> Mutation:
    """A step's mutation, or with (step, 2) salts those of many steps."""
    xp, draws = salt.__array_namespace__(), _table(salt, _MUTATION, 3 + 2 * CONVOLUTIONS)
    radius, turn = draws[..., 3 : 3 + CONVOLUTIONS], draws[..., 3 + CONVOLUTIONS :]
    return Mutation(
        happens=draws[..., 0] < world.mutation_probability,
        corner=(draws[..., 1:3] * (world.size - world.mutation_size + 1)).astype(np.int32),
        increment=world.mutation_scale * xp.sqrt(-2 * xp.log(radius)) * xp.cos(2 * math.pi * turn),
    )


def with_marks(event: Mutation, age: Any, layers: int) -> Mutation:
    """The mutation of a P with `layers` layers, which was marked `age` steps before.

    Marks follow the convolutions' layers, and so are inherited with them. The first is the cell of
    origin. The others hold a bit for each step, which that step's mutation sets.
    """
    xp, age = age.__array_namespace__(), age[..., None]
    own = age // MARK_BITS == xp.arange(-1, layers - CONVOLUTIONS - 1)
    bits = xp.where(own, 1 << age % MARK_BITS, 0).astype(np.float32)
    return event._replace(increment=xp.concat([event.increment, bits], axis=-1))


def patches(world: FlowLeniaWorld, salt: Any, species: Any = ()) -> tuple[Any, Any]:
    """Return A and P before the first step. Both are 0 outside the patches.

    Patches lie inside the grid, the later over the earlier. They take their P in turn from the
    rule's (species, convolution) fields, or draw it if the world has no species.
    """
    xp, draws = salt.__array_namespace__(), _table(salt, _PATCHES, world.patches, 2 + CONVOLUTIONS)
    corners = (draws[:, :2] * (world.size - world.patch_size + 1)).astype(np.int32)
    offsets = xp.arange(world.size) - corners[..., None]
    within = (offsets >= 0) & (offsets < world.patch_size)
    covers = within[:, 0, :, None] & within[:, 1, None, :]
    top = xp.where(covers, xp.arange(world.patches)[:, None, None], -1).max(axis=0)
    mass = _table(salt, _MASS, CHANNELS, world.size, world.size)
    fields = species[np.arange(world.patches) % world.species] if world.species else draws[:, 2:]
    return xp.where(top >= 0, mass, 0), xp.where(top >= 0, fields.T[:, top], 0)


def scatter(world: FlowLeniaWorld, salt: Any, A: Any) -> Any:
    """(tracer, axis): cells drawn in proportion to their mass, and a uniform position in each."""
    xp, draws = salt.__array_namespace__(), _table(salt, _SCATTER, world.tracers, 3)
    total = xp.cumsum((A[0] + A[1] + A[2]).ravel())
    cells = xp.searchsorted(total, draws[:, 2] * total[-1], side="right")
    corners = xp.stack([cells // world.size, cells % world.size], axis=1).astype(np.float32)
    return xp.clip(corners + draws[:, :2], world.sigma, world.size - world.sigma)
