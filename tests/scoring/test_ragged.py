import numpy as np
import pytest

from mspd.metric.estimator_settings import Sampling
from mspd.metric.functional import gapped_terms, terms
from mspd.scoring.options import Grid
from mspd.scoring.ragged import RaggedLag
from mspd.tracks.observations import Tracks
from tests.metric.one_world import delta_h_map


def ragged(positions, *, window, stride, lag, period=None):
    carrier, frame = np.nonzero(~np.isnan(positions[..., 0].T))
    tracks = Tracks(carrier, frame, positions[frame, carrier], np.arange(positions.shape[1]), {})
    grid = Grid(0, 1, frame.max() + 1, window, stride, (lag,))
    return RaggedLag(tracks, grid, lag, period and np.full(positions.shape[2], period), None)


def heterogeneity(laws, seed):
    return laws.heterogeneity(seed, np.arange(len(laws.counts)))


def walkers(scales, frames, seed):
    """Walkers that start late, end early and skip a tenth of their frames."""
    rng = np.random.default_rng(seed)
    positions = (rng.normal(size=(frames, len(scales), 2)) * np.array(scales)[:, None]).cumsum(0)
    age = np.arange(frames)[:, None] - rng.integers(-50, frames, len(scales))
    hidden = (age < 0) | (age > rng.integers(3, 100, len(scales))) | (rng.random(age.shape) < 0.1)
    positions[hidden] = np.nan
    return positions


@pytest.mark.parametrize("period", [None, 1.0])
@pytest.mark.parametrize(("carriers", "window", "axes"), [(2, 9, 2), (70, 60, 3)])
def test_complete_data_gives_the_dense_estimate_bit_for_bit(carriers, window, axes, period):
    positions = np.random.default_rng(0).normal(0, 0.1, (100, carriers, axes)).cumsum(0) % 1
    options = {"window": window, "stride": 11, "period": period}
    dense = delta_h_map(positions, Sampling(), lags=[1, 5], seed=7, **options)
    for row, lag in zip(dense, [1, 5], strict=True):
        observed, null = heterogeneity(ragged(positions, lag=lag, **options), 7)
        np.testing.assert_array_equal(observed - null, row)


@pytest.mark.parametrize(
    ("window", "stride", "lag"), [(12, 1, 1), (30, 7, 3), (9, 20, 2), (90, 9, 1)]
)
def test_laws_hold_distinct_observed_displacements_of_their_own_window(window, stride, lag):
    positions = walkers([1] * 14, 200, seed=window)
    laws = ragged(positions, window=window, stride=stride, lag=lag)
    moves = (positions[lag:] - positions[:-lag]) / lag
    last = np.flatnonzero(~np.isnan(positions).all(axis=(1, 2)))[-1]
    starts = range(0, last + 2 - window, stride)
    assert len(laws.counts) == len(starts)
    used, sizes = set(), [min(48, window - lag)]
    for k, start in enumerate(starts):
        inside = moves[start : start + window - lag]
        held = (~np.isnan(inside[..., 0])).sum(axis=0)
        members = np.flatnonzero(held >= laws.needed)
        assert laws.counts[k] == len(members)
        if len(members) < 2:
            continue
        used.update(members)
        sizes.append(held[members].min())
        for carrier, law in zip(members, laws.atoms(0, k), strict=True):
            assert len(set(law[:, 0])) == laws.samples
            assert set(law[:, 0]) <= set(inside[:, carrier, 0])
    assert (laws.used, laws.samples) == (len(used), min(sizes))
    assert used


def test_identical_ragged_walkers_have_no_heterogeneity():
    laws = ragged(walkers([1] * 1500, 1500, seed=1), window=20, stride=20, lag=1)
    observed, null = heterogeneity(laws, 0)
    assert laws.samples < 19
    assert abs(np.mean(observed - null)) < 0.02 * null.mean()


def test_two_planted_diffusivities_are_found_in_ragged_walkers():
    laws = ragged(walkers([1, 4] * 750, 1500, seed=1), window=40, stride=40, lag=1)
    observed, null = heterogeneity(laws, 0)
    # Eq. (two-type-H) with p = 1/2, where W1 between centred normals is |σ₁ − σ₂|·√(2/π).
    truth = 0.5 * 3 * np.sqrt(2 / np.pi)
    assert (observed - null > 0).all()
    assert np.mean(observed - null) > 0.2 * null.mean()
    assert np.mean(observed - null) < truth < observed.mean()


def test_a_skipped_frame_does_not_lengthen_a_displacement():
    positions = np.arange(80.0)[:, None, None] * np.array([[1.0, 2.0]] * 5)
    positions[1:-1][np.random.default_rng(0).random((78, 5)) < 0.15] = np.nan
    laws = ragged(positions % 50, window=20, stride=20, lag=2, period=50)
    for k in range(4):
        assert (laws.atoms(0, k) == [1, 2]).all()


def test_terms_without_gaps_are_the_functionals():
    trace = np.random.default_rng(0).random(47)
    padded = np.concatenate([[np.nan], trace, [np.nan]])
    expected = dict(zip([1, 2, 4, 8], terms(trace, [1, 2, 4, 8], 0.01), strict=True))
    assert gapped_terms(padded, 0.01) == pytest.approx(expected, rel=1e-12)


def test_a_gap_keeps_its_place_and_is_not_a_zero():
    assert gapped_terms(np.array([2, 2, np.nan, 2, 2, 2, 2, 2, 2]), 0) == {1: 0, 2: 0}
    # The pairs (1, 3) and (2, 2) count; the 9 has lost its partner.
    assert gapped_terms(np.array([1, 3, np.nan, 9, 2, 2]), 0) == pytest.approx({1: 0.5 / 4.5})
    assert gapped_terms(np.array([1, np.nan] * 5), 0) == {}
