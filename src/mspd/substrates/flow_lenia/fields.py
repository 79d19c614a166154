"""One step of the fields on one tile, in JAX (appendix B.9).

A is (channel, side, side), P is (kernel, side, side) and the flow F is (axis, channel, side, side).

Stages end in barriers. These keep XLA from recomputing a stencil's input at every offset, and from
fusing (and so rounding) a stage differently according to what else the program holds.
"""

import jax
import jax.numpy as jnp
from jax.lax import optimization_barrier as barrier

from mspd.substrates.flow_lenia.events import Event
from mspd.substrates.flow_lenia.layout import Layout, Tiles, shifts
from mspd.substrates.flow_lenia.rule import CHANNELS, KERNELS, TARGETS, Rule

DENSE_PERIOD = 80
"""Up to this period, products with the transform's matrix are faster than FFTs."""


def _halo(x: jax.Array, width: int) -> jax.Array:
    return barrier(jnp.pad(x, [(0, 0)] * (x.ndim - 2) + [(width, width)] * 2))


def _moved(padded: jax.Array, width: int, shift: tuple[int, int]) -> jax.Array:
    """The field inside a halo, moved by `shift`."""
    side, row, column = padded.shape[-1] - 2 * width, width - shift[0], width - shift[1]
    return padded[..., row : row + side, column : column + side]


def convolve(layout: Layout, spectra: jax.Array, A: jax.Array) -> jax.Array:
    """U, (kernel, side, side)."""
    period, side = layout.period, layout.side
    spectra = spectra.reshape(CHANNELS, -1, period, period)
    if period > DENSE_PERIOD:
        product = jnp.fft.rfft2(A, (period, period))[:, None] * spectra[..., : period // 2 + 1]
        U = jnp.fft.irfft2(product, (period, period))[..., :side, :side]
        return U.reshape(KERNELS, side, side)

    def transform(x: jax.Array, basis: jax.Array) -> jax.Array:
        for _ in range(2):
            x = jnp.matmul(x.swapaxes(-1, -2), basis, precision="highest")
        return x

    product = transform(A, layout.hartley.T)[:, None] * spectra
    return transform(product.reshape(KERNELS, period, period), layout.hartley)


def flow(layout: Layout, rule: Rule, U: jax.Array, A: jax.Array, P: jax.Array) -> jax.Array:
    deviation = (U - rule.m[:, None, None]) / rule.s[:, None, None]
    growth = barrier((2 * jnp.exp(-0.5 * deviation**2) - 1) * P)
    sums = [growth[i] + growth[j] + growth[k] for i, j, k in TARGETS]
    padded = _halo(jnp.stack([*sums, A[0] + A[1] + A[2]]), 1)
    alpha = jnp.minimum((A / 2) ** 2, 1)
    limit = layout.world.flow_limit

    def sobel(x: jax.Array, axis: int) -> jax.Array:
        def rise(across: int) -> jax.Array:
            ahead, behind = [(across, along) if axis else (along, across) for along in (-1, 1)]
            return _moved(x, 1, ahead) - _moved(x, 1, behind)

        return rise(-1) + 2 * rise(0) + rise(1)

    F = [
        (1 - alpha) * sobel(padded[:-1], axis) - alpha * sobel(padded[-1], axis) for axis in (0, 1)
    ]
    return barrier(jnp.clip(jnp.stack(F), -limit, limit))


def transport(
    layout: Layout, odds: jax.Array, A: jax.Array, P: jax.Array, F: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Reintegration tracking. Mass that leaves the tile is dropped."""
    world, (low, high) = layout.world, layout.limits
    reach, sigma = world.reach, world.sigma
    down = _halo(jnp.clip(world.dt * F[0], low[:, None], high[:, None]), reach)
    right = _halo(jnp.clip(world.dt * F[1], low, high), reach)
    mass, fields = _halo(A, reach), _halo(P, reach)

    def share(displacement: jax.Array, offset: int) -> jax.Array:
        """The part of the box that lands `offset` cells away; exactly 0 beyond a wall."""

        def beyond(sign: int, cells: int) -> jax.Array:
            return jnp.clip((sign * displacement - (cells - 0.5 - sigma)) * (0.5 / sigma), 0, 1)

        if offset == 0:
            return 1 - beyond(1, 1) - beyond(-1, 1)
        sign, cells = (1 if offset > 0 else -1), abs(offset)
        return beyond(sign, cells) - (beyond(sign, cells + 1) if cells < reach else 0)

    arrivals = barrier(
        [
            _moved(mass, reach, shift)
            * jnp.maximum(share(_moved(down, reach, shift), shift[0]), 0)
            * jnp.maximum(share(_moved(right, reach, shift), shift[1]), 0)
            for shift in shifts(reach)
        ]
    )
    width = layout.side + 2 * reach
    inner = jnp.arange(layout.side) + reach
    here = inner[:, None] * width + inner
    best, source = jnp.zeros_like(A[0]), (layout.donors[:, None] + reach) * width
    source = jnp.asarray(source + layout.donors + reach)
    for index, (shift, arrival) in enumerate(zip(shifts(reach), arrivals, strict=True)):
        bid = (arrival[0] + arrival[1] + arrival[2]) * odds[index]
        source = jnp.where(bid > best, here - (shift[0] * width + shift[1]), source)
        best = jnp.maximum(bid, best)
    P = fields.reshape(KERNELS, -1).at[:, barrier(source)].get(mode="promise_in_bounds")
    return sum(arrivals[1:], arrivals[0]), P


def mutate(layout: Layout, tile: Tiles, event: Event, P: jax.Array) -> jax.Array:
    down, right = tile.rows - event.corner[0], tile.columns - event.corner[1]
    size = layout.world.mutation_size
    hit = (event.mutates & (down >= 0) & (down < size))[:, None] & (right >= 0) & (right < size)
    return jnp.where(hit, P + barrier(event.increment)[:, None, None], P)


def project(before: jax.Array, after: jax.Array) -> jax.Array:
    """Give each channel back the mass that it had. One that kept nothing stays where it was."""
    had, kept = (x.sum(axis=(1, 2), keepdims=True) for x in (before, after))
    return jnp.where(kept > 0, barrier(after / kept) * had, before)


def step(
    layout: Layout,
    rule: Rule,
    spectra: jax.Array,
    event: Event,
    tile: Tiles,
    A: jax.Array,
    P: jax.Array,
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The next A and P, and the flow that led to them."""
    F = flow(layout, rule, convolve(layout, spectra, A), A, P)
    moved, P = transport(layout, tile.odds, A, P, F)
    P = mutate(layout, tile, event, P)
    if layout.walls:
        rows, columns = ((x >= 0) & (x < layout.world.size) for x in (tile.rows, tile.columns))
        inside = rows[:, None] & columns
        moved, P = project(A, barrier(jnp.where(inside, moved, 0))), jnp.where(inside, P, 0)
    return barrier((moved, P, F))
