"""Boids: a flock on the unit torus, steered by separation, alignment and cohesion (Reynolds 1987).

Reynolds describes the three forces without formulas, so these are ours. With d the vector to a
neighbour within a force's radius r, v a boid's velocity in units of the top speed, and v′ a
neighbour's,

    separation = −Σ (d / |d|)(1 − |d| / r),   alignment = mean(v′) − v,   cohesion = mean(d) / r.

Their weighted sum is added to v, whose length is then held between `min_speed` and 1. The six
parameters are the logarithms of the weights and radii, relative to `BASE`.

These are not the Boids of ASAL (Kumar et al. 2024), which fly at a constant speed and are turned by
a neural network. docs/substrates.md lists the differences.
"""

from __future__ import annotations

from typing import Any, ClassVar, Literal

from mspd.settings import Fraction, NonNegative, Positive
from mspd.substrates.base import State
from mspd.substrates.lazy import jax, jnp
from mspd.substrates.swarm import Swarm, SwarmWorld, offsets
from mspd.substrates.torus import ALL_PAIRS, sums_over_near_pairs
from mspd.substrates.world import SearchDefaults

BASE = ((0.15, 0.1, 0.1), (0.04, 0.08, 0.12))
"""The weights, then the radii, of separation, alignment and cohesion."""


class BoidsWorld(SwarmWorld):
    """A flock on the unit torus."""

    implementation = "mspd.substrates.boids:Boids"
    painter = "mspd.films.painters.particles:BoidsPainter"
    title = "Boids"
    search_defaults = SearchDefaults(mutation=0.5)

    kind: Literal["boids"] = "boids"
    speed: Positive = 0.005
    """The top speed, in world widths per step."""
    min_speed: Fraction = 0.25
    """The lowest speed, as a share of the top one."""
    sight: Positive = 1.0
    """A factor on the radii of all three steering forces."""
    body: NonNegative = 0
    """Boids that are closer than this, in world widths, push each other apart whatever their rule.
    With 0 they are points, and a search ends at flocks that have shrunk to tight knots."""
    agility: Positive | None = None
    """The most that steering changes a velocity in a step, as a share of the top speed. With null
    there is no limit, and boids with large weights turn round in every step."""

    @property
    def parameters(self) -> int:
        """The length of the parameter vector: three weights, then three radii."""
        return 6

    def widened(self, factor: float) -> dict[str, Any]:
        """More boids, which fly more slowly and see less far, in world widths."""
        return super().widened(factor) | {
            "speed": self.speed / factor,
            "sight": self.sight / factor,
            "body": self.body / factor,
        }


class Boids(Swarm[BoidsWorld]):
    """The simulator of a flock. Velocities are in units of the top speed."""

    state_dims: ClassVar[dict[str, tuple[str, ...]]] = {
        "positions": ("carrier", "axis"),
        "velocities": ("carrier", "axis"),
    }

    def decode(self, parameters: jax.Array) -> jax.Array:
        """Turn the (6,) parameters into (2, 3): the three weights, then the three radii."""
        weights, radii = BASE
        base = jnp.array([weights, [self.world.sight * radius for radius in radii]])
        return base * jnp.exp(parameters.reshape(2, 3))

    def init(self, rule: jax.Array, key: jax.Array) -> State:
        """Scatter the boids uniformly, each flying at the top speed in a random direction."""
        draws = jax.random.uniform(key, (self.world.particles, 3))
        angle = 2 * jnp.pi * draws[:, 2]
        return {
            "positions": draws[:, :2],
            "velocities": jnp.stack([jnp.cos(angle), jnp.sin(angle)], axis=1),
        }

    def step(self, rule: jax.Array, state: State, key: jax.Array) -> State:
        """Steer every boid by the three forces, then move it. Nothing here is random."""
        x, v = state["positions"], state["velocities"]
        steer = self._steered if len(x) <= ALL_PAIRS else self._steered_by_near_pairs
        v = self._within_agility(v, steer(rule, x, v))
        speed = jnp.maximum(jnp.linalg.norm(v, axis=1, keepdims=True), 1e-12)
        v *= speed.clip(self.world.min_speed, 1) / speed
        if self.world.body:
            x += self._pushes(x)
        return {"positions": (x + self.world.speed * v) % 1, "velocities": v}

    def _within_agility(self, v: jax.Array, wanted: jax.Array) -> jax.Array:
        """The (boid, 2) velocities that are as near to those `wanted` as one step allows."""
        if self.world.agility is None:
            return wanted
        change = jnp.linalg.norm(wanted - v, axis=1, keepdims=True)
        return v + (wanted - v) * jnp.minimum(self.world.agility / change, 1)

    def _pushes(self, x: jax.Array) -> jax.Array:
        """(boid, 2) moves that take each pair of overlapping bodies half of the way apart."""
        body = self.world.body

        def terms(down: jax.Array, right: jax.Array) -> list[jax.Array]:
            length = jnp.sqrt(down**2 + right**2)
            overlap = jnp.maximum(body / jnp.where(length > 0, length, jnp.inf) - 1, 0)
            return [overlap * down, overlap * right]

        if len(x) <= ALL_PAIRS:
            return -jnp.stack([each.sum(axis=1) for each in terms(*offsets(x))], axis=1) / 4
        return -sums_over_near_pairs(terms, body, x).T / 4

    def _steered(self, rule: jax.Array, x: jax.Array, v: jax.Array) -> jax.Array:
        """The (boid, 2) velocities with the three forces added, from all pairs."""
        (part, align, cohere), (close, near, far) = rule
        d = offsets(x)
        length = jnp.sqrt(d[0] ** 2 + d[1] ** 2)
        length = jnp.where(length > 0, length, jnp.inf)  # no boid is its own neighbour

        def shares(radius: jax.Array) -> jax.Array:
            """(i, j): the weight of boid j in a mean over i's neighbours within `radius`."""
            within = length < radius
            return within / jnp.maximum(within.sum(axis=1, keepdims=True), 1)

        pull = cohere * shares(far) / far - part * jnp.maximum(1 / length - 1 / close, 0)
        flock = shares(near)
        v += align * (flock @ v - flock.sum(axis=1, keepdims=True) * v)
        return v + jnp.stack([(pull * axis).sum(axis=1) for axis in d], axis=1)

    def _steered_by_near_pairs(self, rule: jax.Array, x: jax.Array, v: jax.Array) -> jax.Array:
        """`_steered` for a large flock."""
        (part, align, cohere), (close, near, far) = rule

        def terms(down: jax.Array, right: jax.Array, *other: jax.Array) -> list[jax.Array]:
            length = jnp.sqrt(down**2 + right**2)
            length = jnp.where(length > 0, length, jnp.inf)
            push, flock, seen = jnp.maximum(1 / length - 1 / close, 0), length < near, length < far
            vectors = [(push, down, right), (flock, *other), (seen, down, right)]
            return [weight * axis for weight, *axes in vectors for axis in axes] + [flock, seen]

        sums = sums_over_near_pairs(terms, rule[1].max(), x, *v.T).T
        pushes, headings, places, flock, seen = jnp.split(sums, [2, 4, 6, 7], axis=1)
        alignment = (headings - flock * v) / jnp.maximum(flock, 1)
        return v + align * alignment + cohere * places / jnp.maximum(seen, 1) / far - part * pushes

    def draw(self, state: State) -> jax.Array:
        """Draw a (row, column, 3) picture in which a boid's hue shows its heading."""
        heading = jnp.arctan2(*state["velocities"].T)[:, None]
        colours = (1 + jnp.cos(heading + 2 * jnp.pi / 3 * jnp.arange(3))) / 2
        return self.paint(state["positions"], colours)
