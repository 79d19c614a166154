"""Appendices B.7 and B.9 as written, in float64 NumPy: every one of the (2 d_d + 1)² shifts.

A is (row, column, channel), P is (row, column, kernel) and F is (row, column, axis, channel).
A rule is a dict of R, r, m, s, a, b and w. All randomness is passed in.
"""

from itertools import product

import numpy as np
from scipy import ndimage, special

SOURCES = [0, 0, 0, 1, 1, 1, 2, 2, 2]
TARGETS = [[0, 1, 6], [2, 3, 4], [5, 7, 8]]


def moves(world):
    return list(product(range(-world.max_flow, world.max_flow + 1), repeat=2))


def kernels(rule, size):
    """(row, column, kernel), centred on [size // 2, size // 2]."""
    distance = np.hypot(*(np.indices((size, size)) - size // 2))
    result = []
    for k in range(9):
        D = distance / ((rule["R"] + 15) * rule["r"][k])
        rings = rule["b"][k] * np.exp(-((D[..., None] - rule["a"][k]) ** 2) / rule["w"][k])
        K = special.expit(-10 * (D - 1)) * rings.sum(axis=-1)
        result.append(K / K.sum())
    return np.stack(result, axis=-1)


def sobel(x):
    return np.stack([ndimage.sobel(x, axis, mode="constant") for axis in (0, 1)], axis=-1)


def flow(world, rule, A, P):
    K = np.fft.fft2(np.fft.ifftshift(kernels(rule, len(A)), axes=(0, 1)), axes=(0, 1))
    U = np.fft.ifft2(K * np.fft.fft2(A[..., SOURCES], axes=(0, 1)), axes=(0, 1)).real
    G = (2 * np.exp(-((U - rule["m"]) ** 2) / (2 * rule["s"] ** 2)) - 1) * P
    pull = np.stack([sobel(G[..., own].sum(axis=-1)) for own in TARGETS], axis=-1)
    alpha = np.clip((A / 2) ** 2, 0, 1)[:, :, None]
    limit = world.max_flow - world.sigma
    return np.clip((1 - alpha) * pull - alpha * sobel(A.sum(axis=-1))[..., None], -limit, limit)


def transport(world, A, P, F, gumbel):
    """`gumbel` is (move, row, column), in the order of `moves`."""
    size, sigma, limit = len(A), world.sigma, world.max_flow - world.sigma
    centres = np.moveaxis(np.indices((size, size)), 0, -1)[..., None] + 0.5
    targets = np.clip(centres + np.clip(world.dt * F, -limit, limit), sigma, size - sigma)
    masses, carried = [], []
    for move in moves(world):
        offset = np.abs(centres - np.roll(targets, move, axis=(0, 1)))
        share = np.clip(0.5 - offset + sigma, 0, min(1, 2 * sigma)) / (2 * sigma)
        masses.append(np.roll(A, move, axis=(0, 1)) * share.prod(axis=2))
        carried.append(np.roll(P, move, axis=(0, 1)))
    with np.errstate(divide="ignore"):
        winner = np.argmax(np.log(np.sum(masses, axis=-1)) + gumbel, axis=0)
    new_A = np.sum(masses, axis=0)
    new_P = np.take_along_axis(np.array(carried), winner[None, ..., None], axis=0)[0]
    if world.empty_cells == "keep":
        new_P = np.where(new_A.sum(axis=-1, keepdims=True) > 0, new_P, P)
    return new_A, new_P


def mutate(world, P, happens, corner, increment):
    P, (row, column), side = P.copy(), corner, world.mutation_size
    if happens:
        P[row : row + side, column : column + side] += increment
    return P


def step(world, rule, A, P, gumbel, mutation):
    F = flow(world, rule, A, P)
    A, P = transport(world, A, P, F, gumbel)
    return A, mutate(world, P, *mutation), F


def walled_step(world, rule, A, P, gumbel, mutation, *, blocks, core):
    """Each `core`-wide block of the symmetrically padded grid runs inside a ring of zeros."""
    extra, ring = blocks * core - world.size, world.wall_padding

    def pad(x, before, after):
        return np.pad(x, [(before, after), (before, after), (0, 0)])

    whole = (A, P, np.moveaxis(gumbel, 0, -1), np.ones((world.size, world.size, 1)))
    A, P, gumbel, inside = (pad(x, extra // 2, extra - extra // 2) for x in whole)
    middle, grid = (np.s_[at : at + n] for at, n in ((ring, core), (extra // 2, world.size)))
    for row, column in product(range(0, blocks * core, core), repeat=2):
        block = np.s_[row : row + core, column : column + core]
        a, p, noise = (pad(x[block], ring, ring) for x in (A, P, gumbel))
        a, p = transport(world, a, p, flow(world, rule, a, p), np.moveaxis(noise, -1, 0))
        a = a[middle, middle] * inside[block]
        had, kept = A[block].sum(axis=(0, 1)), a.sum(axis=(0, 1))
        A[block] = np.where(kept > 0, a * had / np.where(kept > 0, kept, 1), A[block])
        P[block] = p[middle, middle]
    return A[grid, grid], mutate(world, P[grid, grid], *mutation)


def advect(world, A, F, positions, noise):
    """`noise` is (3, tracer) uniform draws: the jitter along each axis, and the channel."""

    def sample(field):
        return ndimage.map_coordinates(field, positions.T - 0.5, order=1, mode="nearest")

    mass = np.stack([sample(A[..., c]) for c in range(3)])
    mass[:, mass.sum(axis=0) == 0] = 1
    channel = (np.cumsum(mass, axis=0) / mass.sum(axis=0) <= noise[2]).sum(axis=0)
    velocity = [np.choose(channel, [sample(F[..., a, c]) for c in range(3)]) for a in (0, 1)]
    limit = world.max_flow - world.sigma
    kick = world.tracer_jitter * world.sigma * (2 * noise[:2] - 1)
    moved = np.clip(world.dt * np.array(velocity), -limit, limit) + kick
    return np.clip(positions + moved.T, world.sigma, world.size - world.sigma)
