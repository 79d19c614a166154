"""Stepping and drawing, on both kernels."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mspd.errors import MspdError
from mspd.substrates.particle_life.world import ParticleLifeWorld
from tests.oracles import particle_life as oracle

REFERENCE = dict(np.load(Path(__file__).parents[1] / "reference" / "plife_step.npz"))
NAMES = ("positions", "velocities", "colours")
SEED = np.zeros(1, np.uint32)


@pytest.fixture(autouse=True, params=["jax", "numba"])
def kernel(request, monkeypatch):
    monkeypatch.setenv("MSPD_KERNEL", request.param)
    return request.param


@cache
def build(**settings):
    """Tests share a simulator where they can, and so its compiled programs."""
    return ParticleLifeWorld(**{"particles": 96, "pixels": 64} | settings).build()


def reference(steps):
    return {name: REFERENCE[f"{key}{steps}"][None] for name, key in zip(NAMES, "xvc", strict=True)}


def scatter(world, worlds=1):
    """Random parameters, moving particles and seeds."""
    rng = np.random.default_rng(0)
    shape = (worlds, world.particles)
    colours = rng.standard_normal((*shape, world.colours), np.float32)
    state = {
        "positions": rng.random((*shape, 2), np.float32),
        "velocities": 0.3 * rng.standard_normal((*shape, 2), np.float32),
        "colours": colours / np.linalg.norm(colours, axis=-1, keepdims=True),
    }
    parameters = 0.4 * rng.standard_normal((worlds, world.parameters), np.float32)
    return parameters, state, np.arange(worlds, dtype=np.uint32)


def assert_close(state, expected, tolerance):
    offsets = state["positions"] - expected["positions"]
    assert_allclose(offsets - np.rint(offsets), 0, atol=tolerance)
    for name in NAMES[1:]:
        assert_allclose(state[name], expected[name], rtol=tolerance, atol=tolerance)


def assert_same(state, expected):
    for name in NAMES:
        assert_array_equal(state[name], expected[name], strict=True)


def assert_steps_like_oracle(substrate, parameters, state, tolerance=3e-6):
    arrays = [x[0].astype(np.float64) for x in (parameters, *(state[name] for name in NAMES))]
    expected = dict(
        zip(NAMES, (x[None] for x in oracle.step(substrate.world, *arrays)), strict=True)
    )
    assert_close(substrate.advance(parameters, state, SEED, start=0, steps=1), expected, tolerance)


@pytest.mark.parametrize("steps", [1, 5])
def test_steps_match_the_authors(kernel, steps):
    parameters = np.concatenate([REFERENCE[f"{k}{i}"].ravel() for i in range(4) for k in "Wb"])
    assert build().kernel == kernel
    state = build().advance(parameters[None], reference(0), SEED, start=0, steps=steps)
    assert_close(state, reference(steps), 1e-6)


def test_image_matches_the_authors():
    image = build().draw({name: x[0] for name, x in reference(0).items()})
    assert_allclose(image, REFERENCE["image0"], atol=5e-5)
    rendered = build().render(reference(0))
    assert rendered.dtype == np.uint8
    assert_allclose(rendered[0], 255 * REFERENCE["image0"], atol=0.51)


@pytest.mark.parametrize(
    "settings",
    [{"pixels": 224}, {"pixels": 21, "sharpness": 0.5, "render_radius": 0.2, "mass": 0.5}],
    ids=["paper", "discs wider than the frame"],
)
def test_image_matches_the_oracle(settings):
    substrate = build(**settings)
    _, state, _ = scatter(substrate.world)
    state["positions"][0, :5] = [[0, 0], [0.999, 0.5], [0.5, 0.999], [0.3, 0.3], [0.305, 0.3]]
    expected = oracle.draw(substrate.world, state["positions"][0], state["colours"][0])
    assert_allclose(substrate.render(state)[0], 255 * expected, atol=0.52)


@pytest.mark.parametrize(
    "settings",
    [
        {"particles": 600},
        {"r_max": 0.25, "colours": 3, "beta": 0.5, "mass": 0.3, "dt": 0.01, "half_life": 0.1},
        {"r_max": 0.4, "colours": 8, "particles": 37},
        {"r_max": 0.9, "particles": 2},
    ],
    ids=["paper", "four cells a side", "two cells a side", "radius beyond the world"],
)
def test_step_matches_the_oracle(settings):
    substrate = build(**settings)
    assert_steps_like_oracle(substrate, *scatter(substrate.world)[:2])


@pytest.mark.parametrize("centre", [0.55, 0.0], ids=["in one cell", "across the corner"])
def test_no_pair_is_dropped_from_one_clump(centre):
    substrate = build(particles=600)
    parameters, state, _ = scatter(substrate.world)
    # Multiples of 2^-14 make offsets across the seam exact, as the oracle's float64 ones are.
    state["positions"] = np.round((centre + 0.06 * (state["positions"] - 0.5)) * 2**14) / 2**14 % 1
    state["positions"][0, 1] = state["positions"][0, 0]
    assert_steps_like_oracle(substrate, parameters, state, tolerance=1e-5)


def test_particles_on_cell_borders_find_their_neighbours():
    parameters, state, _ = scatter(build().world)
    lattice = np.indices((12, 8)).reshape(2, -1).T * 0.05
    state["positions"] = ((lattice + 0.8) % 1).astype(np.float32)[None]
    state["positions"][0, 0] = np.nextafter(np.float32(1), 0)
    assert_steps_like_oracle(build(), parameters, state)


def test_positions_stay_below_the_period():
    parameters, state, _ = scatter(build().world)
    state["positions"][:], state["velocities"][:] = 0, -1e-8
    assert_array_equal(build().advance(parameters, state, SEED, start=0, steps=1)["positions"], 0)


def test_a_run_is_the_same_however_it_is_cut_or_batched():
    substrate = build()
    parameters, first, seeds = scatter(substrate.world, worlds=3)
    kept = {name: x.copy() for name, x in first.items()}
    last, frames = substrate.record(parameters, first, seeds, start=0, frames=20, every=3)
    assert_same(first, kept)
    assert (frames.shape, frames.dtype) == ((3, 20, 96, 2), np.float32)
    assert_array_equal(frames[:, -1], last["positions"])

    state, step = {name: x[2:] for name, x in first.items()}, 0
    for steps in (3, 0, 1, 29, 27):
        state = substrate.advance(parameters[2:], state, seeds[2:], start=step, steps=steps)
        step += steps
        if step % 3 == 0:
            assert_array_equal(state["positions"][0], frames[2, step // 3 - 1])
    assert_same(state, {name: x[2:] for name, x in last.items()})


def test_lanes_do_not_affect_each_other():
    substrate = ParticleLifeWorld(particles=96, pixels=64).build()
    substrate.worlds_per_call = 3
    parameters, state, seeds = scatter(substrate.world, worlds=4)
    state["positions"][1] *= 0.2
    parameters[2] = np.nan
    together = substrate.advance(parameters, state, seeds, start=0, steps=2)
    assert substrate.failed(together).tolist() == [False, False, True, False]
    for row in ([0], [1], [3]):
        arguments = parameters[row], {name: x[row] for name, x in state.items()}, seeds[row]
        own = {name: x[row] for name, x in together.items()}
        assert_same(substrate.advance(*arguments, start=0, steps=2), own)
        assert_close(build().advance(*arguments, start=0, steps=2), own, 2e-5)
    assert_allclose(substrate.render(state).astype(int), build().render(state), atol=1)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("where", ["parameters", *NAMES])
def test_a_world_that_blows_up_is_flagged_and_harms_no_other(where, value):
    substrate = build()
    parameters, state, seeds = scatter(substrate.world, worlds=2)
    sound = substrate.advance(parameters, state, seeds, start=0, steps=4)
    (parameters if where == "parameters" else state[where])[0].flat[-1] = value
    for steps in (1, 4):
        after = substrate.advance(parameters, state, seeds, start=0, steps=steps)
        assert substrate.failed(after).tolist() == [True, False]
    assert_array_equal(after["positions"][1], sound["positions"][1])
    for broken in (state, after):
        assert substrate.render(broken)[1].any()


def test_huge_finite_values_are_survived():
    parameters, state, _ = scatter(build().world)
    state["positions"][0, :3] = [[3e38, -3e38], [1, 1], [-1e-30, 7.5]]
    state["velocities"][0, 3] = 1e30
    assert build().render(state).any()
    positions = build().advance(parameters, state, SEED, start=0, steps=3)["positions"]
    assert ((positions >= 0) & (positions < 1)).all()


def test_arrays_of_another_world_are_refused():
    parameters, state, _ = scatter(build().world)
    with pytest.raises(MspdError, match="takes 311 parameters"):
        build().advance(np.zeros((1, 312), np.float32), state, SEED, start=0, steps=1)
    with pytest.raises(MspdError, match="colours has shape"):
        build().advance(
            parameters, state | {"colours": state["colours"][:, :50]}, SEED, start=0, steps=1
        )


@pytest.mark.parametrize("particles", [40, 150])
def test_the_form_that_a_gpu_runs_takes_the_same_step(particles, monkeypatch):
    world = ParticleLifeWorld(particles=particles, r_max=0.35)
    rule, seeds = 2 * world.centre(0)[None], np.zeros(1, np.uint32)
    state = world.build().start(rule, seeds)
    expected = world.build().advance(rule, state, seeds, start=0, steps=1)
    monkeypatch.setattr("mspd.backend.platform", lambda: "gpu")
    monkeypatch.setenv("MSPD_KERNEL", "jax")
    simulator = world.model_copy(update={"lanes": 2}).build()
    for name, found in simulator.advance(rule, state, seeds, start=0, steps=1).items():
        np.testing.assert_allclose(found, expected[name], atol=2e-6)
