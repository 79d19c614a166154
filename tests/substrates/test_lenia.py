"""Lenia against CAX's implementation, and what `organisation` makes of a field."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from cax.cs import lenia as cax
from pydantic import ValidationError

from mspd.metric.organisation import organisation
from mspd.substrates.lenia import Lenia, LeniaWorld
from tests.metric.one_world import half_traces
from tests.presets import study_of

WORLD = LeniaWorld()
ORBIUM_RULE = np.zeros(10, np.float32)
BURSTING_RULE = np.float32([-1.38, 2.0, 0.95, -0.38, -0.82, -0.97, 0.12, -0.65, -0.76, 0.81])
"""A lattice of rods that rests, and now and then rearranges itself."""


@functools.partial(jax.jit, static_argnames=("world", "frames", "every"))
def fields(parameters, seed, *, world=WORLD, frames=200, every=4):
    """(frame, row, column): the field at steps 0, `every`, 2 · `every`, and so on."""
    lenia = Lenia(world)
    rule = lenia.decode(parameters)

    def frame(state, _):
        later = jax.lax.fori_loop(0, every, lambda _, s: lenia.step(rule, s, None), state)
        return later, state["field"]

    return jax.lax.scan(frame, lenia.init(rule, jax.random.key(seed)), length=frames)[1]


def cax_step(field, radii, weights, means, widths):
    channels, peaks = jnp.zeros(len(radii), int), jnp.ones((len(radii), 1))
    steps = 10
    if hasattr(cax, "KernelParams"):  # CAX 0.3, which Python 3.11 gets
        kernels, growth = cax.KernelParams(r=jnp.array(radii), b=peaks), cax.GrowthParams
    else:
        kernels, growth = cax.LeniaKernelParams(jnp.array(radii), peaks), cax.LeniaGrowthParams
        steps /= float(np.sum(weights))  # later versions divide the weights by their sum
    rule = cax.LeniaRuleParams(
        channel_source=channels,
        channel_target=channels,
        weight=jnp.array(weights),
        kernel_params=kernels,
        growth_params=growth(mean=jnp.array(means), std=jnp.array(widths)),
    )
    system = cax.Lenia(spatial_dims=field.shape, channel_size=1, R=13, T=steps, rule_params=rule)
    state = field[..., None]
    return system.update(state, system.perceive(state))[..., 0]


@pytest.mark.parametrize("parameters", [ORBIUM_RULE, BURSTING_RULE])
def test_one_step_is_that_of_cax(parameters):
    lenia, before = Lenia(WORLD), fields(parameters, 0)[10]
    rule = lenia.decode(jnp.array(parameters))
    published = ([1.0], [1.0], [0.15], [0.015])
    expected = cax_step(before, *(rule[:4] if parameters.any() else published))
    assert abs(expected - before).max() > 0.05
    np.testing.assert_allclose(
        lenia.step(rule, {"field": before}, None)["field"], expected, atol=1e-5
    )


def velocities(run):
    """(frame, 2): how many cells the centre of mass moves from one frame to the next."""
    size = run.shape[1]
    waves = np.exp(2j * np.pi * np.arange(size) / size)
    phases = np.stack([run.sum(axis=2) @ waves, run.sum(axis=1) @ waves], axis=1)
    return np.angle(phases[1:] / phases[:-1]) * size / (2 * np.pi)


def test_orbium_glides_straight_in_a_direction_that_the_seed_chooses():
    headings = []
    for seed in range(6):
        run = np.asarray(fields(ORBIUM_RULE, seed))[25:]
        np.testing.assert_allclose(run.sum(axis=(1, 2)), 73, rtol=0.04)
        path = velocities(run).sum(axis=0)
        assert np.linalg.norm(path) / (4 * (len(run) - 1)) == pytest.approx(0.6, abs=0.05)
        headings.append(np.arctan2(*path))
    assert np.ptp(headings) > np.pi


def test_a_wider_world_has_the_same_density_and_dynamics():
    wide = LeniaWorld(**WORLD.widened(2))
    small = fields(BURSTING_RULE, 0)
    start = fields(BURSTING_RULE, 0, world=wide, frames=1)[0]
    assert (start.shape, wide.carriers) == ((128, 128), 4 * WORLD.carriers)
    np.testing.assert_allclose(start.mean(), small[0].mean(), rtol=0.01)
    lenia, state = Lenia(wide), {"field": jnp.tile(small[10], (2, 2))}
    rule = lenia.decode(jnp.array(BURSTING_RULE))
    for _ in range(4):
        state = lenia.step(rule, state, None)
    np.testing.assert_allclose(state["field"], jnp.tile(small[11], (2, 2)), atol=1e-4)


def test_most_random_rules_live_and_many_keep_moving():
    rules = np.random.default_rng(1).normal(size=(24, 10)).astype(np.float32)
    ends = np.array([fields(rule, seed)[-4::3] for seed, rule in enumerate(rules)])
    alive = ~WORLD.build().failed({"field": ends[:, 1]})
    moving = abs(ends[:, 1] - ends[:, 0]).sum(axis=(1, 2)) > 0.05 * ends[:, 1].sum(axis=(1, 2))
    assert alive.mean() > 0.7
    assert (alive & moving).mean() > 0.4
    assert WORLD.build().failed({"field": np.zeros((1, 64, 64))}).all()


def test_organisation_tells_episodes_from_steady_gliding():
    metric = study_of("default").experiment("lenia").metric
    estimator, observe = metric.build(), jax.vmap(Lenia(WORLD).observe)

    def scores(runs):
        seen = [np.asarray(observe({"field": run})) for run in runs]
        halves = [half_traces(estimator, x, seed, metric.lags[0]) for seed, x in enumerate(seen)]
        return np.array([organisation(each, metric.scales) for each in halves])

    gliding = [fields(ORBIUM_RULE, seed) for seed in range(4)]
    halting_clock = np.cumsum(np.arange(200) // 25 % 2)
    assert abs(scores(gliding)).max() < 0.003
    assert scores([run[halting_clock] for run in gliding]).min() > 0.006
    # This rule is chaotic, so its runs differ between machines. Its mean is 0.003.
    assert scores([fields(BURSTING_RULE, seed) for seed in range(8)]).mean() > 0.001


def test_a_carrier_is_placed_on_its_patch():
    field = jnp.zeros((64, 64)).at[9, 62].set(0.8)
    seen = np.asarray(Lenia(WORLD).observe({"field": field}))
    (carrier,) = np.flatnonzero(seen)
    assert seen[carrier, 0] == pytest.approx(0.8 / 16)
    np.testing.assert_array_equal(64 * WORLD.place(seen)[carrier], [10, 62])


@pytest.mark.parametrize("blocks", [2, 4])
def test_the_disruption_moves_whole_squares_and_is_no_translation(blocks):
    field, side = np.arange(64.0 * 64).reshape(1, 64, 64), 64 // blocks
    (moved,) = Lenia(WORLD).disrupt({"field": field}, np.uint32([3]), blocks)["field"]
    squares = moved.reshape(blocks, side, blocks, side).swapaxes(1, 2).reshape(-1, side, side)
    assert sorted(moved.ravel()) == sorted(field.ravel())
    assert (squares - squares[:, :1, :1] == field[0, :side, :side]).all()
    corner = np.argwhere(moved == 0)[0]
    assert (np.roll(moved, -corner, (0, 1)) != field[0]).any()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"size": 48}, "size: must be at least 55"),
        ({"patch": 5}, "patch: must divide"),
        ({"patch": 64}, "patch: must be less"),
        ({"spacing": 20}, "spacing: must be at least twice"),
    ],
)
def test_lengths_that_do_not_fit_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        LeniaWorld(**settings)
