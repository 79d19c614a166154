import io
import itertools
import sys
import threading

import numpy as np
import pytest

import mspd
from benchmarks import walkers
from benchmarks.walkers import family, walk
from mspd.scoring.estimate import estimate
from mspd.scoring.options import Scoring
from mspd.scoring.ragged import RaggedLag
from mspd.scoring.recording import prepare
from mspd.scoring.verdict import band, shifted, surrogate_count
from mspd.tracks.memory import from_array

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BURST = walk(walkers.burst)(0)


def results(make, runs, **options):
    return [mspd.score(make(seed), surrogates=19, seed=seed, **options) for seed in range(runs)]


@pytest.mark.parametrize("eta", [0.01, "auto"])
def test_the_unshifted_surrogate_is_the_score_itself(eta):
    positions = walk(walkers.unequal, lives=(30, 120), gaps=0.1, box=50)(0)
    tracks = from_array(positions)
    spaced = type(tracks)(**vars(tracks) | {"frame": 7 + 5 * tracks.frame})
    recording = prepare(spaced, Scoring(period=50, eta=eta, seed=3))
    result = estimate(recording)
    for lag in result.lag.data.tolist():
        found = shifted(recording, lag // 5, 3, 2)
        np.testing.assert_allclose(found["delta_h"][0], result.delta_h.sel(lag=lag), atol=1e-4)
        assert found["mspd"][0] == pytest.approx(result.mspd.sel(lag=lag).item(), rel=1e-3)
        assert len(set(found["mspd"])) == 3


def test_shifting_keeps_each_carriers_own_steps():
    time, carrier = np.indices((100, 8))
    own_speed = np.dstack([time * carrier, time])
    own_speed = np.where(np.abs(time - 50) < 25 + 4 * carrier, own_speed.T.swapaxes(1, 2), np.nan)
    recording = prepare(from_array(own_speed.transpose(1, 2, 0)), Scoring())
    traces = shifted(recording, 2, 0, 9)["delta_h"]
    assert (traces == traces[0]).all()

    recording = prepare(from_array(np.dstack([time**2, time + carrier])), Scoring())
    traces = shifted(recording, 2, 0, 9)["delta_h"]
    assert traces[1:].min() > 0 >= traces[0].max()


def test_p_values_keep_their_level_where_the_null_holds():
    found = results(walk(walkers.identical, gaps=0.05), 60, lags=[1, 2])
    differ, in_time = np.transpose([(each.p_heterogeneous, each.p_organised) for each in found])
    assert np.mean(differ) == pytest.approx(0.525, abs=0.11)  # three standard errors
    assert 0.45 < np.mean(in_time) < 0.85  # its margins make it cautious
    assert max(np.sum(differ <= 0.05), np.sum(in_time <= 0.05)) <= 8
    ratios = [each.mspd.max() / each.chance_mspd for each in found]
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("make", "period", "finding"),
    [
        (walk(walkers.burst), None, "organised"),
        (walk(walkers.split), None, "organised"),
        (walk(walkers.stop), None, "organised"),
        (walk(walkers.parting), None, "organised"),
        (family("S3"), 1, "chance"),
        (family("S7"), 1, "heterogeneous"),
        (family("S6"), 1, "organised"),
        (family("S8"), 1, "organised"),
        (walk(walkers.persistent, lives=(60, 120)), None, "heterogeneous"),
        (family("S4"), 1, "heterogeneous"),
        (family("S0"), 1, "chance"),
        (walk(walkers.persistent, lives=(6, 20)), None, "too short"),
        (lambda seed: walk(walkers.identical)(seed)[:30], None, "too short"),
    ],
)
def test_known_kinds_get_their_finding(make, period, finding):
    assert [each.finding for each in results(make, 6, period=period)].count(finding) >= 4


def test_tracks_seen_at_every_other_frame_are_dealt_by_their_own_step():
    positions = walk(walkers.unequal)(0)
    positions[np.indices(positions.shape[:2]).sum(axis=0) % 2 == 1] = np.nan
    assert mspd.score(positions, window=32, lags=[2], surrogates=19).p_heterogeneous == 0.05


def test_surrogates_add_to_the_result_and_change_nothing_in_it():
    plain, tested = mspd.score(BURST, surrogates=0), mspd.score(BURST, surrogates=19)
    assert plain.equals(tested[list(plain)])
    assert set(tested) - set(plain) == {
        *("p_heterogeneous", "p_organised", "chance_mspd", "chance_band"),
        *("chance_range", "chance_by_lag"),
    }
    few = mspd.score(BURST, surrogates=9)
    assert (few.p_organised, few.finding) == (0.1, "too few surrogates")
    assert few.chance_band.isnull().all()


def test_mspd_threads_sets_the_threads_and_does_not_change_the_result(monkeypatch):
    found, threads, original = [], set(), RaggedLag.shifted

    def noting_its_thread(*arguments):
        threads.add(threading.current_thread())
        return original(*arguments)

    monkeypatch.setattr(RaggedLag, "shifted", noting_its_thread)
    for count in (1, 3):
        monkeypatch.setenv("MSPD_THREADS", str(count))
        found.append(mspd.score(BURST, stride=3, surrogates=39))
        assert (threads == {threading.current_thread()}) == (count == 1)
    assert found[0].identical(found[1])


def test_one_trace_in_twenty_passes_the_band():
    traces = np.random.default_rng(0).normal(size=(2, 40, 12)) * np.arange(1, 13)
    passing = 0
    for first in range(40):
        each = np.roll(traces, -first, axis=1)
        passing += (each[:, 0] > band(each)[:, 1]).any()
    assert passing == 2


def test_larger_maps_get_fewer_surrogates_but_enough_for_a_finding():
    recording = prepare(from_array(BURST), Scoring())
    result = estimate(recording)
    larger = [result.assign(samples=result.samples * times) for times in (1, 100, 250, 10**6)]
    assert [surrogate_count(recording, each) for each in larger] == [199, 99, 39, 19]
    with pytest.raises(mspd.MspdError, match="ask for fewer"):
        mspd.score(BURST, stride=1, lags=[1, 2, 3, 4], surrogates=99_999)


def test_slow_work_shows_a_bar_on_a_terminal_only(monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr("tqdm.std.time", lambda: next(clock))
    for terminal in (True, False):
        monkeypatch.setattr(sys, "stderr", io.StringIO())
        sys.stderr.isatty = lambda terminal=terminal: terminal
        mspd.score(BURST, surrogates=19)
        assert ("19 surrogates" in sys.stderr.getvalue()) == terminal
