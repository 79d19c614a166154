"""`make_world`, `Rule`, `load_rule`, `simulate` and `evaluate`."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mspd
from mspd.rollouts.loading import examples
from mspd.substrates.life import notation
from mspd.substrates.registry import KINDS
from tests.metric.one_world import mspd_and_amplitude
from tests.rollouts import walkers

SHORT = {"start": 20, "stop": 200, "window": 20, "stride": 10, "lags": [4]}
BOIDS = mspd.Rule(mspd.make_world("boids", particles=16, pixels=8), np.zeros(6), metric=SHORT)


def life(rule="B3/S23", **settings):
    world = mspd.make_world("life", size=16, **settings)
    return mspd.Rule(world, notation.to_parameters(notation.parse(rule)))


def test_simulated_boards_follow_conways_rule():
    run = mspd.simulate(life(), 6, seed=3, pictures=2)
    boards = run["boards"].to_numpy()
    shifts = [(r, c) for r in (-1, 0, 1) for c in (-1, 0, 1) if r or c]
    neighbours = sum(np.roll(boards, shift, axis=(1, 2)) for shift in shifts)
    expected = (neighbours == 3) | ((neighbours == 2) & (boards == 1))
    np.testing.assert_array_equal(boards[1:], expected[:-1])
    assert boards.any()
    assert run["picture"].to_numpy().tolist() == [3, 6]
    np.testing.assert_array_equal(run["pictures"].sel(picture=3)[..., 0], 255 * boards[2])


def test_a_run_depends_on_its_seed_and_not_on_how_it_is_watched():
    dense, sparse = mspd.simulate(BOIDS, 12), mspd.simulate(BOIDS, 12, every=3, pictures=4)
    assert dense["observations"].dims == ("step", "carrier", "axis")
    xr.testing.assert_equal(dense["observations"].sel(step=[3, 6, 9, 12]), sparse["observations"])
    assert not dense.equals(mspd.simulate(BOIDS, 12, seed=1))


@pytest.mark.parametrize(("start", "first"), [(None, 20), (301, 300), (4, 4)])
def test_evaluate_measures_the_span_of_the_run_that_simulate_gives(start, first):
    found = mspd.evaluate(BOIDS, seeds=[5, 9], start=start).sel(seed=9)
    assert (found.attrs["start"], found.attrs["stop"]) == (first, first + 180)
    positions = mspd.simulate(BOIDS, first + 180, seed=9, every=2)["observations"].to_numpy()
    metric = BOIDS.metric.model_copy(update={"start": first, "stop": first + 180})
    assert found["mspd"] == mspd_and_amplitude(metric.build(1.0), positions, 9, 4)[0] > 0
    moves = (np.diff(positions[first // 2 :], axis=0) + 0.5) % 1 - 0.5
    assert found["speed"] == pytest.approx(np.linalg.norm(moves, axis=-1).mean() / 2, rel=1e-4)


def test_a_run_that_blows_up_is_flagged_and_scores_nothing():
    rule = mspd.Rule(mspd.make_world(walkers.KIND), [1000, 0], metric=SHORT)
    found = mspd.evaluate(rule, seeds=[0]).isel(seed=0)
    assert (found["failed"], found["mspd"], found["lasting_organisation"]) == (True, 0, 0)
    assert np.isnan(found["speed"])
    assert mspd.simulate(rule, 2).attrs["failed"]


@pytest.mark.parametrize("kind", ["boids", "life", "flow_lenia", "particle_life"])
def test_results_do_not_depend_on_the_number_of_threads(kind, monkeypatch):
    sizes = {"flow_lenia": {"size": 40, "tracers": 32}, "life": {}}.get(kind, {"particles": 32})
    world = mspd.make_world(kind, **sizes)
    metric = {"start": 8, "stop": 120, "window": 32, "stride": 8}
    if kind != "life":
        metric["lags"] = [4]
    parameters = life().parameters if kind == "life" else world.centre(0)
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("MSPD_THREADS", threads)
        results.append(mspd.evaluate(mspd.Rule(world, parameters, metric=metric), seeds=range(7)))
    xr.testing.assert_identical(*results)
    assert len(set(results[0]["speed"].to_numpy())) == 7


def test_a_saved_rule_comes_back_with_its_world_and_its_estimator(tmp_path):
    rule = mspd.Rule(BOIDS.world, np.arange(6) / 7, metric=SHORT | {"eta": "auto"}, name="mine")
    rule.save(tmp_path / "rule.json")
    loaded = mspd.load_rule(tmp_path / "rule.json")
    assert (loaded.world, loaded.metric, loaded.name) == (rule.world, rule.metric, "mine")
    np.testing.assert_array_equal(loaded.parameters, rule.parameters)


@pytest.mark.parametrize("kind", ["life", "lenia"])
def test_a_rule_that_release_0_3_0_saved_opens_whole(kind):
    path = Path(__file__).with_name("saved") / f"{kind}_0.3.0.json"
    saved, rule = json.loads(path.read_text()), mspd.load_rule(path)
    assert saved["world"].items() <= rule.world.model_dump(mode="json").items()
    assert saved["metric"].items() <= rule.metric.model_dump(mode="json").items()
    assert [rule.parameters.tolist()] == saved["parameters"]


def test_a_saved_rule_imports_no_module_unless_allowed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    mspd.Rule(mspd.make_world(walkers.KIND), [0, 0]).save("rule.json")
    assert mspd.load_rule("rule.json").world.title == "Walkers"

    (tmp_path / "not_yet_imported.py").write_text(f"from {walkers.__name__} import Plane")
    saved = json.loads((tmp_path / "rule.json").read_text())
    saved["world"]["kind"] = "not_yet_imported:Plane"
    (tmp_path / "rule.json").write_text(json.dumps(saved))
    with pytest.raises(mspd.MspdError, match="imports not_yet_imported:Plane"):
        mspd.load_rule("rule.json")
    assert "not_yet_imported" not in sys.modules
    assert mspd.load_rule("rule.json", allow_import=True).world.title == "Walkers"


@pytest.mark.parametrize("name", examples())
def test_an_enlarged_example_has_four_times_the_carriers_and_the_same_rule(name):
    rule = mspd.load_rule(name)
    wide = rule.enlarged(2)
    assert wide.world.carriers == 4 * rule.world.carriers
    np.testing.assert_array_equal(wide.parameters, rule.parameters)
    assert rule.enlarged(1).world == rule.world


@pytest.mark.parametrize("kind", ["boids", "particle_life", "particle_lenia"])
def test_four_copies_of_a_world_side_by_side_move_as_the_one_does(kind):
    world = mspd.make_world(kind, particles=60, **{"r_max": 0.2} if kind == "particle_life" else {})
    rule = mspd.Rule(world, world.centre(1))
    parameters, seeds = rule.parameters[None], np.zeros(1, np.uint32)
    small = world.build()
    state = small.start(parameters, seeds)

    def tiled(state):
        copies = {name: np.concatenate([values] * 4, axis=1) for name, values in state.items()}
        corners = np.float32([[0, 0], [0, 1], [1, 0], [1, 1]]).repeat(60, axis=0)
        return copies | {"positions": (copies["positions"] + corners) / 2}

    after = small.advance(parameters, state, seeds, start=0, steps=3)["positions"]
    wide = rule.enlarged(2).world.build()
    found = wide.advance(parameters, tiled(state), seeds, start=0, steps=3)["positions"]
    assert np.abs(after - state["positions"]).max() > 1e-3
    difference = (2 * found[:, :60] - after + 0.5) % 1 - 0.5
    assert np.abs(difference).max() < 2e-5


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_an_estimator_for_a_rule_of_its_own(kind):
    world = mspd.make_world(kind)
    assert mspd.Rule(world, world.centre(0)).metric.windows >= 24


def test_a_kernel_that_is_built_inside_step_gives_an_exact_world():
    world = mspd.make_world("tests.rollouts.textbook_lenia:Field")
    assert "save and resume" in mspd.check_substrate(world)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mspd.make_world("boid"), "kind: must be one of life, "),
        (lambda: mspd.make_world("boids", particle=3), "did you mean particles"),
        (lambda: mspd.make_world("life", size=12), "size: "),
        (lambda: mspd.Rule("boids", [0]), "must come from mspd.make_world"),
        (lambda: mspd.Rule(BOIDS.world, [0]), "Boids takes 6 parameters, not 1"),
        (lambda: mspd.Rule(BOIDS.world, [np.nan] * 6), "parameter 0 is not finite"),
        (lambda: mspd.Rule(life().world, [0.5] * 18), "must each be 0 or 1"),
        (lambda: mspd.Rule(BOIDS.world, [0] * 6, metric={"lags": [2, 4]}), "at one lag, not 2"),
        (lambda: BOIDS.enlarged(0), "by a number above 0"),
        (lambda: mspd.Rule(mspd.make_world(walkers.KIND), [0, 0]).enlarged(2), "no `widened`"),
        (lambda: BOIDS.save("rule.npy"), "use .json"),
        (lambda: mspd.load_rule("boid"), "nor one of the examples: boids, "),
        (lambda: mspd.load_rule("boids", 3), "has members 0 to 2, not 3"),
        (lambda: mspd.load_rule(__file__), "is not a rule that Rule.save wrote"),
        (lambda: mspd.simulate("boids", 5), "expected a rule"),
        (lambda: mspd.simulate(BOIDS, 5, every=2), "must be a multiple of every"),
        (
            lambda: mspd.simulate(BOIDS, 5, pictures=6),
            "pictures must be .* from 0 to 5",
        ),
        (lambda: mspd.simulate(BOIDS, 5, seed=-1), "a seed must be a whole number"),
        (lambda: mspd.evaluate(BOIDS, seeds=8), r"such as range\(8\)"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(mspd.MspdError, match=message):
        call()


def test_a_wider_particle_lenia_starts_as_several_clusters_of_the_same_size():
    world = mspd.make_world("particle_lenia", particles=50, side=20, spread=0.35)
    wide = mspd.Rule(world, np.zeros(6)).enlarged(2)
    start = wide.world.build().start(wide.parameters[None], np.zeros(1, np.uint32))["positions"][0]
    assert np.unique(start // 0.5, axis=0, return_counts=True)[1].tolist() == [50] * 4
    assert np.ptp(start % 0.5, axis=0) * wide.world.side == pytest.approx([7, 7], rel=0.05)
