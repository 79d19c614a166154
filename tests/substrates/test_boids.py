import jax.numpy as jnp
import numpy as np
import pytest

import mspd
from mspd.substrates import boids

NO_STEERING = np.full(6, -30.0)


def after_a_step(parameters, positions, velocities, **settings):
    world = mspd.make_world("boids", particles=len(positions), **settings)
    initial = {"positions": positions, "velocities": velocities}
    run = mspd.simulate(mspd.Rule(world, parameters), 1, initial=initial)
    return run["state_positions"].to_numpy(), run["state_velocities"].to_numpy()


def test_two_bodies_halve_their_overlap_across_the_edge_and_leave_a_third_alone():
    positions, ahead = np.array([[0.5, 0.995], [0.5, 0.005], [0.5, 0.2]]), np.tile([1, 0], (3, 1))
    found, _ = after_a_step(NO_STEERING, positions, ahead, body=0.05)
    assert found == pytest.approx(np.array([[0.505, 0.985], [0.505, 0.015], [0.505, 0.2]]))


def test_agility_limits_steering_and_keeps_its_direction():
    positions, ahead = np.array([[0.5, 0.45], [0.5, 0.55], [0.1, 0.1]]), np.tile([0.5, 0], (3, 1))
    only_cohesion = np.array([-30, -30, 5, 0, 0, 0])
    _, found = after_a_step(only_cohesion, positions, ahead, agility=0.1)
    assert found == pytest.approx(np.array([[0.5, 0.1], [0.5, -0.1], [0.5, 0]]), abs=1e-6)


def test_a_large_flock_is_pushed_as_all_its_pairs_would_push_it(monkeypatch):
    simulator = mspd.make_world("boids", particles=200, body=0.05).build()
    positions = jnp.asarray(np.random.default_rng(0).random((200, 2)), np.float32)
    by_all_pairs = np.asarray(simulator._pushes(positions))
    monkeypatch.setattr(boids, "ALL_PAIRS", 0)
    assert np.abs(by_all_pairs).max() > 0.005
    assert np.asarray(simulator._pushes(positions)) == pytest.approx(by_all_pairs, abs=1e-6)
