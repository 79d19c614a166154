"""One step of the fields on one tile, and of the passive tracers, in JAX (appendix B.9).

A is (channel, side, side), P is (convolution, side, side) and the flow F is one array like A per
axis. Any further layers of P are marks, which are inherited and mutated with it but never read.

Positions are (tracer, axis), in cells; cell i spans [i, i + 1). A tracer redraws its channel at
every step, so its position and its id are all of its state.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from mspd.substrates.apart import apart, apart_on_cpu
from mspd.substrates.flow_lenia.draws import Mutation
from mspd.substrates.flow_lenia.layout import Layout, Tiles, hartley, shifts
from mspd.substrates.flow_lenia.rule import CHANNELS, CONVOLUTIONS, TARGETS, Rule
from mspd.substrates.flow_lenia.world import FlowLeniaWorld

Flow = tuple[jax.Array, jax.Array]

DENSE_PERIOD = 80
"""Up to this period, products with the transform's matrix are faster than FFTs."""


class Decoded(NamedTuple):
    """What the JAX functions need of one parameter vector."""

    rule: Rule
    spectra: jax.Array
    """(convolution, period, period): the Fourier transforms of the convolution kernels."""
    species: jax.Array
    """(species, convolution): the internal fields that the initial patches take."""


def _halo(x: jax.Array, width: int) -> jax.Array:
    """The field with `width` cells of zeros around its last two axes."""
    return jnp.pad(x, [(0, 0)] * (x.ndim - 2) + [(width, width)] * 2)


def _moved(padded: jax.Array, width: int, shift: tuple[int, int]) -> jax.Array:
    """The field inside a halo, moved by `shift`."""
    side, row, column = padded.shape[-1] - 2 * width, width - shift[0], width - shift[1]
    return padded[..., row : row + side, column : column + side]


def convolve(layout: Layout, spectra: jax.Array, A: jax.Array) -> jax.Array:
    """U, (convolution, side, side): each circular convolution of the channel that it reads."""
    period, side = layout.period, layout.side
    spectra = spectra.reshape(CHANNELS, -1, period, period)
    if period > DENSE_PERIOD:
        product = jnp.fft.rfft2(A, (period, period))[:, None] * spectra[..., : period // 2 + 1]
        U = jnp.fft.irfft2(product, (period, period))[..., :side, :side]
        return U.reshape(CONVOLUTIONS, side, side)

    def transform(x: jax.Array, basis: jax.Array) -> jax.Array:
        for _ in range(2):
            x = jnp.matmul(x.swapaxes(-1, -2), basis, precision="highest")
        return x

    basis = jnp.asarray(hartley(period)[:, :side], jnp.float32)
    product = transform(A, basis.T)[:, None] * spectra
    return transform(product.reshape(CONVOLUTIONS, period, period), basis)


def flow(layout: Layout, rule: Rule, U: jax.Array, A: jax.Array, P: jax.Array) -> Flow:
    """The flow: up the slope of growth where mass is thin, and away from mass where it is dense."""
    deviation = (U - rule.m[:, None, None]) * (1 / rule.s[:, None, None])
    growth = apart_on_cpu(lambda: (2 * jnp.exp(-0.5 * deviation**2) - 1) * P[:CONVOLUTIONS])
    sums, total = apart(
        lambda: ([growth[i] + growth[j] + growth[k] for i, j, k in TARGETS], A[0] + A[1] + A[2])
    )
    affinity = apart(lambda: jnp.stack(sums))
    affinity, total = apart_on_cpu(lambda: (_halo(affinity, 1), _halo(total, 1)))
    limit = layout.world.flow_limit

    def sobel(x: jax.Array, axis: int) -> jax.Array:
        def rise(across: int) -> jax.Array:
            ahead, behind = [(across, along) if axis else (along, across) for along in (-1, 1)]
            return _moved(x, 1, ahead) - _moved(x, 1, behind)

        return rise(-1) + 2 * rise(0) + rise(1)

    def along(axis: int) -> jax.Array:
        alpha = jnp.minimum((A / 2) ** 2, 1)
        F = (1 - alpha) * sobel(affinity, axis) - alpha * sobel(total, axis)
        return jnp.clip(F, -limit, limit)

    return apart(lambda: (along(0), along(1)))


def transport(
    layout: Layout, odds: jax.Array, A: jax.Array, P: jax.Array, F: Flow
) -> tuple[jax.Array, jax.Array]:
    """Return A and P after reintegration tracking along F. Mass that leaves the tile is lost."""
    world, (low, high) = layout.world, layout.limits
    reach, sigma, moves = world.reach, world.sigma, shifts(world.reach)
    moving = apart_on_cpu(
        lambda: (
            jnp.clip(world.dt * F[0], low[:, None], high[:, None]),
            jnp.clip(world.dt * F[1], low, high),
        )
    )
    down, right, mass, fields = apart_on_cpu(lambda: [_halo(x, reach) for x in (*moving, A, P)])

    def share(displacement: jax.Array, offset: int) -> jax.Array:
        """The part of the box that lands `offset` cells away; exactly 0 beyond a wall."""

        def beyond(sign: int, cells: int) -> jax.Array:
            return jnp.clip((sign * displacement - (cells - 0.5 - sigma)) * (0.5 / sigma), 0, 1)

        if offset == 0:
            return jnp.maximum(1 - beyond(1, 1) - beyond(-1, 1), 0)
        sign, cells = (1 if offset > 0 else -1), abs(offset)
        return beyond(sign, cells) - (beyond(sign, cells + 1) if cells < reach else 0)

    def arrive(shift: tuple[int, int], channel: int) -> jax.Array:
        rows, columns, source = (_moved(x[channel], reach, shift) for x in (down, right, mass))
        return source * share(rows, shift[0]) * share(columns, shift[1])

    arrivals = apart_on_cpu(lambda: [[arrive(s, c) for c in range(CHANNELS)] for s in moves])

    def winner() -> jax.Array:
        """The index in `moves` of the highest bid, or -1 where no mass arrives."""
        best, index = jnp.zeros_like(A[0]), jnp.full(A.shape[1:], -1, jnp.int32)
        for i, arrival in enumerate(arrivals):
            bid = (arrival[0] + arrival[1] + arrival[2]) * odds[i]
            best, index = jnp.maximum(bid, best), jnp.where(bid > best, i, index)
        return index

    def inherit(choice: jax.Array, fallback: jax.Array) -> jax.Array:
        for i, shift in enumerate(moves):
            fallback = jnp.where(choice == i, _moved(fields, reach, shift), fallback)
        return fallback

    def donated() -> jax.Array:
        wrapped = jnp.pad(P, ((0, 0), (0, 2 * layout.padding), (0, 2 * layout.padding)))
        return jnp.roll(wrapped, -layout.donor, (1, 2))[:, : layout.side, : layout.side]

    fallback = apart_on_cpu(donated)
    # With a plane for each channel, one pass of a GPU finds both the new mass and the winner.
    planes, choice = apart(
        lambda: ([sum(each[c] for each in arrivals) for c in range(CHANNELS)], winner())
    )
    return apart(lambda: (jnp.stack(planes), inherit(choice, fallback)))


def mutate(layout: Layout, tile: Tiles, event: Mutation, P: jax.Array) -> jax.Array:
    """P with the mutation's increment added where its square overlaps this tile."""
    down, right = tile.rows - event.corner[0], tile.columns - event.corner[1]
    size = layout.world.mutation_size
    hit = (event.happens & (down >= 0) & (down < size))[:, None] & (right >= 0) & (right < size)
    return jnp.where(hit, P + event.increment[:, None, None], P)


def project(before: jax.Array, after: jax.Array) -> jax.Array:
    """Rescale each channel of `after` to its mass in `before`. If it lost all, keep `before`."""
    had, kept = (x.sum(axis=(1, 2), keepdims=True) for x in (before, after))
    return jnp.where(kept == 0, before, apart(lambda: after / kept) * had)


def step(
    layout: Layout, decoded: Decoded, event: Mutation, tile: Tiles, A: jax.Array, P: jax.Array
) -> tuple[jax.Array, jax.Array, Flow]:
    """The next A and P, and the flow that led to them."""
    F = flow(layout, decoded.rule, convolve(layout, decoded.spectra, A), A, P)
    moved, inherited = transport(layout, tile.odds, A, P, F)
    P = apart(lambda: mutate(layout, tile, event, inherited))
    if layout.walls:
        rows, columns = ((x >= 0) & (x < layout.world.size) for x in (tile.rows, tile.columns))
        inside = rows[:, None] & columns
        moved, P = project(A, jnp.where(inside, moved, 0)), jnp.where(inside, P, 0)
    return moved, P, F


def advect(
    world: FlowLeniaWorld, A: jax.Array, F: Flow, positions: jax.Array, draws: jax.Array
) -> jax.Array:
    """Return positions moved by the flow F of one channel, drawn by its share of the mass A."""
    size = world.size
    centred = jnp.clip(positions.T - 0.5, 0, size - 1)
    first = jnp.clip(centred.astype(jnp.int32), 0, size - 2)
    cell, (down, right) = apart_on_cpu(lambda: (first[0] * size + first[1], tuple(centred - first)))

    def sample(field: jax.Array, layer: jax.Array | int) -> jax.Array:
        a, b, c, d = (
            field.ravel()
            .at[layer * size**2 + cell + offset]
            .get(mode="promise_in_bounds", wrap_negative_indices=False)
            for offset in (0, 1, size, size + 1)
        )
        return (1 - down) * ((1 - right) * a + right * b) + down * ((1 - right) * c + right * d)

    masses = apart(lambda: [sample(A, channel) for channel in range(3)])
    empty = masses[0] + masses[1] + masses[2] <= 0
    one, two, three = (jnp.where(empty, 1, mass) for mass in masses)
    level = draws[2] * (one + two + three)
    channel = apart(lambda: (level >= one).astype(jnp.int32) + (level >= one + two))
    velocity = apart(lambda: jnp.stack([sample(part, channel) for part in F]))
    drift = jnp.clip(world.dt * velocity, -world.flow_limit, world.flow_limit)
    jitter = world.tracer_jitter * world.sigma * (2 * draws[:2] - 1)
    return jnp.clip(positions + (drift + jitter).T, world.sigma, size - world.sigma)
