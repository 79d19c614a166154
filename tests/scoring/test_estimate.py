import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mspd
from mspd.metric.estimator_settings import Sampling
from mspd.scoring.options import Scoring, choose
from tests.metric.one_world import delta_h_map

OPTIONS = {"window": 16, "stride": 8, "lags": [1, 3], "seed": 2}


def walk(frames=100, carriers=12):
    """Half of the walkers speed up halfway through."""
    steps = np.random.default_rng(0).normal(size=(frames, carriers, 2))
    steps[frames // 2 :, ::2] *= 6
    return steps.cumsum(axis=0)


def table(positions):
    frame, track = np.indices(positions.shape[:2]).reshape(2, -1)
    x, y = positions.reshape(-1, 2).T
    rows = pd.DataFrame({"y": y, "x": x, "frame": frame, "particle": track})
    return rows.sample(frac=1, random_state=0)


def test_every_source_gives_the_dense_estimate(tmp_path):
    positions = walk(carriers=70) % 100
    expected = delta_h_map(positions, Sampling(), period=100, **OPTIONS)
    rows = table(positions)
    rows.assign(particle="p" + rows.particle.astype(str)).to_csv(tmp_path / "a.csv")
    np.save(tmp_path / "a.npy", positions)
    files = [mspd.read_tracks(tmp_path / name) for name in ("a.csv", "a.npy")]
    for source in (positions, rows, rows.set_index("frame"), *files):
        result = mspd.score(source, period=100, eta=0.01, surrogates=0, **OPTIONS)
        assert result.delta_h.dims == ("lag", "window")
        np.testing.assert_array_equal(result.delta_h, expected)
        np.testing.assert_allclose(result.mspd, [mspd.functional(row) for row in expected], 1e-12)
        np.testing.assert_allclose(result.amplitude, expected.clip(0).mean(axis=1))


def test_nan_a_mask_and_an_absent_row_are_the_same_gap():
    positions = walk()
    hidden = np.random.default_rng(1).random((100, 12, 1)).repeat(2, axis=2) < 0.1
    masked = np.ma.masked_array(positions, hidden)
    result = mspd.score(masked.filled(np.nan), **OPTIONS)
    assert result.identical(mspd.score(masked, **OPTIONS))
    assert result.identical(mspd.score(table(masked.filled(np.nan)).dropna(), **OPTIONS))


def test_times_are_in_the_datas_frame_numbers():
    rows = table(walk())
    plain = mspd.score(rows, **OPTIONS)
    rows["frame"] = 1000 + 10 * rows.frame
    spaced = mspd.score(rows, window=160, stride=80, lags=[10, 30], seed=2)
    np.testing.assert_allclose(spaced.delta_h, plain.delta_h / 10)
    np.testing.assert_array_equal(spaced.frame, 1000 + 10 * plain.frame)
    with pytest.raises(mspd.MspdError, match="multiple of 10"):
        mspd.score(rows, lags=[1])


def test_a_window_without_carriers_is_nan_and_reported():
    positions = walk()
    positions[40:56, 1:] = np.nan
    with pytest.warns(UserWarning, match="3 of 11 windows"):
        result = mspd.score(positions, window=16, stride=8, lags=[1])
    assert np.flatnonzero(result.delta_h[0].isnull()).tolist() == [4, 5, 6]
    assert result.window_carriers[0, 3:8].values.tolist() == [12, 1, 1, 1, 12]
    assert result.windows_used.item() == 8
    assert result.mspd.item() > 0


def test_short_tracks_over_many_frames_stay_in_long_form():
    # As a dense array of float64, these would take 3 TB.
    track, age = np.indices((20_000, 6)).reshape(2, -1)
    x, y = np.random.default_rng(0).normal(size=(2, len(age)))
    rows = pd.DataFrame({"track": track, "frame": 500 * track + age, "x": x, "y": y})
    result = mspd.score(rows, window=4000, stride=500_000, surrogates=0)
    assert result.lag.values.tolist() == [1, 2]
    assert result.samples.values.tolist() == [5, 4]
    assert (result.window_carriers == 8).all()


def test_a_lag_that_cannot_be_scored_is_nan_and_reported():
    rows = table(walk())
    rows["particle"] += 100 * (rows.frame // 8)
    with pytest.warns(UserWarning, match="no MSPD at lag 6"):
        result = mspd.score(rows, window=16, stride=8, lags=[1, 6])
    assert result.mspd.isnull().values.tolist() == [False, True]


def test_automatic_eta_is_free_of_units_and_is_the_default():
    reference = mspd.score(walk(), eta="auto", **OPTIONS)
    for unit in (1e-9, 1e6):
        result = mspd.score(walk() * unit, **OPTIONS)
        np.testing.assert_allclose(result.mspd, reference.mspd, rtol=1e-4)
        np.testing.assert_allclose(result.eta, reference.eta * unit, rtol=1e-4)
    again = mspd.functional(reference.delta_h[0], reference.eta[0].item())
    assert reference.mspd[0].item() == pytest.approx(again)
    assert mspd.functional(reference.delta_h[0], null=reference.null[0]) == pytest.approx(again)
    with pytest.warns(UserWarning, match="dominates"):
        mspd.score(walk() * 1e-4, eta=0.01, **OPTIONS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("eta", [0.01, 0, "auto"])
def test_frozen_carriers_score_exactly_zero(eta):
    assert (mspd.score(walk()[:1].repeat(50, axis=0), eta=eta).mspd == 0).all()


def test_by_default_a_burst_outscores_identical_walkers_and_both_get_a_verdict():
    steps = np.random.default_rng(0).normal(size=(400, 40, 2))
    identical = mspd.score(steps.cumsum(axis=0))
    steps[180:230, ::3] *= 4
    burst = mspd.score(steps.cumsum(axis=0))
    assert burst.mspd.max() > 10 * identical.mspd.max()
    assert (identical.finding, burst.finding, burst.surrogates) == ("chance", "organised", 199)
    assert "verdict" not in mspd.score(steps.cumsum(axis=0), surrogates=0).attrs


@pytest.mark.parametrize("kind", ["sway", "glide"])
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_tracks_that_share_one_velocity_score_zero(kind, precision):
    time = np.arange(400)[:, None, None]
    path = np.sin(time / 9) * (2 + np.sin(time / 70)) if kind == "sway" else 0.013 * time
    starts = np.random.default_rng(0).uniform(0, 10, (64, 2))
    result = mspd.score((starts + path).astype(precision), surrogates=19)
    assert (result.organisation == 0).all()
    assert (result.mspd == 0).all()
    assert result.finding == "chance"


def test_a_result_can_be_saved(tmp_path):
    result = mspd.score(walk() % 100, period=100, surrogates=19)
    result.to_netcdf(tmp_path / "result.nc")
    assert xr.load_dataset(tmp_path / "result.nc").identical(result)


def test_automatic_settings_fit_every_length_and_bound_the_work():
    for frames in [*range(8, 1500), 10**4, 10**7]:
        grid = choose(np.array([0, 1, frames - 1]), Scoring())
        assert (8 if frames >= 12 else 4) <= grid.windows <= 64
        assert grid.window - max(grid.lags) >= 4


def test_a_short_window_on_a_long_recording_leaves_no_frame_unread():
    assert mspd.score(walk(5000, 4), window=16, lags=[1], surrogates=0).stride == 16


@pytest.mark.parametrize(
    ("positions", "options", "message"),
    [
        (walk()[0], {}, "shape"),
        ([[[0, 1]], [[0]]], {}, "rectangular"),
        (walk() * np.nan, {}, "position"),
        (walk() * np.inf, {}, "frame 0, carrier 0"),
        (walk()[:7], {}, "recording is too short"),
        (walk()[:, :1], {}, "only one track"),
        (
            table(walk()).eval("particle = particle + 100 * (frame // 4)"),
            {},
            "tracks are too short",
        ),
        (table(walk(100, 2)).eval("frame = frame + 100 * particle"), {}, "only 0 of"),
        (table(walk()).replace({"frame": {99: 10**9}}), {}, "limit"),
        (walk(), {"window": 95, "stride": 5}, "recording is too short"),
        (walk(), {"window": 8, "lags": [5]}, "too short for lag 5"),
        (walk(), {"window": 0}, "window: should .*, not 0"),
        (walk(), {"stride": 1.5}, "stride: should be a whole number, not 1.5"),
        (walk(), {"lags": []}, "lags: should list"),
        (walk(), {"lags": [1, 1]}, "repeat"),
        (walk(), {"period": -1}, "period: should .*, not -1"),
        (walk(), {"eta": "big"}, "eta: should .*'auto', not 'big'"),
        (walk(), {"eta": 1e200}, "eta: should .*, not 1e"),
        (walk(), {"seed": -1}, "seed: should .*, not -1"),
    ],
)
def test_bad_input_is_refused(positions, options, message):
    with pytest.raises(mspd.MspdError, match=message):
        mspd.score(positions, **options)
