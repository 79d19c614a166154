"""Particle Lenia (Mordvintsev, Niklasson and Randazzo 2022): particles that descend an energy.

    U(x) = Σ w·exp(−((|x − p| − μ_K) / σ_K)²)        G(u) = exp(−((u − μ_G) / σ_G)²)
    R(x) = c/2 · Σ max(1 − |x − p|, 0)²              dp/dt = −∇(R − G(U)) at x = p

U, the field that particles make, sums over all particles p. G is the growth that it gives, and R
the repulsion of the other particles. The six parameters are the logarithms of μ_K, σ_K, w, μ_G, σ_G
and c, relative to `BASE`.

The equations, `BASE`, the Euler step and the default initial state are those of the authors'
notebook. Their endless plane is wrapped into a torus here, and the picture shows the particles, not
the fields.
"""

from __future__ import annotations

import math
from typing import Any, ClassVar, Literal

import numpy as np

from mspd.settings import Count, Fraction, Positive
from mspd.substrates.base import State
from mspd.substrates.lazy import jax, jnp
from mspd.substrates.swarm import Swarm, SwarmWorld, offsets
from mspd.substrates.torus import ALL_PAIRS, sums_over_near_pairs
from mspd.substrates.world import SearchDefaults

BASE = (4.0, 1.0, 0.022, 0.6, 0.15, 1.0)
"""μ_K, σ_K, w, μ_G, σ_G and c when every parameter is 0."""
_RING_WIDTHS = 5
"""This many σ_K from its ring, a particle's field is 1e-11 of its peak, and is left out."""


class ParticleLeniaWorld(SwarmWorld):
    """Particles on a torus, which move down the energy of a Lenia-like field."""

    implementation = "mspd.substrates.particle_lenia:ParticleLenia"
    painter = "mspd.films.painters.particles:ParticleLeniaPainter"
    title = "Particle Lenia"
    search_defaults = SearchDefaults(metric={"start": 1000, "stop": 1980}, spread=0.5, mutation=0.2)

    kind: Literal["particle_lenia"] = "particle_lenia"
    side: Positive = 30.0
    """The width of the world, in radii of repulsion."""
    spread: Fraction = 0.4
    """The side of the square that particles start in, in world widths."""
    clusters: Count = 1
    """How many such squares there are. They lie on a lattice, and share the particles equally."""
    dt: Positive = 0.1
    """The Euler step."""

    @property
    def parameters(self) -> int:
        """The length of the parameter vector: one number for each value of `BASE`."""
        return len(BASE)

    def widened(self, factor: float) -> dict[str, Any]:
        """A wider torus, with more starting squares of about the same size and density."""
        clusters = max(1, round(factor**2 * self.clusters))
        return super().widened(factor) | {
            "side": factor * self.side,
            "clusters": clusters,
            "spread": min(1.0, self.spread * math.sqrt(self.clusters / clusters)),
        }


class ParticleLenia(Swarm[ParticleLeniaWorld]):
    """The simulator of Particle Lenia. Positions are stored in world widths, from 0 to 1."""

    state_dims: ClassVar[dict[str, tuple[str, ...]]] = {"positions": ("carrier", "axis")}

    def decode(self, parameters: jax.Array) -> jax.Array:
        """Turn the (6,) parameters into the values of μ_K, σ_K, w, μ_G, σ_G and c."""
        return jnp.array(BASE) * jnp.exp(parameters)

    def init(self, rule: jax.Array, key: jax.Array) -> State:
        """Scatter the particles uniformly over squares. A single one is in the world's middle."""
        draws = jax.random.uniform(key, (self.world.particles, 2))
        across = math.ceil(math.sqrt(self.world.clusters))
        cluster = np.arange(self.world.particles) % self.world.clusters
        middles = (np.stack(np.divmod(cluster, across), axis=1, dtype=np.float32) + 0.5) / across
        return {"positions": (middles + self.world.spread * (draws - 0.5)) % 1}

    def step(self, rule: jax.Array, state: State, key: jax.Array) -> State:
        """Move every particle one Euler step down its own energy. Nothing here is random."""
        mu_k, sigma_k, w, mu_g, sigma_g, c = rule
        side = self.world.side
        x = state["positions"]

        def of_pairs(*offset: jax.Array) -> tuple[Any, ...]:
            """The vectors d, their lengths r, their distances z from the ring, and the field."""
            d = [side * axis for axis in offset]
            r = jnp.sqrt(jnp.maximum(d[0] ** 2 + d[1] ** 2, 1e-10))
            z = (r - mu_k) / sigma_k
            return d, r, z, w * jnp.exp(-jnp.minimum(z**2, 60))  # subnormal tails would be slow

        def terms(*offset: jax.Array) -> list[jax.Array]:
            d, r, z, influence = of_pairs(*offset)
            weights = jnp.maximum(1 - r, 0) / r, z * influence / r
            return [influence, *(weight * axis for weight in weights for axis in d)]

        # The slope is dE/dr of each pair. The gradient of r with respect to x is −d / r.
        if len(x) <= ALL_PAIRS:
            d, r, z, influence = of_pairs(*offsets(x))
            u = (influence.sum(axis=1, keepdims=True) - mu_g) / sigma_g
            slope = -c * jnp.maximum(1 - r, 0) - 4 * u * jnp.exp(-(u**2)) * z * influence / (
                sigma_g * sigma_k
            )
            velocity = jnp.stack([(slope / r * axis).sum(axis=1) for axis in d], axis=1)
        else:
            reach = jnp.maximum(1, mu_k + _RING_WIDTHS * sigma_k) / side
            field, push, pull = jnp.split(sums_over_near_pairs(terms, reach, x).T, [1, 3], axis=1)
            u = (field - mu_g) / sigma_g
            velocity = -c * push - 4 * u * jnp.exp(-(u**2)) * pull / (sigma_g * sigma_k)
        return {"positions": (state["positions"] + self.world.dt / side * velocity) % 1}

    def draw(self, state: State) -> jax.Array:
        """Draw a (row, column, 3) picture of the particles, all in one blue."""
        tint = jnp.array([0.25, 0.6, 1.0])
        return self.paint(state["positions"], jnp.tile(tint, (self.world.particles, 1)))
