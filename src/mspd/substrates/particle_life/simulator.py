"""Particle Life++ behind the substrate contract."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from mspd.errors import MspdError
from mspd.substrates.base import State
from mspd.substrates.lazy import jax, jnp
from mspd.substrates.particle_life import dynamics, picture, step_numba
from mspd.substrates.particle_life.world import Layers, ParticleLifeWorld, split
from mspd.substrates.simulator import Simulator
from mspd.substrates.torus import TorusSubstrate


def _normalise(colours: jax.Array) -> jax.Array:
    """Scale each (..., colour) vector to length 1."""
    return colours / jnp.linalg.norm(colours, axis=-1, keepdims=True)


class ParticleLife(TorusSubstrate[ParticleLifeWorld], Simulator[ParticleLifeWorld]):
    """Simulates Particle Life++. Only the start is random, and positions stay in [0, 1)."""

    state_dims: ClassVar[dict[str, tuple[str, ...]]] = {
        "positions": ("carrier", "axis"),
        "velocities": ("carrier", "axis"),
        "colours": ("carrier", "colour"),
    }
    has_numba_kernel = True
    purpose_prefix = "particle_life/"

    def decode(self, parameters: jax.Array) -> Layers:
        """The weights and biases of each layer; all NaN if any parameter is not finite."""
        # tanh would saturate on an infinite weight and hide it from `failed`.
        sound = jnp.isfinite(parameters).all()
        return split(self.world, jnp.where(sound, parameters, jnp.nan))

    def init(self, rule: Layers, key: jax.Array) -> State:
        """Particles at rest, with uniform positions and random unit colours."""
        particles, colours = self.world.particles, self.world.colours
        place, tint = jax.random.split(key)
        return {
            "positions": jax.random.uniform(place, (particles, 2), jnp.float32),
            "velocities": jnp.zeros((particles, 2), jnp.float32),
            "colours": _normalise(jax.random.normal(tint, (particles, colours), jnp.float32)),
        }

    def step(self, rule: Layers, state: State, key: jax.Array) -> State:
        """The state of one world after one more step. The key is not used."""
        world, totals = self.world, dynamics.interactions(self.world, rule, state).T
        velocities = world.damping * state["velocities"] + world.dt / world.mass * totals[:, :2]
        positions = state["positions"] + world.dt * velocities
        positions -= jnp.floor(positions)
        return {
            "positions": jnp.where(positions == 1, 0, positions),  # a tiny negative one rounds to 1
            "velocities": velocities,
            "colours": _normalise(state["colours"] + world.dt * totals[:, 2:]),
        }

    def draw(self, state: State) -> jax.Array:
        """The (row, column, 3) image of one world."""
        return picture.draw(self.world, state)

    def step_batch(
        self, parameters: Any, state: State, seeds: Any, start: int, frames: int, every: int
    ) -> tuple[State, Any]:
        """The last states, and the (world, frame, particle, 2) positions on the way."""
        self._check(state, len(parameters))
        if self.kernel == "jax":
            return super().step_batch(parameters, state, seeds, start, frames, every)
        state = _contiguous_copy(state)
        return state, step_numba.run(self.world, parameters, state, frames=frames, every=every)

    def render_batch(self, state: State) -> Any:
        """The (world, row, column, 3) uint8 images of a batch of states."""
        self._check(state, len(state["positions"]))
        if self.kernel == "jax":
            return super().render_batch(state)
        return picture.render(self.world, _contiguous_copy(state))

    def check_state(self, state: State) -> None:
        """Positions must lie on the unit torus, and no colour may be the zero vector."""
        if state["positions"].min() < 0 or state["positions"].max() >= 1:
            raise MspdError("initial's 'positions' must be at least 0 and below 1, in world widths")
        if not state["colours"].any(axis=-1).all():
            raise MspdError("initial's 'colours' are directions, so none may be all zeros")

    def _check(self, state: State, worlds: int) -> None:
        sizes = {"carrier": self.world.particles, "axis": 2, "colour": self.world.colours}
        self.check_shapes(state, worlds, **sizes)


def _contiguous_copy(state: State) -> State:
    return {name: np.array(values, np.float32, order="C") for name, values in state.items()}
