"""Appendix B.11 as written: every ordered pair through the whole network.

`xp` is NumPy for the tests, which pass float64, or `jax.numpy` for the benchmark's baseline.
"""

from itertools import pairwise

import numpy as np


def layers(parameters, colours):
    sizes = [2 * colours, 8, 8, 8, 1 + colours]
    found = []
    for inputs, outputs in pairwise(sizes):
        weights, parameters = parameters[: inputs * outputs], parameters[inputs * outputs :]
        biases, parameters = parameters[:outputs], parameters[outputs:]
        found.append((weights.reshape(inputs, outputs), biases))
    assert len(parameters) == 0
    return found


def step(world, parameters, x, v, c, xp=np):
    n, k = c.shape
    y = xp.concatenate(
        [xp.broadcast_to(c[:, None], (n, n, k)), xp.broadcast_to(c[None, :], (n, n, k))], axis=-1
    )
    *hidden, (last_weights, last_biases) = layers(parameters, k)
    for weights, biases in hidden:
        y = xp.tanh(y @ weights + biases)
    y = y @ last_weights + last_biases
    alpha, g = 1.5 * xp.tanh(y[..., 0]), xp.tanh(y[..., 1:])

    delta = x[None, :] - x[:, None]
    delta = xp.where(delta > 0.5, delta - 1, xp.where(delta < -0.5, delta + 1, delta))
    rho = xp.sqrt((delta**2).sum(axis=-1))
    e = delta / (rho[..., None] + 1e-8)
    q, beta = rho / world.r_max, world.beta
    outer = alpha * (1 - xp.abs(2 * q - 1 - beta) / (1 - beta))
    phi = xp.where(q < beta, q / beta - 1, xp.where((beta < q) & (q < 1), outer, 0))

    acceleration = (world.r_max * phi[..., None] * e).sum(axis=1) / world.mass
    drift = (g * xp.maximum(0, 1 - q)[..., None]).sum(axis=1)
    v = 0.5 ** (world.dt / world.half_life) * v + world.dt * acceleration
    c = c + world.dt * drift
    return (x + world.dt * v) % 1, v, c / xp.sqrt((c**2).sum(axis=-1, keepdims=True))


def draw(world, x, c):
    """Every particle over every pixel."""
    rows, columns = np.meshgrid(*[np.linspace(0, 1, world.pixels)] * 2, indexing="ij")
    image = np.zeros((world.pixels, world.pixels, 3))
    radius = np.sqrt(world.mass) * world.render_radius
    for (row, column), colour in zip(x, c, strict=True):
        outside = np.hypot(rows - row, columns - column) - radius
        z = np.minimum(outside * world.sharpness / world.render_radius, 500)
        cover = (1 / (1 + np.exp(z)))[..., None]
        image = cover * (colour[:3] + 1) / 2 + (1 - cover) * image
    return image
