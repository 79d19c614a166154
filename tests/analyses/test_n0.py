import numpy as np
import pytest
import xarray as xr

import mspd
from mspd.analyses import n0
from mspd.analyses.n0 import FAMILY_NAMES
from mspd.analyses.n0_report import findings
from mspd.metric.estimator_settings import Sampling
from mspd.metric.laws import unwrap
from mspd.substrates.synthetic import FAMILIES, generate, mixture
from tests.metric.one_world import delta_h_map


def moves(family, steps=2000):
    rollout = generate(family, steps=steps, particles=48, seed=0)
    return np.diff(unwrap(rollout.positions, 1.0), axis=0), rollout


def test_every_family_is_named():
    assert list(FAMILIES) == list(FAMILY_NAMES)


def test_walks_have_their_drift_and_noise():
    assert not moves("S0")[0].any()
    assert moves("S1")[0].std() == pytest.approx(0.006, rel=0.01)
    steps, rollout = moves("S4")
    drift = np.array([(0.0008, 0), (0, 0.005)])[rollout.roles]
    np.testing.assert_allclose(steps.mean(axis=0), drift, atol=1e-4)
    steps, _ = moves("S5")
    np.testing.assert_allclose(steps[:1000].mean(axis=(0, 1)), (0.0015, 0), atol=2e-5)
    np.testing.assert_allclose(steps[1000:].mean(axis=(0, 1)), (0, 0.0015), atol=2e-5)
    steps, rollout = moves("S6")
    assert rollout.event == (800, 1300)
    np.testing.assert_allclose(steps[:800].mean(axis=(0, 1)), (0.001, 0), atol=2e-5)
    np.testing.assert_allclose(steps[1300:].mean(axis=(0, 1)), (0, 0.005), atol=2e-5)


def test_blobs_keep_their_speed_and_their_jitter_does_not_accumulate():
    def speeds(steps):
        return np.linalg.norm(steps.mean(axis=0), axis=-1)

    np.testing.assert_allclose(speeds(moves("S3")[0]), 0.002, atol=5e-6)
    np.testing.assert_allclose(
        speeds(moves("S7")[0]), np.repeat([0.0016, 0.0055, 0.01], 16), atol=5e-6
    )
    steps, _ = moves("S8")
    np.testing.assert_allclose(speeds(steps[:840]), 0.0018, atol=1e-5)
    np.testing.assert_allclose(
        speeds(steps[1160:]), np.repeat([0.0017, 0.0054, 0.0092], 16), atol=1e-5
    )


def test_event_error_is_the_distance_to_the_interval():
    errors = [n0.event_error(np.eye(4)[k], [10, 20, 30, 40], (18, 31)) for k in range(4)]
    assert errors == [8, 0, 0, 9]


def test_role_recovery_tells_true_roles_from_shuffled_ones():
    steps, rollout = moves("S4", 200)
    assert n0.role_recovery(steps, rollout.roles, 0) == 1
    assert n0.role_recovery(steps, np.arange(48) % 2, 0) < 0.1


def test_the_estimate_converges_to_the_closed_form():
    def error(size):
        positions, exact = mixture(np.full(6, 0.3), window=size + 1, carriers=size, seed=0)
        sampling, window = Sampling(origins=size, carriers=size), size + 1
        found = delta_h_map(positions, sampling, window=window, stride=window, lags=[1])
        return abs(found.mean() / exact.mean() - 1)

    assert error(256) < 0.2 < 0.4 < error(16)


def test_a_finding_that_does_not_hold_is_reported_so():
    scores = {"S0": 0, "S1": 1, "S3": 1, "S4": 2, "S5": 1, "S6": 9, "S7": 5, "S8": 7}
    families = {
        name: xr.Dataset(
            {key: ("seed", [score, score]) for key in ("mspd", "amplitude", "event_error")}
        )
        for name, score in scores.items()
    }
    wide = xr.Dataset(
        {"mspd_by_lag": (("seed", "lag"), [[3, 1], [0, 1]]), "selected_lag": ("seed", [1, 8])},
        coords={"lag": [1, 8]},
        attrs={"crossing_times": [2.5, 69]},
    )
    found = [(row["holds"], row["seeds_holding"]) for row in findings(families, wide)]
    assert found == [(True, 2)] * 5 + [(False, 0)] * 4 + [(False, 1)]


def test_resolution_of_brownian_walkers_has_closed_forms():
    # A law at lag τ is N(0, 1/τ) in every direction, and W1 is √(2/π) times the gap in spread.
    positions = np.cumsum(np.random.default_rng(0).normal(size=(2000, 64, 2)), axis=0)
    found = mspd.resolution(positions, windows=[20, 400], lags=[1, 4, 16])
    stability = found["lag_stability"].sel(window_length=400)
    np.testing.assert_allclose(stability[:2], np.sqrt(2 / np.pi) * np.array([0.5, 0.25]), rtol=0.05)
    assert np.isnan(stability[2])
    long, short = (found.sel(window_length=s, lag=1) for s in (400, 20))
    assert long["split_discrepancy"] == pytest.approx(long["heterogeneity"].item(), rel=0.1)
    assert short["split_discrepancy"] > 2 * long["split_discrepancy"]
    assert np.isnan(found["split_discrepancy"].sel(window_length=20, lag=16))


def test_split_discrepancy_sees_a_change_of_regime_within_the_window():
    velocity = np.where(np.arange(100)[:, None, None] < 50, 1.0, 3.0) * np.ones((100, 4, 1))
    found = mspd.resolution(np.cumsum(velocity, axis=0), windows=[100], lags=[2]).squeeze()
    assert (found["split_discrepancy"], found["heterogeneity"]) == (2, 0)
