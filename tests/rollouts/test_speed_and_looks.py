import numpy as np
import pytest

from mspd.metric.estimator_settings import CategoricalMetric, DisplacementMetric
from mspd.rollouts import looks, speed
from mspd.rollouts.measuring import measure

METRIC = DisplacementMetric(start=40, stop=200, every=2, window=20, stride=20, lags=(2,))


def speeds_of(metric, period, frames):
    def read(first, stop):
        return frames[None, first:stop]

    context = np.zeros(1, np.uint32), np.array([metric.lags])
    (found,) = measure(metric.build(period), read, frames.shape[1:], *context, {"speeds"})
    return found.speeds[0]


def test_speed_is_per_step_across_the_edge_of_the_torus_and_after_the_transient():
    steps = 2 * np.arange(1, 101)[:, None, None]
    velocities = np.array([[0.03, 0.04], [-0.01, 0], [0.2, 0.1]])
    positions = (steps * velocities) % 1
    positions[:20] = np.random.default_rng(0).random((20, 3, 2))
    speeds = speeds_of(METRIC, 1.0, positions[:, :2])
    np.testing.assert_allclose(speeds, np.full(79, (0.05 + 0.01) / 2), rtol=1e-5)


def test_a_blinker_flips_four_cells_in_a_step():
    boards = np.zeros((40, 8, 8), np.uint8)
    boards[0::2, 3, 2:5] = boards[1::2, 2:5, 3] = 1
    metric = CategoricalMetric(start=8, stop=40, window=8, stride=8)
    assert set(speeds_of(metric, None, np.packbits(boards, axis=-1))) == {4 / 64}


@pytest.mark.parametrize(
    ("quarters", "expected"),
    [([2, 2, 2, 2], 1), ([1, 3, 3, 1], 0.5), ([5, 5, 5, 0], 0), ([0, 0, 0, 0], 0)],
)
def test_steadiness(quarters, expected):
    assert speed.steadiness(np.repeat(quarters, 5)) == expected


def test_looks_of_known_pictures():
    def picture(grey):
        return np.repeat(grey[None, ..., None], 3, axis=-1).astype(np.uint8)

    rows, columns = np.indices((8, 8))
    assert looks.smoothness(picture(255 * ((rows + columns) % 2))) == -1
    assert looks.smoothness(picture(255 * (rows % 2))) == 0
    assert looks.smoothness(picture(255 * (rows < 4))) == 0.75
    assert looks.smoothness(picture(np.full((8, 8), 9))) == 1
    assert looks.cover(picture(np.where(rows < 2, 200, 10))) == 0.25
