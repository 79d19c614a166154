"""`mspd.evolve`, on a plugin whose best rule is known."""

import numpy as np
import pytest

import mspd
from tests.rollouts import walkers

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
    found = evolve(world, "cover", 100, metric=metric)
    assert mspd.simulate(found, 44)["boards"][-1].mean() > 0.9
    again = evolve(found, {"cover": -1}, 200, metric=None)
    assert mspd.simulate(again, 44)["boards"][-1].mean() < 0.3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "boids"}, "needs a world from mspd.make_world"),
        ({"objective": "organization"}, "'organization' is neither one of mspd, "),
        ({"objective": lambda x: 0}, "must be a function of one or more of observations"),
        ({"objective": {"mspd": 0}}, "no term with a weight"),
        ({"objective": {"mspd": "a"}}, "weights must be finite numbers"),
        ({"objective": lambda observations: np.nan, "rollouts": 20}, "is not finite"),
        ({"rollouts": 0}, "rollouts must be a whole number"),
        ({"spread": -1}, "spread must be a number above 0"),
        ({"metric": {"stpo": 3}}, "did you mean stop"),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(mspd.MspdError, match=message):
        evolve(**options)
