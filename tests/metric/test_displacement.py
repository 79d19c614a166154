import jax
import numpy as np
import pytest
from scipy.stats import wasserstein_distance

from mspd import backend
from mspd.metric import sliced_jax
from mspd.metric.estimator_settings import DisplacementMetric, Sampling
from mspd.metric.laws import (
    mean_pair_distances,
    observed_and_null,
    refills,
    unit_directions,
    unwrap,
    with_own_laws,
)
from mspd.metric.sliced_numba import sorting_network
from tests.metric.one_world import delta_h_map, half_traces, mspd_and_amplitude
from tests.oracles import displacement as oracle

SMALL = Sampling(origins=9, carriers=7, directions=5, nulls=4)


@pytest.fixture(params=["numba", "jax"])
def kernel(request, monkeypatch):
    monkeypatch.setenv("MSPD_KERNEL", request.param)


def distance(laws, directions):
    indices = np.arange(laws.shape[0] * laws.shape[1]).reshape(1, *laws.shape[:2])
    atoms = laws.reshape(-1, laws.shape[2]).astype("f4")
    if backend.kernel() == "jax":
        return jax.jit(sliced_jax.mean_pair_distance)(atoms, indices, directions).item()
    return mean_pair_distances(atoms[None], indices[None], directions).item()


def scipy_sliced(a, b, directions):
    return np.mean([wasserstein_distance(a @ u, b @ u) for u in directions])


def walkers(frames=60, carriers=12, axes=2):
    rng = np.random.default_rng(0)
    speeds = rng.uniform(0.01, 0.08, (carriers, 1))
    return np.cumsum(rng.normal(size=(frames, carriers, axes)) * speeds, axis=0)


@pytest.mark.parametrize("shape", [(2, 4, 1), (5, 48, 2), (67, 5, 3), (3, 70, 2)])
def test_sliced_w1_agrees_with_scipy(kernel, shape):
    laws = np.random.default_rng(1).normal(size=shape)
    directions = unit_directions(0, 3, shape[2])
    expected = oracle.pairwise(laws, directions, scipy_sliced)
    assert distance(laws, directions) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("first", [0, 8, 16, 32])
def test_two_laws_mixed_give_2pq_times_their_distance(kernel, first):
    rng = np.random.default_rng(2)
    a, b = rng.normal(size=(48, 2)), rng.normal(1, 2, size=(48, 2))
    directions = unit_directions(0, 16, 2)
    n, p = 64, first / 64
    mixed = distance(np.array([a] * first + [b] * (n - first)), directions)
    # The population formula also pairs each carrier with itself; Ĥ does not.
    assert mixed * (n - 1) / n == pytest.approx(
        2 * p * (1 - p) * scipy_sliced(a, b, directions), rel=1e-5, abs=0
    )


@pytest.mark.parametrize("size", range(1, 14))
def test_sorting_network_sorts_every_binary_input(size):
    bits = (np.arange(2**size) >> np.arange(size)[:, None]) & 1
    for low, high in sorting_network(size):
        bits[[low, high]] = np.sort(bits[[low, high]], axis=0)
    assert (np.diff(bits, axis=0) >= 0).all()


@pytest.mark.parametrize(
    ("period", "axes", "carriers"), [(None, 2, 12), (None, 3, 12), (1.0, 2, 12), (1.0, 2, 50)]
)
def test_map_matches_the_literal_estimator(kernel, period, axes, carriers):
    positions = walkers(carriers=carriers, axes=axes)
    positions = positions % period if period else positions
    options = {"window": 20, "stride": 10, "lags": [1, 4, 16], "period": period, "seed": 3}
    expected = oracle.delta_h_map(positions, SMALL, **options)
    np.testing.assert_allclose(delta_h_map(positions, SMALL, **options), expected, atol=1e-7)


def test_unwrap_recovers_the_path():
    path = walkers()
    np.testing.assert_allclose(np.diff(unwrap(path % 1, 1.0), axis=0), np.diff(path, axis=0))


def test_null_removes_the_distance_between_samples_of_one_law():
    directions = unit_directions(0, 16, 2)
    atoms = np.random.default_rng(4).normal(size=(64, 48, 2))
    laws = with_own_laws(refills(0, 0, 1, (6, 64, 48)))
    (distances,) = mean_pair_distances(atoms.reshape(1, -1, 2), laws[None], directions)
    observed, null = observed_and_null(distances)
    assert observed > 0.2
    assert abs(observed - null) < 0.1 * observed


def test_lags_are_in_steps_and_a_row_stands_alone():
    positions = walkers(frames=100)
    metric = DisplacementMetric(
        start=50, stop=500, window=100, stride=50, every=5, lags=(5, 20), **SMALL.model_dump()
    )
    estimator = metric.build()
    per_frame = delta_h_map(positions[10:], SMALL, window=20, stride=10, lags=[1, 4], seed=7)
    np.testing.assert_array_equal(estimator.delta_h(positions, 7, [5, 20]), per_frame / 5)
    np.testing.assert_array_equal(estimator.delta_h(positions, 7, [20])[0], per_frame[1] / 5)


def test_only_the_sampled_carriers_are_read():
    positions = walkers(frames=90, carriers=200)
    metric = DisplacementMetric(start=0, stop=90, window=20, stride=10, **SMALL.model_dump())
    estimator = metric.build()
    sampled = estimator.sampled_carriers(200, 5, 1)
    sparse = np.full_like(positions, np.nan)
    sparse[:, sampled] = positions[:, sampled]
    assert len(sampled) == 8 * 7
    assert mspd_and_amplitude(estimator, sparse, 5, 1) == mspd_and_amplitude(
        estimator, positions, 5, 1
    )


@pytest.mark.parametrize(
    ("kernel", "stride"),
    [("numba", 6), ("numba", 30), pytest.param("jax", 6, marks=pytest.mark.slow)],
    indirect=["kernel"],
)
def test_traces_do_not_depend_on_how_the_windows_are_cut_into_chunks(kernel, monkeypatch, stride):
    positions = walkers(frames=260, carriers=9) % 1
    metric = DisplacementMetric(start=4, stop=260, window=20, stride=stride, **SMALL.model_dump())
    estimator = metric.build(1.0)
    whole = estimator.delta_h(positions, 2, [3]), half_traces(estimator, positions, 2, 3, 1)
    monkeypatch.setattr("mspd.metric.estimator._CHUNK_BYTES", 20_000)
    assert len(estimator._chunks(1, (9, 2))) > 1
    np.testing.assert_allclose(estimator.delta_h(positions, 2, [3]), whole[0], atol=1e-7)
    np.testing.assert_allclose(half_traces(estimator, positions, 2, 3, 1), whole[1], atol=1e-5)
