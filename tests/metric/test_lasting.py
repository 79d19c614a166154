import numpy as np
import pytest

import mspd
from mspd.metric.estimator_settings import DisplacementMetric
from mspd.metric.lasting import lasting_organisation
from mspd.rollouts.measuring import measure
from mspd.rollouts.speed import Visibility
from tests.rollouts import walkers

TIME = np.arange(48)


def halves(trace):
    """Two halves that agree exactly."""
    return np.tile(np.asarray(trace, float), (1, 2, 1))


def slowly(trace):
    """The definition, for a trace without noise, in plain loops."""
    by_third = np.zeros(3)
    scales = [r for r in (1, 2, 4, 8, 16) if 6 * r <= len(trace)]
    for r in scales:
        places = range(r, len(trace) - r + 1)
        changes = [(np.mean(trace[t : t + r]) - np.mean(trace[t - r : t])) / 2 for t in places]
        for third, part in enumerate(np.array_split(changes, 3)):
            rises = sum(change**2 for change in part if change > 0) / len(part)
            falls = sum(change**2 for change in part if change < 0) / len(part)
            if rises and falls:
                by_third[third] += np.sqrt(4 / (1 / rises + 1 / falls)) / len(scales)
    return by_third.min() ** 2 / (np.mean(np.square(trace)) + 1)


@pytest.mark.parametrize("windows", [7, 23, 48, 100])
def test_it_is_the_definition(windows):
    trace = 5 * np.random.default_rng(windows).random(windows) + 5 * (np.arange(windows) % 2)
    assert lasting_organisation(halves(trace)) == pytest.approx(slowly(trace))
    assert slowly(trace) > 0


@pytest.mark.parametrize(
    "trace",
    [
        np.full(48, 3),
        9 * np.exp(-TIME / 20),
        9 / (1 + TIME),
        TIME**2,
        *(9 * np.exp(-(((TIME - peak) / width) ** 2)) for peak in (8, 16, 24) for width in (2, 15)),
        (TIME < 30) * (TIME % 4),
    ],
)
def test_a_steady_trace_a_trend_a_flare_and_cycles_that_stop_score_nothing(trace):
    assert lasting_organisation(halves(trace)) == 0


def test_change_at_several_scales_beats_as_much_change_at_one():
    def waves(*periods):
        mixed = sum(np.sin(2 * np.pi * np.arange(96) / period + period) for period in periods)
        return lasting_organisation(halves(6 + 2 * mixed / mixed.std()))

    assert waves(4, 9, 20) > 1.3 * max(waves(2.0001), waves(4), waves(32))


def test_noise_that_the_halves_do_not_share_scores_next_to_nothing():
    generator = np.random.default_rng(0)
    scores = [lasting_organisation(generator.normal(0, 1, (4, 2, 48))) for _ in range(50)]
    shared = lasting_organisation(halves(generator.normal(0, 1, 48)))
    assert np.mean(scores) < shared / 30


def walking(schedule, unit=1.0, **options):
    rule = mspd.Rule(mspd.make_world(walkers.KIND, schedule=schedule, unit=unit), [0, 0])
    return mspd.evaluate(rule, seeds=range(4), **options).mean()


def test_only_lasting_cycles_score_in_a_world_and_in_any_unit():
    cycles = walking("cycles")["lasting_organisation"]
    for schedule in ("steady", "decay", "flare"):
        assert walking(schedule)["lasting_organisation"] < cycles / 20
    assert walking("flare")["organisation"] > 0.01
    tiny = walking("cycles", unit=2.0**-20)
    assert float(tiny["lasting_organisation"]) == pytest.approx(float(cycles), rel=1e-3)
    assert walking("cycles that stop", start=2000)["lasting_organisation"] < cycles / 20


def visibility(positions, lag, period):
    seen = Visibility(mspd.load_rule("boids").metric, period, lag)
    for part in np.array_split(positions, 7):
        seen.add(part[None])
    return seen.shares()[0]


def test_a_field_that_is_uniform_but_for_rounding_is_not_seen():
    noise = np.random.default_rng(0).normal(size=(300, 64, 1))
    assert visibility(0.5 + 5e-7 * noise, 5, None) < 0.001
    assert visibility(0.5 + 0.05 * noise, 5, None) == 1


def test_a_world_is_marked_down_only_if_its_carriers_hardly_leave_their_places():
    grid = np.indices((10, 10)).reshape(2, -1).T / 10
    steps = np.arange(300)[:, None, None]

    def drifting(speed):
        return visibility((grid + [speed, 0] * steps) % 1, 5, 1.0)

    assert drifting(0.002) == pytest.approx(1, rel=1e-4)
    assert drifting(0.03) == 1
    assert drifting(0.0002) == pytest.approx(0.01, rel=1e-4)
    assert visibility(grid + 0.3 * (steps % 2), 2, 1.0) == 0


@pytest.mark.parametrize(("offset", "seen"), [(0, True), (1e8, False)])
def test_organisation_that_nobody_could_see_counts_for_next_to_nothing(offset, seen):
    steps = np.random.default_rng(0).normal(size=(160, 48, 1))
    steps[64:96, ::3] *= 8
    values, context = offset + steps.cumsum(axis=0), (np.zeros(1, int), np.ones((1, 1), int))
    metric = DisplacementMetric(start=0, stop=160, window=16, stride=8)
    (found,) = measure(
        metric.build(), lambda a, b: values[None, a:b], (48, 1), *context, {"halves"}
    )
    assert (
        found.organisation(metric.scales) > 0.02
        if seen
        else found.organisation(metric.scales) < 1e-4
    )
