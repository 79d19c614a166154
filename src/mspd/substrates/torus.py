"""Particles on the unit torus: C2's jitter, C5's shuffle, and sums over their near pairs."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import numpy as np

from mspd.errors import MspdError
from mspd.seeds import generator
from mspd.settings import Count
from mspd.substrates.base import State, Substrate
from mspd.substrates.lazy import jax, jnp
from mspd.substrates.world import World

ALL_PAIRS = 1024
"""With up to this many particles it is faster to visit all pairs."""
_BLOCK = 16


class TorusWorld(World):
    """The settings shared by worlds of particles on the unit torus."""

    particles: Count

    @property
    def carriers(self) -> int:
        """The number of particles, all of which are observed."""
        return self.particles

    @property
    def period(self) -> float:
        """The side of the torus, which is the unit of length."""
        return 1.0

    def check_blocks(self, blocks: int) -> None:
        """Refuse a shuffle with no cell, or with more cells than particles."""
        if blocks < 1:
            raise MspdError(f"the shuffle needs at least 1 cell a side, not {blocks}")
        if blocks**2 > self.particles:
            raise MspdError(
                f"{blocks} × {blocks} cells outnumber the {self.particles} particles to shuffle"
            )

    def check_perturbation(self, amount: float) -> None:
        """Refuse a jitter that is not above 0, or is over half the world."""
        if not 0 < amount <= 0.5:
            raise MspdError(
                f"a position jitter must be above 0 and at most 0.5 world widths, not {amount}"
            )


T = TypeVar("T", bound=TorusWorld)


class TorusSubstrate(Substrate[T]):
    """The base of a substrate whose state holds (particle, 2) `positions` on the unit torus."""

    purpose_prefix: ClassVar[str] = ""
    """What the names of its interventions' random streams begin with."""

    def observe(self, state: State) -> jax.Array:
        """(particle, 2): the positions, which are what MSPD follows."""
        return state["positions"]

    def perturb(self, state: State, seeds: np.ndarray, amount: float) -> State:
        """Add Gaussian noise of standard deviation `amount` to each coordinate of each position."""
        self.world.check_perturbation(amount)
        streams = (generator(seed, f"{self.purpose_prefix}jitter") for seed in seeds)
        noise = [rng.normal(0, amount, state["positions"].shape[1:]) for rng in streams]
        return state | {"positions": _wrap(state["positions"] + np.stack(noise))}

    def disrupt(self, state: State, seeds: np.ndarray, blocks: int) -> State:
        """Cut each world into `blocks` × `blocks` squares, and shuffle the squares."""
        self.world.check_blocks(blocks)
        streams = (generator(seed, f"{self.purpose_prefix}shuffle") for seed in seeds)
        worlds = zip(state["positions"], streams, strict=True)
        return state | {"positions": np.stack([shuffle(x, rng, blocks) for x, rng in worlds])}


def _wrap(positions: np.ndarray) -> np.ndarray:
    """Wrap positions into [0, 1) as float32.

    They are wrapped twice, since a value just below 1 may round up to 1 in float32.
    """
    with np.errstate(invalid="ignore"):
        return (positions % 1).astype(np.float32) % 1


def shuffle(positions: np.ndarray, rng: np.random.Generator, blocks: int) -> np.ndarray:
    """Cut the torus into `blocks` × `blocks` cells and permute them at random.

    Positions are (particle, 2). Each particle keeps its place within its cell. Translations of the
    whole torus are redrawn: they change no distance, so the world would carry on undisturbed.
    """
    if blocks == 1:
        return positions.copy()
    cells = np.indices((blocks, blocks)).reshape(2, -1).T
    moves = np.zeros_like(cells)
    while not ((moves - moves[0]) % blocks).any():
        moves = rng.permutation(cells) - cells
    inside = np.nan_to_num(_wrap(positions)).astype(np.float64)
    rows, columns = (inside * blocks).astype(int).T
    return _wrap(positions + moves[rows * blocks + columns] / blocks)


def shortest(difference: jax.Array) -> jax.Array:
    """Reduce differences of coordinates on the unit torus to the shortest, from −0.5 to 0.5."""
    return difference - jnp.round(difference)


def _blocks(positions: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The (block, place) numbers of the particles, and which places do not just pad a block."""
    count = len(positions)
    strips = round(math.sqrt(count / _BLOCK)) or 1
    places = jnp.arange(strips * _BLOCK * math.ceil(count / strips / _BLOCK))
    ranks = places * count // len(places)  # a few particles are listed twice in a row
    real = (jnp.diff(ranks, prepend=-1) > 0).reshape(strips, -1)
    members = jnp.argsort(positions[:, 0])[ranks].reshape(strips, -1)
    along = jnp.argsort(positions[members, 1], axis=1)
    members, real = (jnp.take_along_axis(x, along, 1).reshape(-1, _BLOCK) for x in (members, real))
    return members, real


def sums_over_near_pairs(
    terms: Callable[..., list[jax.Array]], reach: Any, positions: jax.Array, *carried: jax.Array
) -> jax.Array:
    """(term, particle): sums over each particle's neighbours, itself included.

    The particles are sorted into compact blocks of one size. Each block then meets, one after
    another, those whose bounding boxes are within reach of its own. No capacity can overflow.

    Args:
        terms: Takes the two components of the shortest vectors to some neighbours, and then what
            those carry. It returns arrays of the vectors' shape, which are 0 beyond `reach`.
        reach: The distance, in world widths, beyond which a pair adds nothing.
        positions: (particle, 2).
        *carried: (particle,) arrays.
    """
    members, real = _blocks(positions)
    own = [values[members] for values in (*positions.T, *carried)]

    def gap(axis: jax.Array) -> jax.Array:
        middles, halves = (axis.max(1) + axis.min(1)) / 2, (axis.max(1) - axis.min(1)) / 2
        return jnp.maximum(abs(shortest(middles - middles[:, None])) - halves - halves[:, None], 0)

    def with_blocks(other: jax.Array, counted: jax.Array) -> jax.Array:
        offsets = [shortest(axis[other][..., None] - axis[:, None]) for axis in own[:2]]
        found = terms(*offsets, *(values[other][..., None] for values in own[2:]))
        counts = (counted[:, None] & real[other])[..., None]
        return jnp.stack([jnp.where(counts, each, 0).sum(axis=1) for each in found])

    def meet_next(carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        waiting, sums = carry
        other = waiting.argmax(axis=1)
        return waiting & (blocks != other[:, None]), sums + with_blocks(other, waiting.any(axis=1))

    blocks = jnp.arange(len(members))
    # The margin covers the rounding of the boxes.
    near = (jnp.hypot(gap(own[0]), gap(own[1])) < reach + 1e-6) & (blocks != blocks[:, None])
    first = with_blocks(blocks, jnp.ones(len(blocks), bool))
    _, sums = jax.lax.while_loop(lambda carry: carry[0].any(), meet_next, (near, first))
    places = real * jnp.arange(members.size).reshape(members.shape)
    place = jnp.zeros(len(positions), int).at[members].add(places)
    return sums.reshape(len(sums), -1)[:, place]
