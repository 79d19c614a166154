"""Lenia (Chan 2019): a continuous cellular automaton on a torus, here with three rings.

A ring is a convolution kernel. It gives every cell a potential u, the weighted mean of the field on
the ring around that cell, and from it a growth of 2·exp(−(u − mean)² / (2·width²)) − 1. A step adds
`dt` times the weighted sum of the three growths to the field, and clips it to between 0 and 1.

The first ring is that of the glider Orbium, which a world starts with. Under that ring alone,
nearly every change of rule ends in an empty or a frozen world. So a small ring adds cohesion, and a
large one curbs crowding. Parameters of 0 give both no weight, and leave Orbium's own rule. A
world's `animal` takes Orbium's place, with its cells, its ring and its growth.

A field has no particles, so MSPD follows patches of cells, and treats the mean of the field in a
patch as its position: a "displacement" is matter appearing or vanishing there.
"""

from __future__ import annotations

import math
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from mspd.seeds import generator
from mspd.settings import Count, Positive, check_key, require
from mspd.substrates import run_lengths, torus
from mspd.substrates.base import State, Substrate
from mspd.substrates.lazy import jax, jnp
from mspd.substrates.lenia_animal import FULL, ORBIUM, ORBIUM_RADIUS, Animal
from mspd.substrates.world import SearchDefaults, World

_LARGEST_RING = 2.1
"""No rule has a ring whose radius exceeds this many times that of Orbium's ring."""
_COLOURS = ((0, 0, 0), (0.1, 0.25, 0.8), (0.1, 0.8, 0.7), (1, 0.95, 0.5))
"""The red, green and blue of evenly spaced values of the field, from 0 to 1."""


def smallest_size(radius: float) -> int:
    """The side of the smallest grid that holds every rule's rings, given the first's radius."""
    return math.ceil(2 * _LARGEST_RING * radius)


def _distances(size: int) -> np.ndarray:
    """(row, column): how far each cell of a torus is from its first cell."""
    along = np.minimum(np.arange(size), size - np.arange(size))
    return np.sqrt(along[:, None] ** 2 + along**2)


class LeniaWorld(World):
    """A field on a torus, which grows or shrinks by what rings around each cell hold."""

    implementation = "mspd.substrates.lenia:Lenia"
    painter = "mspd.films.painters.grids:LeniaPainter"
    title = "Lenia"
    length_unit = "state units"
    search_defaults = SearchDefaults(
        metric={"start": 200, "stop": 1800, "every": 4, "window": 96, "stride": 32, "lags": [16]}
    )

    kind: Literal["lenia"] = "lenia"
    size: Count = 64
    """The side of the grid, in cells. A wider grid has the same dynamics and density."""
    radius: Annotated[Positive, Field(ge=2)] = 13
    """The radius of the first ring, in cells. Below 13, Orbium often falls apart."""
    dt: Annotated[Positive, Field(le=1)] = 0.1
    """The time step, which Lenia's authors call 1 / T."""
    spacing: Positive = 64
    """A world starts with one Orbium for each square of this many cells a side, or else one."""
    patch: Count = 4
    """The side, in cells, of the square patches that MSPD follows. It must divide `size`."""
    animal: Animal | None = None
    """A creature to take Orbium's place. Every run then starts from it alone."""

    @model_validator(mode="after")
    def _lengths_fit(self) -> Self:
        least = smallest_size(self.radius)
        require(self.size >= least, f"size: must be at least {least} to hold the largest ring")
        require(self.size % self.patch == 0, f"patch: must divide the size, {self.size}")
        require(self.patch < self.size, "patch: must be less than the size")
        if self.animal is None:
            require(self.radius >= 4, "radius: must be at least 4 for Orbium")
            require(self.spacing >= 2 * self.radius, "spacing: must be at least twice the radius")
            return self
        require(self.radius <= 512, "radius: must be at most 512 for an animal")
        cells = self.animal.cells
        check_key("animal.cells", lambda text: run_lengths.check_fit(text, FULL, self.size), cells)
        ring = self.animal.ring_weights(_distances(2 * math.ceil(self.radius)) / self.radius)
        require(ring.any(), "animal.peaks: at this radius, the kernel is 0 in every cell")
        return self

    @property
    def parameters(self) -> int:
        """The length of the parameter vector, which `Lenia.decode` explains."""
        return 10

    @property
    def carriers(self) -> int:
        """The number of patches, all of which are observed."""
        return (self.size // self.patch) ** 2

    @property
    def grid_cells(self) -> int:
        return self.size**2

    @property
    def creatures(self) -> int:
        """The number of Orbia at the start."""
        return max(1, round((self.size / self.spacing) ** 2))

    @property
    def lattice(self) -> tuple[int, int]:
        return self.size // self.patch, self.size // self.patch

    def widened(self, factor: float) -> dict[str, Any]:
        """A larger grid of whole patches. The number of Orbia at the start grows with its area."""
        return {"size": self.patch * round(factor * self.size / self.patch)}

    def check_blocks(self, blocks: int) -> None:
        """Raise `ValueError` unless the grid can be cut into `blocks` × `blocks` equal squares."""
        if blocks < 1 or self.size % blocks:
            raise ValueError(f"{blocks} blocks a side do not divide the size, {self.size}")

    def check_perturbation(self, amount: float) -> None:
        """Raise `ValueError` unless the noise is above 0 and at most the field's own size."""
        require(0 < amount <= 1, f"a relative noise must be above 0 and at most 1, not {amount}")


class Rings(NamedTuple):
    """A rule. Each entry has one value for each of the three rings."""

    radii: jax.Array
    """In units of the world's `radius`."""
    weights: jax.Array
    means: jax.Array
    widths: jax.Array
    spectra: jax.Array
    """The Fourier transforms of the rings, which are real because those are symmetric."""


def _bell(x: jax.Array, mean: jax.Array | float, width: jax.Array | float) -> jax.Array:
    """A Gaussian curve whose peak is 1."""
    return jnp.exp(-(((x - mean) / width) ** 2) / 2)


class Lenia(Substrate[LeniaWorld]):
    """The simulator of the field."""

    state_dims: ClassVar[dict[str, tuple[str, ...]]] = {"field": ("row", "column")}

    def decode(self, parameters: jax.Array) -> Rings:
        """Turn the (10,) parameters into a rule.

        They are the three rings' means, then their widths, then the radii and the weights of the
        small and the large ring. They are scaled so that a spread of 1 gives varied living worlds.
        """
        mean, width, radius, weight = jnp.split(parameters, [3, 6, 8])
        animal = self.world.animal
        own_mean, own_width = (animal.mean, animal.width) if animal else (0.15, 0.015)
        means = jnp.array([own_mean, 0.26, 0.16]) * jnp.exp(jnp.array([0.15, 0.6, 0.25]) * mean)
        widths = means * jnp.array([own_width / own_mean, 0.24, 0.22])
        widths *= jnp.exp(jnp.array([0.3, 0.5, 0.3]) * width)
        small, large = jnp.array([0.54, 1.7]) * jnp.exp(0.2 * jnp.tanh(radius))
        # The sign of a weight's parameter is ignored, since the opposite effect is rarely alive.
        cohesion, curb = 0.3 * abs(weight[0]), 0.8 * jnp.tanh(3 * abs(weight[1]))
        radii, weights = jnp.array([1, small, large]), jnp.array([1, cohesion, -curb])
        # Otherwise the rounding of a step would depend on whether XLA folds the 1 into it.
        weights = jax.lax.optimization_barrier(weights)
        spectra = jax.vmap(self._spectrum)(radii)
        if animal:
            # In float64, so that the cells at the edge of a shell fall on the right side.
            ring = animal.ring_weights(_distances(self.world.size) / self.world.radius)
            spectra = spectra.at[0].set(np.fft.rfft2(ring / ring.sum()).real.astype(np.float32))
        return Rings(radii, weights, means, widths, spectra)

    def _spectrum(self, radius: jax.Array) -> jax.Array:
        """The Fourier transform of a ring that sums to 1, with `radius` in the world's radii."""
        cells = jnp.arange(self.world.size)
        along = jnp.minimum(cells, self.world.size - cells)
        distance = jnp.sqrt(along[:, None] ** 2 + along**2)
        reach = radius * self.world.radius
        ring = jnp.where(distance < reach, _bell(distance / reach, 0.5, 0.15), 0)
        return jnp.fft.rfft2(ring / ring.sum()).real

    def init(self, rule: Rings, key: jax.Array) -> State:
        """Start from the world's animal, or else from Orbia with random headings.

        They stand on random points of a randomly shifted square lattice.
        """
        size, count = self.world.size, self.world.creatures
        if self.world.animal:
            levels = run_lengths.centred(self.world.animal.cells, FULL, size)
            return {"field": jnp.asarray(levels / FULL, jnp.float32)}
        side = math.ceil(math.sqrt(count))
        choosing, shifting, turning = jax.random.split(key, 3)
        points = jnp.stack(jnp.divmod(jax.random.permutation(choosing, side**2)[:count], side))
        corners = points * size // side + jax.random.randint(shifting, (2, 1), 0, size)
        orbia = jax.vmap(self._orbium)(2 * jnp.pi * jax.random.uniform(turning, (count,)))
        rows, columns = (corners[..., None] + jnp.arange(orbia.shape[1])) % size
        return {"field": jnp.zeros((size, size)).at[rows[..., None], columns[:, None]].max(orbia)}

    def _orbium(self, angle: jax.Array) -> jax.Array:
        """A square of cells that holds Orbium, turned by `angle` and scaled to the world's ring."""
        side = 2 * math.ceil(self.world.radius)
        y, x = (jnp.indices((side, side)) - (side - 1) / 2) * ORBIUM_RADIUS / self.world.radius
        cos, sin, middle = jnp.cos(angle), jnp.sin(angle), (len(ORBIUM) - 1) / 2
        places = [middle + cos * y - sin * x, middle + sin * y + cos * x]
        return jax.scipy.ndimage.map_coordinates(jnp.asarray(ORBIUM), places, order=1)

    def step(self, rule: Rings, state: State, key: jax.Array) -> State:
        """Add the three rings' growths to the field. Nothing here is random."""
        field = state["field"]
        potentials = jnp.fft.irfft2(rule.spectra * jnp.fft.rfft2(field), field.shape)
        bumps = [self.world.animal.bump if self.world.animal else _bell, _bell, _bell]
        rings = zip(rule.weights, bumps, potentials, rule.means, rule.widths, strict=True)
        growth = sum(weight * (2 * bump(u, *shape) - 1) for weight, bump, u, *shape in rings)
        return {"field": (field + self.world.dt * growth).clip(0, 1)}

    def observe(self, state: State) -> jax.Array:
        """(patch, 1): the mean of the field in each patch, row by row."""
        patch, side = self.world.patch, self.world.size // self.world.patch
        return state["field"].reshape(side, patch, side, patch).mean(axis=(1, 3)).reshape(-1, 1)

    def draw(self, state: State) -> jax.Array:
        """Draw a (row, column, 3) picture that runs from black through blue to yellow."""
        levels = jnp.linspace(0, 1, len(_COLOURS))
        channels = [jnp.interp(state["field"], levels, shades) for shades in jnp.array(_COLOURS).T]
        return jnp.stack(channels, axis=-1)

    def extinct(self, state: State) -> jax.Array:
        """Whether the field is 0 everywhere."""
        return ~state["field"].any()

    def perturb(self, state: State, seeds: np.ndarray, amount: float) -> State:
        """Multiply each cell by 1 plus Gaussian noise of standard deviation `amount`."""
        field = state["field"]
        noise = [
            generator(seed, "lenia/noise").normal(1, amount, field.shape[1:]) for seed in seeds
        ]
        return {"field": (field * np.array(noise, np.float32)).clip(0, 1)}

    def disrupt(self, state: State, seeds: np.ndarray, blocks: int) -> State:
        """Cut each world into `blocks` × `blocks` squares, and shuffle the squares."""
        field, side = state["field"], self.world.size // blocks
        squares = field.reshape(len(field), blocks, side, blocks, side)
        shuffled = np.empty_like(squares)
        rows, columns = np.indices((blocks, blocks)).reshape(2, -1)
        centres = (np.stack([rows, columns], axis=1) + 0.5) / blocks
        for i, seed in enumerate(seeds):
            moved = torus.shuffle(centres, generator(seed, "shuffle"), blocks)
            new_rows, new_columns = (moved * blocks).astype(int).T
            shuffled[i, new_rows, :, new_columns] = squares[i, rows, :, columns]
        return {"field": shuffled.reshape(field.shape)}
