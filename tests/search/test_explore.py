"""`mspd.explore` and `mspd.evolve`, on a plugin whose best rule is known."""

import numpy as np
import pytest
import xarray as xr

import mspd
from mspd.rollouts.random_rules import random_parameters
from mspd.search.search_settings import Search
from tests.rollouts import walkers
from tests.search.one_group import search

WORLD = mspd.make_world(walkers.KIND)
SHORT = {"start": 0, "stop": 40, "every": 1, "window": 5, "stride": 5, "lags": [1]}
TARGET = np.array([3.0, -2.0])


def near_target(observations):
    """Noisy, since it reads a single walker."""
    return -np.square(observations[-1, 0] / 40 - TARGET).sum()


def evolve(start=WORLD, objective=near_target, rollouts=300, **options):
    options = {"metric": SHORT, "progress": False} | options
    return mspd.evolve(start, objective=objective, rollouts=rollouts, **options)


def test_it_climbs_far_beyond_random_rules_in_spite_of_noise_and_within_its_budget(capsys):
    calls = []

    def counted(observations):
        calls.append(1)
        return near_target(observations)

    found = evolve(objective=counted, progress=True)
    assert np.linalg.norm(found.parameters - TARGET) < 0.4
    assert len(calls) == 300
    assert "300/300" in capsys.readouterr().err
    assert found.metric.stop == 40


def test_the_result_depends_on_the_seed_and_not_on_the_threads(monkeypatch):
    first = evolve(rollouts=80)
    monkeypatch.setenv("MSPD_THREADS", "3")
    np.testing.assert_array_equal(evolve(rollouts=80).parameters, first.parameters)
    assert (evolve(rollouts=80, seed=1).parameters != first.parameters).all()


def test_a_rule_is_improved_on_or_kept():
    start = mspd.Rule(WORLD, [2, -2], metric=SHORT)
    assert np.linalg.norm(evolve(start, metric=None).parameters - TARGET) < 0.4
    best = mspd.Rule(WORLD, TARGET, metric=SHORT)
    np.testing.assert_array_equal(evolve(best, rollouts=50, spread=30).parameters, TARGET)


def test_weights_mix_terms_of_any_kind():
    def brightness(frames):
        return frames.mean()

    slow = evolve(objective={near_target: 1, "speed": -100, brightness: 0})
    assert np.linalg.norm(slow.parameters) < 0.5
    assert evolve(objective={brightness: 1}, rollouts=100).parameters.sum() > 3


def test_rules_that_blow_up_never_win_even_against_negative_scores():
    found = evolve(mspd.Rule(WORLD, [99, 0]), lambda observations: -1e9 + observations.sum(), 100)
    assert 99 < found.parameters[0] <= 100


@pytest.mark.parametrize("rollouts", [1, 9, 10])
def test_a_tiny_budget_still_gives_a_rule(rollouts):
    assert evolve(rollouts=rollouts).parameters.shape == (2,)


def test_binary_rules_are_evolved_as_bits():
    world = mspd.make_world("life", size=16)
    metric = {"start": 4, "stop": 44, "window": 8, "stride": 8}
    found = evolve(world, "cover", 200, metric=metric)
    assert mspd.evaluate(found, seeds=range(8), terms="cover")["cover"].mean() > 0.9
    again = evolve(found, {"cover": -1}, 200, metric=None)
    assert mspd.simulate(again, 44)["boards"][-1].mean() < 0.3


def explore(objective=near_target, rollouts=200, start=WORLD, **options):
    options = {"metric": SHORT, "progress": False} | options
    return mspd.explore(start, objective=objective, rollouts=rollouts, **options)


def test_it_returns_different_finds_and_every_rollout_as_evaluate_would_measure_it():
    def upwards(observations):
        return observations[-1, :, 1].mean()

    found = explore(axes=["speed", upwards])
    history = found.history
    assert history.sizes["rollout"] == 200
    assert history.attrs["axes"] == ["speed", "upwards"]
    assert len({find.parameters.tobytes() for find in found.finds}) == len(found.finds) > 5
    own = [history["rule"] == number for number in history.attrs["finds"]]
    np.testing.assert_array_equal(history["parameters"][own[0]][0], found.best.parameters)
    assert np.argmax([history["score"][rows].mean() for rows in own]) == 0
    one = history.isel(rollout=150)
    rule = mspd.Rule(WORLD, one["parameters"], metric=SHORT)
    again = mspd.evaluate(rule, seeds=[int(one["seed"])], terms=[near_target, upwards])
    for name, column in {"near_target": "score", "upwards": "look", "speed": "across"}.items():
        assert again[name] == one[column]


def test_ctrl_c_keeps_what_it_has_and_a_folder_resumes_and_continues(tmp_path, monkeypatch):
    monkeypatch.setenv("MSPD_THREADS", "1")
    calls, folder = [], tmp_path / "a new" / "folder"

    def interrupted(observations):
        calls.append(1)
        if len(calls) == 75:
            raise KeyboardInterrupt
        return near_target(observations)

    with pytest.warns(UserWarning, match="interrupted after 64 rollouts"):
        assert explore(interrupted, 100, folder=folder).history.sizes["rollout"] == 64
    explore(interrupted, 100, folder=folder)
    longer = explore(interrupted, 130, folder=folder)
    assert len(calls) == 130 + 11 + 2  # the interrupted generation, and a test at each resumption
    xr.testing.assert_identical(longer.history, explore(rollouts=130).history)


def test_a_folder_of_another_search_is_never_resumed_from_and_is_left_as_it_was(tmp_path):
    explore(rollouts=10, folder=tmp_path)
    (file,) = tmp_path.rglob("*.npz")
    saved = file.read_bytes()
    with pytest.raises(mspd.MspdError, match="another objective"):
        explore(lambda observations: 2 * near_target(observations), folder=tmp_path)
    for other in ({"seed": 1}, {"metric": SHORT | {"stop": 45}}, {"spread": 2}):
        found = explore(rollouts=20, folder=tmp_path, **other)
        xr.testing.assert_identical(found.history, explore(rollouts=20, **other).history)
    with pytest.raises(mspd.MspdError, match="cannot keep a search"):
        explore(folder=file)
    assert file.read_bytes() == saved
    file.write_bytes(saved[:100])
    with pytest.raises(mspd.MspdError, match="is damaged"):
        explore(folder=tmp_path)


class Bounded(walkers.Plane):
    ranges = {"east": (0.02, 1.0), "north": (-5, 5)}  # noqa: RUF012
    parameters = mspd.World.parameters


def test_a_world_that_names_its_parameters_has_rules_by_name_and_is_searched_within_bounds(
    tmp_path,
):
    world = mspd.make_world(f"{__name__}:Bounded")
    rule = mspd.Rule(world, {"north": 2, "east": 0.022})
    assert rule.named == {"east": 0.022, "north": 2}
    assert "east 0.022, north 2" in repr(rule)
    rule.save(tmp_path / "rule.json")
    assert mspd.load_rule(tmp_path / "rule.json").named == rule.named
    assert mspd.Rule(world, {"east": 0.02}).named == {"east": 0.02, "north": 0}
    found = explore(start=world, rollouts=300)
    assert found.best.named == pytest.approx({"east": 1, "north": -2}, abs=0.3)
    assert 0.02 <= found.history["parameters"].sel(parameter="east").min() < 0.1
    counts, _ = np.histogram(random_parameters(world, 1, 0, 4000)[:, 1], 4, (-5, 5))
    assert counts.sum() == 4000
    assert counts.min() > 900
    for wrong, message in [({"west": 1}, "only east, north"), ([2, 0], "east must be from 0.02")]:
        with pytest.raises(mspd.MspdError, match=message):
            mspd.Rule(world, wrong)
    with pytest.raises(mspd.MspdError, match="have no names"):
        mspd.Rule(WORLD, {"east": 1})


def test_a_configured_search_covers_the_ranges_and_keeps_within_them():
    world = mspd.make_world(f"{__name__}:Bounded")
    strategy = {"kind": "random", "iterations": 1, "population": 60, "sigma": 1}
    metric = mspd.Rule(world, {}, metric=SHORT).metric
    settings = Search(strategy=strategy, seed=0, contexts=1, context_seed=0, metric=metric)
    east, north = search(world.build(), settings, group=0, shard=range(60), ledger=[]).parameters.T
    assert 0.02 <= east.min() < 0.2 < 0.8 < east.max() <= 1
    assert -5 <= north.min() < -3 < 3 < north.max() <= 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "boids"}, "needs a world from mspd.make_world"),
        ({"objective": "organization"}, "'organization' is neither one of mspd, "),
        ({"objective": lambda x: 0}, "must be a function of one or more of observations"),
        ({"objective": {"mspd": 0}}, "no term with a weight"),
        ({"objective": {"mspd": "a"}}, "weights must be finite numbers"),
        ({"objective": lambda observations: np.nan, "rollouts": 20}, "is not finite"),
        ({"axes": ["speed"]}, "axes must be two terms"),
        ({"objective": "lasting_organisation", "metric": {"lags": [2, 4]}}, "at one lag"),
        ({"rollouts": 0}, "rollouts must be a whole number"),
        ({"spread": -1}, "spread must be a number above 0"),
        ({"metric": {"stpo": 3}}, "did you mean stop"),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(mspd.MspdError, match=message):
        evolve(**options)
