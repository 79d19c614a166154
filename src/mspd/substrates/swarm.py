"""What Boids and Particle Lenia share: the vectors between all pairs, and the picture."""

from __future__ import annotations

from typing import Annotated, Any, TypeVar

from pydantic import Field

from mspd.settings import Count, Positive
from mspd.substrates.lazy import jax, jnp
from mspd.substrates.torus import TorusSubstrate, TorusWorld, shortest


class SwarmWorld(TorusWorld):
    """The settings that every swarm has: its size, and how it is drawn."""

    futures_only = ("pixels", "render_radius")

    particles: Annotated[Count, Field(ge=2, le=8192)] = 200
    """The number of particles."""
    pixels: Annotated[Count, Field(ge=2)] = 224
    """The side of a rendered frame."""
    render_radius: Positive = 0.012
    """A particle is drawn as a Gaussian of this standard deviation, in world widths."""

    @property
    def pairs_per_step(self) -> int:
        return self.particles**2

    def widened(self, factor: float) -> dict[str, Any]:
        """Return more and smaller particles.

        The torus stays one unit wide, so a subclass must also shrink its own lengths.
        """
        return {
            "particles": round(factor**2 * self.particles),
            "render_radius": self.render_radius / factor,
        }


S = TypeVar("S", bound=SwarmWorld)


def offsets(positions: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The shortest vectors between all pairs of (particle, 2) positions.

    There is one array for each axis, whose entry (i, j) leads from particle i to particle j.
    """
    rows, columns = (shortest(x[None] - x[:, None]) for x in positions.T)
    return rows, columns


class Swarm(TorusSubstrate[S]):
    """The base of a substrate whose particles are drawn as soft spots."""

    def paint(self, positions: jax.Array, colours: jax.Array) -> jax.Array:
        """Draw (particle, 2) positions in (particle, 3) colours, as (row, column, 3) from 0 to 1.

        Each particle is a Gaussian spot on black. Overlapping spots add up and then saturate.
        """
        centres = (jnp.arange(self.world.pixels) + 0.5) / self.world.pixels
        distances = shortest(centres - positions.T[..., None]) / self.world.render_radius
        rows, columns = jnp.exp(-(distances**2) / 2)
        return 1 - jnp.exp(-2 * jnp.einsum("ir,ic,ik->rck", rows, columns, colours))
