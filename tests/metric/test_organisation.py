import numpy as np
import pytest

from mspd.errors import MspdError
from mspd.metric.estimator_settings import CategoricalMetric, DisplacementMetric
from mspd.metric.functional import terms
from mspd.metric.organisation import organisation, random_halves
from mspd.rollouts.measuring import measure
from tests.metric.one_world import half_traces

METRIC = DisplacementMetric(start=0, stop=160, window=16, stride=8)
BOARDS = CategoricalMetric(start=1, stop=161, window=16, stride=8)


def walkers(seed, carriers=48, burst=1.0):
    steps = np.random.default_rng(seed).normal(size=(160, carriers, 2))
    steps[64:96, ::3] *= burst
    return steps.cumsum(axis=0)


def of_walkers(positions, seed=0):
    return organisation(half_traces(METRIC.build(), positions, seed, 1), METRIC.scales)


def test_equal_halves_give_the_papers_functional_with_an_eta_of_one():
    trace = np.random.default_rng(0).random(47)
    expected = terms(trace, [1, 2, 4, 8], 1.0).mean()
    assert organisation(np.tile(trace, (3, 2, 1)), [1, 2, 4, 8]) == pytest.approx(expected)


def test_opposite_halves_are_negative_and_gaps_are_left_out():
    halves = np.array([[[1.0, -1, 1, -1], [-1, 1, -1, 1]]])
    assert organisation(halves, [1]) == -1
    gapped = np.array([[[np.nan, 3, 1, np.nan, 7, 3, 1], [5, 3, 1, 9, 2, 3, 1]]])
    assert organisation(gapped, [1]) == pytest.approx(1 / 6)
    assert np.isnan(organisation(np.full((1, 2, 8), np.nan), [1]))


def test_halves_are_disjoint_and_have_their_own_seeds():
    (first, one), (second, other) = random_halves(9, 3, 1)
    assert sorted([*first, *second]) == list(range(9))
    assert one != other


def test_it_is_free_of_units():
    positions = walkers(0, burst=4)
    for unit in (1e-9, 1e6):
        assert of_walkers(positions * unit) == pytest.approx(of_walkers(positions), rel=1e-4)


def test_it_is_zero_on_average_for_independent_stationary_carriers():
    speeds = np.geomspace(0.5, 2, 48)[:, None]
    values = [of_walkers(walkers(seed) * speeds, seed) for seed in range(40)]
    assert min(values) < 0 < max(values)
    assert abs(np.mean(values)) < 3 * np.std(values) / np.sqrt(len(values))
    assert of_walkers(walkers(0, burst=4)) > 20 * np.std(values)


def test_carriers_that_all_sway_with_one_velocity_are_not_organised():
    time = np.arange(160)
    sway = np.sin(time / 2) * (1 + np.sin(time / 9))
    assert of_walkers(walkers(0)[0] + sway[:, None, None]) <= 1e-9


def test_a_batch_of_traces_is_scored_as_each_is_alone():
    halves = np.random.default_rng(0).normal(0.5, 1, (3, 4, 2, 19))
    np.testing.assert_allclose(
        organisation(halves, [1, 2]), [organisation(h, [1, 2]) for h in halves]
    )


def test_too_few_carriers_are_refused():
    with pytest.raises(MspdError, match="needs 4 or more"):
        measure(METRIC.build(), None, (3, 2), np.zeros(1, int), np.ones((1, 1), int), {"halves"})


def test_a_lattices_episode_is_organised_and_both_kernels_agree(monkeypatch):
    def halves(episode):
        density = np.full((161, 16, 16), 0.1)
        density[64:96, :8] = episode
        boards = np.random.default_rng(0).random(density.shape) < density
        return half_traces(BOARDS.build(), np.packbits(boards, -1, bitorder="little"), 0, 1, 2)

    found = halves(0.005)
    assert found.shape == (2, 2, BOARDS.windows)
    assert organisation(found, BOARDS.scales) > 5 * abs(organisation(halves(0.1), BOARDS.scales))
    monkeypatch.setenv("MSPD_KERNEL", "jax")
    np.testing.assert_allclose(halves(0.005), found, atol=1e-5)


def test_it_nears_the_populations_value_as_carriers_and_origins_grow():
    # A third of the walkers are 10 times as fast in every other window.
    def error(size):
        steps = np.random.default_rng(size).normal(size=(8, size + 1, 2 * size, 2))
        steps[::2, :, ::3] *= 10
        positions = steps.reshape(-1, 2 * size, 2).cumsum(axis=0) % 1000
        sizes = {"window": size + 1, "stride": size + 1, "origins": size, "carriers": size}
        metric = DisplacementMetric(start=0, stop=len(positions), **sizes)
        estimator = metric.build(1000.0)
        eta = estimator.delta_h_and_null(positions, 0, [1])[1].mean()
        exact = np.tile([2 * (1 / 3) * (2 / 3) * 9 * np.sqrt(2 / np.pi), 0], 4)
        found = organisation(half_traces(estimator, positions, 0, 1, 2), metric.scales)
        return abs(found / terms(exact, metric.scales, eta).mean() - 1)

    assert error(192) < min(0.05, error(12))
