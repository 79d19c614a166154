"""The two public ways in which a plugin constrains a run: `confined_step`, and `advance`."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import mspd
from mspd.futures.continuation import constrained_frames
from mspd.substrates.simulator import simulator_of

PARAMETERS = np.array([[0.5], [1], [2]], np.float32)
SEEDS = np.array([4, 5, 6], np.uint32)


class Line(mspd.World):
    implementation = "unused:Walkers"
    title = "Walkers"
    stochastic = True
    parameters = property(lambda self: 1)
    carriers = property(lambda self: 8)


class Walkers(mspd.Substrate):
    state_dims = {"x": ("carrier", "axis")}  # noqa: RUF012

    def init(self, rule, key):
        return {"x": jnp.zeros((8, 1))}

    def step(self, rule, state, key):
        return {"x": state["x"] + rule * jax.random.rademacher(key, (8, 1))}  # exact sums

    def observe(self, state):
        return state["x"]

    def draw(self, state):
        return jnp.broadcast_to(0.5 + state["x"][..., None] / 100, (8, 1, 3))


class ClippedInJax(Walkers):
    def confined_step(self, rule, state, key, blocks):
        return {"x": self.step(rule, state, key)["x"].clip(-blocks, blocks)}


class ClippedInNumPy(Walkers):
    def confine(self, parameters, state, seeds, *, start, steps, blocks):
        for time in range(start, start + steps):
            free = self.advance(parameters, state, seeds, start=time, steps=1)
            state = {"x": free["x"].clip(-blocks, blocks)}
        return state


WORLD = Line(kind="unused:Line")


@pytest.mark.parametrize(
    ("kind", "lanes"), [(ClippedInJax, 1), (ClippedInJax, 2), (ClippedInNumPy, 1)]
)
def test_a_confined_run_takes_the_free_runs_own_steps(kind, lanes):
    substrate = simulator_of(kind, WORLD)
    substrate.worlds_per_call = lanes
    first = substrate.start(PARAMETERS, SEEDS)
    _, free = substrate.record(PARAMETERS, first, SEEDS, start=7, frames=30, every=1)
    expected = first["x"]
    for move in np.diff(free, axis=1, prepend=0).swapaxes(0, 1):
        expected = (expected + move).clip(-2, 2)
    assert not np.array_equal(expected, free[:, -1])

    state = first
    for start, steps in [(7, 11), (18, 0), (18, 19)]:
        state = substrate.confine(PARAMETERS, state, SEEDS, start=start, steps=steps, blocks=2)
    np.testing.assert_array_equal(state["x"], expected)


def test_c5_takes_a_confined_step_as_a_constraint_and_refuses_a_substrate_with_none():
    def frames(substrate):
        first = substrate.start(PARAMETERS, SEEDS)
        return constrained_frames(substrate, PARAMETERS, first, SEEDS, [(20, [10, 25])], blocks=1)

    np.testing.assert_array_equal(
        frames(simulator_of(ClippedInJax, WORLD)), frames(simulator_of(ClippedInNumPy, WORLD))
    )
    with pytest.raises(mspd.MspdError, match="Walkers needs `disrupt`"):
        frames(simulator_of(Walkers, WORLD))
