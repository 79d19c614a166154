"""Settings and parameters of Particle Life++. Lengths are in widths of the unit torus."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from mspd.errors import MspdError
from mspd.seeds import generator
from mspd.settings import Count, Positive
from mspd.substrates.torus import TorusWorld
from mspd.substrates.world import SearchDefaults

HIDDEN = 8
"""Units in each of the network's three hidden layers."""
Layers = list[tuple[Any, Any]]

ALPHA_MAX = 1.5
"""The bound on the interaction amplitude α."""
SOFTENING = 1e-8
"""Added to a distance before a displacement is divided by it."""

_CUT = 2.0
_CUT_DEVIATION = 0.8796256610342398  # of a standard normal truncated to ±2


class ParticleLifeWorld(TorusWorld):
    """Particles that push, pull and recolour their neighbours as a small network decides."""

    implementation = "mspd.substrates.particle_life.simulator:ParticleLife"
    painter = "mspd.films.painters.particles:ParticleLifePainter"
    title = "Particle Life++"
    futures_only = ("render_radius", "sharpness", "pixels")
    search_defaults = SearchDefaults(
        metric={"start": 500, "stop": 1480}, spread=0.4, mutation=0.2, mutations=(0.015, 0.2)
    )

    kind: Literal["particle_life"] = "particle_life"
    particles: Annotated[Count, Field(ge=2)] = 600
    """The number of particles, each of which is a carrier."""
    colours: Annotated[Count, Field(ge=3)] = 6
    """Components of a particle's unit colour vector; the first three are drawn as RGB."""
    r_max: Positive = 0.1
    """The interaction radius. A particle starts with about π · r_max² · particles neighbours."""
    beta: Annotated[Positive, Field(lt=1)] = 0.3
    """The fraction of `r_max` within which all particles repel."""
    mass: Positive = 0.1
    """The mass of every particle."""
    dt: Positive = 0.02
    """The duration of a step."""
    half_life: Positive = 0.04
    """The time in which friction halves a velocity."""
    render_radius: Positive = 0.04
    """A particle is drawn as a disc of radius √mass · render_radius."""
    sharpness: Positive = 30.0
    """A disc's edge is a sigmoid of slope sharpness / render_radius."""
    pixels: Annotated[Count, Field(ge=2)] = 224
    """The side of a rendered frame."""

    @property
    def layers(self) -> tuple[tuple[int, int], ...]:
        """The inputs and outputs of each dense layer."""
        hidden = (HIDDEN, HIDDEN)
        return (2 * self.colours, HIDDEN), hidden, hidden, (HIDDEN, 1 + self.colours)

    @property
    def damping(self) -> float:
        """The factor μ by which friction multiplies a velocity in one step."""
        return 0.5 ** (self.dt / self.half_life)

    @property
    def parameters(self) -> int:
        """The number of weights and biases in the pair network."""
        return sum((inputs + 1) * outputs for inputs, outputs in self.layers)

    @property
    def pairs_per_step(self) -> int:
        """Those within `r_max` of each other, while the particles are evenly spread."""
        return round(self.particles**2 * min(1, np.pi * self.r_max**2))

    @property
    def step_cost(self) -> int:
        """Particles clump, and a near pair runs the network."""
        return self.particles + 2 * self.pairs_per_step

    def widened(self, factor: float) -> dict[str, Any]:
        """Return more particles and shorter lengths, since the torus stays one unit wide.

        Forces are in proportion to `r_max`, so they shrink with it.
        """
        return {
            "particles": round(factor**2 * self.particles),
            "r_max": self.r_max / factor,
            "render_radius": self.render_radius / factor,
        }

    def centre(self, seed: int) -> np.ndarray:
        """A freshly initialised network, from which a search starts."""
        return lecun_normal(self, generator(seed, "particle_life/centre"))


def split(world: ParticleLifeWorld, parameters: Any) -> Layers:
    """The weights and biases of each layer of the pair network, from one NumPy or JAX vector.

    Layer by layer, it holds the (input, output) weights in row-major order and then the biases. A
    layer computes `x @ weights + biases`, and the first one reads [c_i, c_j].
    """
    if parameters.shape != (world.parameters,):
        raise MspdError(
            f"{world.title} with {world.colours} colours takes {world.parameters} parameters, "
            f"not an array of shape {parameters.shape}"
        )
    layers, first = [], 0
    for inputs, outputs in world.layers:
        block = parameters[first : first + (inputs + 1) * outputs].reshape(inputs + 1, outputs)
        layers.append((block[:-1], block[-1]))
        first += block.size
    return layers


def lecun_normal(world: ParticleLifeWorld, rng: np.random.Generator) -> np.ndarray:
    """Random parameters as from Flax's `Dense`: weights of variance 1 / inputs, zero biases."""
    parameters = np.zeros(world.parameters, np.float32)
    for weights, _ in split(world, parameters):
        draws = rng.standard_normal(weights.shape)
        while (outside := np.abs(draws) > _CUT).any():
            draws[outside] = rng.standard_normal(outside.sum())
        weights[:] = draws / (_CUT_DEVIATION * np.sqrt(len(weights)))
    return parameters
