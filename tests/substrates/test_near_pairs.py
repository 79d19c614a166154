import jax
import numpy as np
import pytest
from scipy.spatial import KDTree

import mspd
from mspd.substrates.torus import sums_over_near_pairs


@pytest.mark.parametrize(("count", "clump"), [(5, 1), (700, 1), (700, 0.2)])
def test_sums_are_over_the_neighbours_that_scipy_finds(count, clump):
    random = np.random.default_rng(count)
    positions = (clump * (random.random((count, 2)) - 0.5) % 1).astype(np.float32)
    weights = random.integers(9, size=count).astype(np.float32)

    def terms(down, right, weight):
        return [weight * (down**2 + right**2 < 0.07**2)]

    (found,) = jax.jit(lambda *own: sums_over_near_pairs(terms, 0.07, *own))(positions, weights)
    near = KDTree(positions, boxsize=1).query_ball_point(positions, 0.07)
    np.testing.assert_array_equal(found, [weights[each].sum() for each in near])


@pytest.mark.parametrize("name", ["boids", "particle_lenia"])
def test_a_large_swarm_steps_as_if_it_visited_all_pairs(name, monkeypatch):
    rule = mspd.load_rule(name).enlarged(3)
    own = rule.parameters[None], np.zeros(1, np.uint32)

    def stepped(all_pairs):
        monkeypatch.setattr(f"mspd.substrates.{name}.ALL_PAIRS", all_pairs)
        simulator = rule.world.build()
        return simulator.advance(own[0], simulator.start(*own), own[1], start=0, steps=2)

    near, all_pairs = stepped(0), stepped(rule.world.particles)
    for key, expected in all_pairs.items():
        np.testing.assert_allclose(near[key], expected, atol=2e-5)
    assert not all(np.array_equal(near[key], all_pairs[key]) for key in near)  # two ways did run
