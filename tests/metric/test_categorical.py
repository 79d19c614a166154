import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import jensenshannon

from mspd.errors import MspdError
from mspd.metric.categorical.draws import draws, null_bits
from mspd.metric.estimator_settings import CategoricalMetric
from mspd.substrates.life.notation import parse
from tests.metric.one_world import mspd_and_amplitude
from tests.oracles import life as oracle

SMALL = CategoricalMetric(start=3, stop=60, window=16, stride=5, sites=40, pairs=45)
PAPER = CategoricalMetric(start=512, stop=2048, window=64, stride=16)
SHAPE = (16, 24)
TOLERANCE = {"numba": 1e-12, "jax": 2e-6}


@pytest.fixture(params=["numba", "jax"])
def kernel(request, monkeypatch):
    monkeypatch.setenv("MSPD_KERNEL", request.param)
    return request.param


def variant(metric, **changes):
    return CategoricalMetric(**metric.model_dump() | changes)


def pack(boards):
    return np.packbits(boards, axis=-1, bitorder="little")


def trace(metric, boards, seed=0):
    result = metric.build().delta_h(pack(boards), seed, [1])
    assert result.shape == (1, metric.windows)
    assert result.dtype == np.float64
    return result[0]


def soup(rule, steps=SMALL.stop, shape=SHAPE):
    board = (np.random.default_rng(0).random(shape) < 0.3).astype(np.uint8)
    return oracle.run(board, parse(rule), steps)


def noise(density, steps=SMALL.stop, shape=SHAPE):
    """Follows no rule, so all 1,024 symbols can occur."""
    return (np.random.default_rng(0).random((steps, *shape)) < density).astype(np.uint8)


def null_of(metric, boards, seed=0):
    return np.array(
        [oracle.window_terms(boards, metric, seed, k)[1] for k in range(metric.windows)]
    )


BOARDS = {
    "life": lambda: soup("B3/S23"),
    "chaos": lambda: soup("B1357/S1357"),
    "freezing": lambda: soup("B3/S012345678"),
    "strobing": lambda: soup("B0123/S"),
    "dying": lambda: soup("B3/S3"),
    "dense noise": lambda: noise(0.5),
    "few active sites": lambda: noise(0.0005),
    "period of the stride": lambda: noise(0.3)[np.r_[np.arange(35) % 5, 35:60]],
    "pause": lambda: noise(0.1) * (abs(np.arange(60) - 30) > 12)[:, None, None],
}


@pytest.mark.parametrize("name", BOARDS)
def test_the_trace_matches_the_oracle(kernel, name):
    boards = BOARDS[name]()
    expected = oracle.delta_h(boards, SMALL, 5)
    assert expected.any()
    np.testing.assert_allclose(trace(SMALL, boards, 5), expected, rtol=0, atol=TOLERANCE[kernel])


@pytest.mark.parametrize(
    ("changes", "shape"),
    [
        ({"nulls": 4, "window": 7, "stride": 11}, SHAPE),
        ({"nulls": 3, "window": 1, "stride": 1, "stop": 9, "sites": 500}, (3, 8)),
        ({"window": 300, "stride": 20, "stop": 380, "start": 1}, (8, 8)),
    ],
    ids=["gaps between windows", "more slots than sites", "counts above 255"],
)
def test_unusual_settings_match_the_oracle(kernel, changes, shape):
    metric = variant(SMALL, **changes)
    boards = noise(np.linspace(0, 1, shape[1]) ** 12, metric.stop, shape)
    expected = oracle.delta_h(boards, metric, 0)
    np.testing.assert_allclose(trace(metric, boards), expected, rtol=0, atol=TOLERANCE[kernel])


@pytest.mark.parametrize(
    ("window", "sites"), [(255, 30), (256, 30), (257, 30), (128, 511), (128, 512), (128, 513)]
)
def test_counts_and_pools_at_the_limits_of_their_types_match_the_oracle(window, sites):
    metric = variant(SMALL, window=window, sites=sites, start=20, stop=20 + window + 15)
    boards = soup("B3/S012345678", metric.stop, (24, 24))
    assert np.allclose(trace(metric, boards), oracle.delta_h(boards, metric, 0), rtol=0, atol=1e-12)


@pytest.mark.parametrize("stride", [16, 37])
def test_a_board_that_shows_ever_more_symbols_matches_the_oracle(stride):
    metric = variant(SMALL, window=48, stride=stride, sites=63, pairs=150, stop=300)
    boards = noise(0.6 * np.linspace(0, 1, metric.stop)[:, None, None] ** 3, metric.stop)
    boards[:, :6] = soup("B3/S012345678")[-1, :6]
    assert np.allclose(trace(metric, boards), oracle.delta_h(boards, metric, 0), rtol=0, atol=1e-12)


def test_the_kernels_agree_at_the_size_of_the_paper(monkeypatch):
    boards, traces = soup("B3/S23", PAPER.stop, (64, 64)), {}
    for name in TOLERANCE:
        monkeypatch.setenv("MSPD_KERNEL", name)
        traces[name] = trace(PAPER, boards)
    assert PAPER.windows == 93
    np.testing.assert_allclose(traces["jax"], traces["numba"], rtol=0, atol=TOLERANCE["jax"])
    h, null = oracle.window_terms(boards, PAPER, 0, 92)
    assert traces["numba"][92] == pytest.approx(h - null, abs=TOLERANCE["numba"])


def test_windows_scored_in_chunks_give_the_same_trace(kernel, monkeypatch):
    monkeypatch.setattr("mspd.metric.estimator._CHUNK_BYTES", 1000)
    boards = BOARDS["pause"]()
    assert len(SMALL.build()._chunks(1, pack(boards).shape[1:])) > 1
    expected = oracle.delta_h(boards, SMALL, 0)
    np.testing.assert_allclose(trace(SMALL, boards), expected, rtol=0, atol=TOLERANCE[kernel])


def test_two_laws_mix_as_2p_1_minus_p_times_their_distance(kernel):
    # One row of live cells, whose odd cells die for one step in four.
    metric = CategoricalMetric(start=1, stop=21, window=8, stride=4, sites=16, pairs=120)
    boards = np.ones((21, 1, 16), np.uint8)
    boards[::4, :, 1::2] = 0
    even = {"gaps beside": 1, "full, lives": 3}
    odd = {"gap here": 1, "full, lives": 2, "full, dies": 1}
    laws = [[law.get(symbol, 0) for symbol in even | odd] for law in (even, odd)]
    p, n = 1 / 2, 16
    # Ĥ leaves out the pairs of a site with itself, which are a share 1 / n of all.
    expected = 2 * p * (1 - p) * jensenshannon(*laws) * n / (n - 1)
    h = trace(metric, boards) + null_of(metric, boards)
    np.testing.assert_allclose(h, expected, rtol=0, atol=TOLERANCE[kernel])


def test_only_sites_near_a_live_cell_count(kernel):
    # The 9 sites around a lone cell have disjoint laws, at distance √log 2. The other 55 share one.
    metric = CategoricalMetric(start=1, stop=21, window=8, stride=4, sites=16, pairs=120)
    boards = np.zeros((21, 8, 8), np.uint8)
    boards[:, 0, 7] = 1
    h = trace(metric, boards) + null_of(metric, boards)
    np.testing.assert_allclose(h, np.sqrt(np.log(2)), rtol=0, atol=TOLERANCE[kernel])


def test_a_board_belongs_to_the_windows_whose_transitions_leave_it(kernel):
    for step, windows in [
        (2, []),
        (3, [0]),
        (18, [0, 1, 2, 3]),
        (19, [1, 2, 3]),
        (23, [1, 2, 3, 4]),
    ]:
        boards = np.zeros((SMALL.stop, *SHAPE), np.uint8)
        boards[step - 1] = noise(0.3)[0]
        assert np.flatnonzero(trace(SMALL, boards)).tolist() == windows


@pytest.mark.parametrize("cell", [0, 1])
def test_a_uniform_board_is_exactly_homogeneous(kernel, cell):
    assert not trace(SMALL, np.full((SMALL.stop, *SHAPE), cell, np.uint8)).any()


def test_with_no_pair_left_the_trace_is_zero(kernel):
    boards = np.zeros((SMALL.stop, *SHAPE), np.uint8)
    boards[:, 4, 4] = 1
    usable = {
        seed: (draws(SMALL, seed, boards[0].size).pairs < 9).all(1).any() for seed in range(30)
    }
    assert set(usable.values()) == {False, True}
    assert {seed: trace(SMALL, boards, seed).any() for seed in usable} == usable


def test_the_null_cancels_sampling_noise():
    # Fresh noise gives all sites one law, which their 64 samples show only roughly.
    boards = noise(0.5, PAPER.stop, (64, 64))
    assert oracle.window_terms(boards, PAPER, 0, 0)[0] > 0.7
    assert abs(trace(PAPER, boards).mean()) < 0.002


def test_the_draws_are_distinct_and_follow_the_seed():
    drawn, other = draws(PAPER, 0, 4096), draws(PAPER, 1, 4096)
    assert sorted(drawn.order) == list(range(4096))
    assert len({(i, j) for i, j in drawn.pairs if 0 <= i < j < 256}) == 512
    assert len(np.unique(drawn.keys)) == 93 * 2
    assert all((a != b).any() for a, b in zip(drawn, other, strict=True))
    every_pair = draws(variant(PAPER, sites=4), 0, 4096).pairs
    assert every_pair.tolist() == [[0, 1], [0, 2], [1, 2], [0, 3], [1, 3], [2, 3]]


@pytest.mark.parametrize(("axis", "shift"), [(1, 1), (1, 2), (1, 64), (0, 1)])
def test_null_draws_are_uniform_and_independent(axis, shift):
    counters = np.arange(256 * 64, dtype=np.uint32)
    bits = np.stack(
        [null_bits(counters, key, np.uint32) for key in draws(PAPER, 0, 4096).keys[:, 0]]
    )
    cells = (bits >> 26) * 64 + (np.roll(bits, shift, axis) >> 26)
    assert 0.001 < stats.chisquare(np.bincount(cells.ravel(), minlength=4096)).pvalue < 0.999


def test_the_functional_matches_the_reference():
    cases = json.loads((Path(__file__).parents[1] / "reference/functional.json").read_text())
    cases = [case for case in cases["cases"] if "life_variant" in case]
    assert len(cases) == 5
    for case in cases:
        stop = 1 + len(case["trace"])
        metric = CategoricalMetric(start=1, stop=stop, window=1, stride=1, activity_filter=None)
        score = metric.build().mspd(np.array(case["trace"]))
        assert score == pytest.approx(case["life_variant"], rel=1e-9, abs=1e-15)


@pytest.mark.parametrize("split", ["all", "A", "B"])
def test_the_filter_wants_more_than_half_of_the_full_trace(split):
    metric = CategoricalMetric(start=1, stop=9, window=1, stride=1)
    traces = np.array(
        [
            [0.2, 0.3, 0.4, 0.0, 0.5, 0.0, 0.6, 0.0],  # 5 of 8, though 1 of the 4 odd ones
            [0.2, 0.01, 0.4, 0.0, 0.5, 0.0, 0.6, 0.0],  # 4 of 8, though all the even ones
        ]
    )
    unfiltered = variant(metric, activity_filter=None).build().mspd(traces, split)
    assert (unfiltered > 0).all()
    assert metric.build().mspd(traces, split).tolist() == [unfiltered[0], 0]
    assert metric.build().mspd(traces[None], split).shape == (1, 2)


@pytest.mark.parametrize("stop", [54, 60], ids=["8 windows", "9 windows"])
def test_measure_stops_early_without_changing_a_bit(kernel, stop):
    boards = soup("B3/S23")
    values = trace(variant(SMALL, stop=stop), boards)
    assert values.min() > 0
    # The two thresholds leave just enough windows above them, and one too few.
    enough, too_few = np.sort(values)[::-1][[len(values) // 2 + 1, len(values) // 2]]
    for threshold in (None, enough):
        estimator = variant(SMALL, stop=stop, activity_filter=threshold).build()
        expected = (float(estimator.mspd(values)), values.mean())
        assert expected[0] > 0
        assert mspd_and_amplitude(estimator, pack(boards), 0, 1) == expected
    estimator = variant(SMALL, stop=stop, activity_filter=too_few).build()
    assert mspd_and_amplitude(estimator, pack(boards), 0, 1) == (0, 0)
    assert estimator.mspd(values) == 0


@pytest.mark.parametrize(
    ("observations", "lags", "cause"),
    [
        (np.zeros((60, 8, 1), np.uint8), [2], "single lag 1"),
        (np.zeros((58, 8, 1), np.uint8), [1], "step 59, but there are 58"),
        (np.zeros((60, 8, 2), np.float32), [1], "bit-packed"),
        (np.zeros((60, 8), np.uint8), [1], "bit-packed"),
        (np.zeros((60, 0, 1), np.uint8), [1], "bit-packed"),
    ],
)
def test_bad_input_is_refused(observations, lags, cause):
    with pytest.raises(MspdError, match=cause):
        SMALL.build().delta_h(observations, 0, lags)
