"""Boids, Particle Lenia and the neural automaton, against their equations written out slowly."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import ndimage

from mspd.rollouts.random_rules import random_parameters
from mspd.substrates.registry import world_of
from mspd.substrates.simulator import step_key

SEEDS = np.array([5], np.uint32)


def one_step(**settings):
    """A world, a random rule, and the states before and after the fourth step."""
    world = world_of(settings)
    substrate, parameters = world.build(), random_parameters(world, 0.2, 1, 1)
    before = substrate.advance(
        parameters, substrate.start(parameters, SEEDS), SEEDS, start=0, steps=3
    )
    after = substrate.advance(parameters, before, SEEDS, start=3, steps=1)
    return world, parameters[0], *({k: v[0] for k, v in s.items()} for s in (before, after))


def test_boids():
    world, parameters, before, after = one_step(kind="boids", particles=120)
    weights = np.array([0.15, 0.1, 0.1]) * np.exp(parameters[:3])
    radii = np.array([0.04, 0.08, 0.12]) * np.exp(parameters[3:])
    x, v = before["positions"].astype(float), before["velocities"].astype(float)
    used = np.zeros(3)
    for i in range(world.particles):
        ways, others = (np.delete(x, i, axis=0) - x[i] + 0.5) % 1 - 0.5, np.delete(v, i, axis=0)
        lengths = np.linalg.norm(ways, axis=1)
        close, near, far = (lengths < radius for radius in radii)
        rules = [
            -(ways / lengths[:, None] * (1 - lengths[:, None] / radii[0]))[close].sum(axis=0),
            others[near].mean(axis=0) - v[i] if near.any() else np.zeros(2),
            ways[far].mean(axis=0) / radii[2] if far.any() else np.zeros(2),
        ]
        used += np.any(rules, axis=1)
        new = v[i] + weights @ rules
        new *= np.clip(np.linalg.norm(new), 0.25, 1) / np.linalg.norm(new)
        np.testing.assert_allclose(after["velocities"][i], new, atol=1e-5)
        np.testing.assert_allclose(after["positions"][i], (x[i] + 0.005 * new) % 1, atol=1e-6)
    assert used.min() > 20


def test_particle_lenia_descends_the_gradient_of_its_energy():
    world, parameters, before, after = one_step(kind="particle_lenia", particles=100, spread=0.3)
    mu_k, sigma_k, w, mu_g, sigma_g, c = np.array([4, 1, 0.022, 0.6, 0.15, 1]) * np.exp(parameters)
    points = jnp.asarray(before["positions"]) * world.side

    def energy(x):
        r = jnp.sqrt(jnp.square(x - points).sum(axis=-1).clip(1e-10))
        u = (w * jnp.exp(-(((r - mu_k) / sigma_k) ** 2))).sum()
        return c / 2 * ((1 - r).clip(0) ** 2).sum() - jnp.exp(-(((u - mu_g) / sigma_g) ** 2))

    expected = -0.1 * jax.jit(jax.vmap(jax.grad(energy)))(points)
    assert np.abs(expected).mean() > 0.005
    moved = (after["positions"] - before["positions"]) * world.side
    np.testing.assert_allclose(moved, expected, atol=1e-5)


def test_neural_automaton():
    _, parameters, before, after = one_step(kind="neural_ca", size=16, channels=5, hidden=7)
    cells, sobel = before["cells"], np.outer([-1, 0, 1], [1, 2, 1]) / 8
    first, bias, second = np.split(parameters, [15 * 7, 16 * 7])
    gradients = [ndimage.correlate(cells, k[..., None], mode="wrap") for k in (sobel, sobel.T)]
    hidden = np.maximum(np.dstack([cells, *gradients]) @ first.reshape(15, 7) + bias, 0)
    fired = np.asarray(jax.random.bernoulli(step_key(SEEDS[0], 3), 0.5, (16, 16, 1)))
    updated = (cells + fired * (hidden @ second.reshape(5, 7).T)).clip(-1, 1)
    alive = [ndimage.maximum_filter(x[..., 3], 3, mode="wrap") > 0.1 for x in (cells, updated)]
    assert 0 < alive[0].mean() < 1
    expected = updated * (alive[0] & alive[1])[..., None]
    np.testing.assert_allclose(after["cells"], expected, atol=1e-5)


@pytest.mark.parametrize(("blocks", "crosses"), [(2, False), (1, True)])
def test_a_change_does_not_cross_the_automatons_walls(blocks, crosses):
    world = world_of({"kind": "neural_ca", "size": 12, "channels": 5, "hidden": 7})
    substrate, seeds = world.build(), np.zeros(2, np.uint32)
    parameters = random_parameters(world, 0.2, 1, 1)[[0, 0]]
    state = substrate.start(parameters, seeds)
    state["cells"][1, 2:6, 2:6] *= 0.5
    state = substrate.disrupt(state, seeds, blocks)
    a, b = substrate.confine(parameters, state, seeds, start=0, steps=20, blocks=blocks)["cells"]
    differs = (a != b).any(axis=-1)
    assert differs[2:6, 2:6].any()
    differs[2:6, 2:6] = False
    assert differs.any() == crosses
