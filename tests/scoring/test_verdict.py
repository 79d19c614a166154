import numpy as np
import pytest

import mspd
from benchmarks import walkers
from benchmarks.walkers import family, walk, with_artefact
from mspd.metric.estimator_settings import DisplacementMetric
from mspd.metric.laws import shifts, surrogate_keys
from mspd.metric.organisation import organisation
from mspd.scoring.dealing import dealt_z_scores
from mspd.scoring.options import Scoring
from mspd.scoring.recording import prepare
from mspd.scoring.verdict import run_tests, scored
from mspd.tracks.memory import from_array
from tests.metric.one_world import half_traces

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")


def judged(positions, seed=0, count=19, **options):
    return run_tests(prepare(from_array(positions), Scoring(seed=seed, **options)), count)


def summary(positions):
    return scored(prepare(from_array(positions), Scoring(surrogates=39, seeds=1))).attrs


@pytest.mark.parametrize("artefact", walkers.ARTEFACTS)
def test_an_artefact_is_not_called_organised_and_a_shared_one_is_named(artefact):
    found = [judged(with_artefact(b, artefact)(s), s) for b in walkers.BASES for s in range(5)]
    assert sum(each.participation.p <= 0.05 for each in found) <= 3
    named = sum(bool(each.shared) for each in found)
    assert (
        named >= 17 if artefact in ("noise rises", "all slow", "frame rate halves") else not named
    )


def test_a_shared_change_has_its_frame_and_its_size():
    steps = walkers.unequal(np.random.default_rng(0))
    steps[51:107] *= 0.4
    slower, faster = judged(steps.cumsum(axis=0)).shared
    assert (slower["kind"], slower["frame"], faster["frame"]) == ("speed", 51, 107)
    assert (slower["factor"], faster["factor"]) == pytest.approx((0.4, 2.5), rel=0.1)
    assert "share a change near frame 51 and 107" in summary(steps.cumsum(axis=0))["verdict"]
    turn = {"kind": "velocity", "frame": 81, "factor": None}
    assert judged(family("S5")(0), period=1).shared == [turn]


@pytest.mark.parametrize("carriers", [24, 2000])
def test_the_seed_moves_p_by_no_more_than_its_monte_carlo_error(carriers):
    positions = walkers.identical(np.random.default_rng(1), (64, carriers)).cumsum(axis=0)
    found = [judged(positions, seed, 99) for seed in range(6)]
    p = np.array([(each.p_heterogeneous, each.participation.p) for each in found])
    error = np.sqrt(p.mean(axis=0) * (1 - p.mean(axis=0)) / 100)
    assert (p.std(axis=0) <= 2 * error + 0.005).all()


def test_the_tests_are_free_of_units():
    positions = with_artefact("unequal", "noise rises")(0)
    found = [judged(positions * unit, count=99) for unit in (1, 1e-12, 1e9)]
    assert len({(each.p_heterogeneous, each.participation) for each in found}) == 1


@np.errstate(over="ignore")  # the hash wraps around
def test_dealing_rotates_each_frames_features():
    features, deals = np.random.default_rng(0).normal(size=(5, 6, 2)), surrogate_keys(0, "test", 8)
    totals = []
    for key in deals:
        offsets = shifts(np.array([key]), np.arange(6), 5)[0]
        dealt = np.stack([np.roll(features[:, t], -offsets[t], 0) for t in range(6)], axis=1)
        totals.append(((dealt - dealt.mean(axis=0)).reshape(5, 2, 3, 2).sum(axis=2) ** 2).sum())
    carrier, frame = np.indices((5, 6)).reshape(2, -1)
    rows = features.reshape(30, 2)
    (found,) = dealt_z_scores([rows], 2 * carrier + frame // 3, frame, np.arange(30), deals)
    np.testing.assert_allclose(found, (totals - np.mean(totals)) / np.std(totals), atol=1e-5)


def test_a_dip_names_the_tracks_that_became_ordinary():
    steps = walkers.identical(np.random.default_rng(0))
    steps[:, ::4] *= 5
    steps[64:96, ::4] /= 5
    (event,) = summary(steps.cumsum(axis=0))["events"]
    assert (event["kind"], sorted(event["tracks"])) == ("dip", list(range(0, 24, 4)))
    assert (event["first_frame"], event["last_frame"]) == pytest.approx((64, 96), abs=8)


def test_a_stop_names_its_tracks_though_it_hardly_moves_delta_h():
    events = summary(walk(walkers.blurred_stop)(0))["events"]
    assert list(range(0, 24, 3)) in [sorted(event["tracks"]) for event in events]


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_the_mean_contribution_is_delta_h_and_every_counting_track_has_one(gaps):
    def crowd(random):
        return walkers.unequal(random, (160, 90))

    result = mspd.score(walk(crowd, gaps=gaps, box=40)(0), period=40, lags=[1, 3])
    np.testing.assert_allclose(result.contribution.mean("carrier"), result.delta_h, atol=1e-12)
    assert (result.contribution.count("carrier") == result.window_carriers).all()
    assert result.window_carriers.min() > 64


def test_contributions_and_organisation_agree_with_the_workflows_estimator():
    positions, metric = (
        walk(walkers.burst)(0),
        DisplacementMetric(start=0, stop=160, window=16, stride=8),
    )
    result, estimator = mspd.score(positions, lags=[2], seed=3).sel(lag=2), metric.build()
    np.testing.assert_allclose(result.contribution, estimator.contributions(positions, 3, 2))
    expected = organisation(half_traces(estimator, positions, 3, 2), metric.scales)
    assert result.organisation.item() == pytest.approx(expected, rel=0.25)  # the draws differ


def test_organisation_is_zero_on_average_for_ragged_tracks_and_ignores_a_jump():
    make = walk(walkers.persistent, lives=(60, 160), gaps=0.05)
    values = [
        mspd.score(make(seed), lags=[1], seed=seed, surrogates=0).organisation.item()
        for seed in range(30)
    ]
    assert abs(np.mean(values)) < 3 * np.std(values) / np.sqrt(30)
    jumped = make(0)
    jumped[83:] += 40
    assert mspd.score(jumped, lags=[1]).organisation.item() == pytest.approx(values[0], abs=5e-4)
    assert np.isnan(mspd.score(walk(walkers.burst)(0)[:, :3]).organisation).all()


@pytest.mark.parametrize("kind", ["ballistic", "one mover", "rigid"])
def test_rounding_and_standing_still_are_not_organisation(kind):
    random = np.random.default_rng(0)
    starts, walks = 1000 * random.random((24, 2)), walkers.identical(random).cumsum(axis=0)
    moves = {
        "ballistic": np.arange(160)[:, None, None] * random.normal(size=(24, 2)),
        "one mover": walks * (np.arange(24) == 0)[:, None],
        "rigid": walks[:, :1],
    }
    assert judged((starts + moves[kind]).astype(np.float32)).participation.p == 1
