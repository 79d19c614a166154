import numpy as np
import pytest
from scipy.stats import chisquare, wasserstein_distance

from mspd.metric.laws import mean_pair_distances, unit_directions
from mspd.scoring.options import Grid
from mspd.scoring.ragged import RaggedLag
from mspd.tracks.observations import Tracks

KEYS = np.random.default_rng(0).integers(1, 2**64, 600, np.uint64)


def literal(laws, directions):
    return np.mean(
        [
            wasserstein_distance(a @ direction, b @ direction)
            for i, a in enumerate(laws)
            for b in laws[:i]
            for direction in directions
        ]
    )


@pytest.mark.parametrize(
    ("count", "samples"),
    [(2, 4), (8, 9), (17, 24), (25, 33), (41, 48), (49, 16), (64, 40), (70, 65)],
)
def test_the_kernel_gives_the_sum_over_all_pairs_at_every_padded_size(count, samples):
    random = np.random.default_rng(count)
    atoms = 1e-7 * (random.standard_t(3, (count * samples, 3)) + 50)
    laws = random.integers(len(atoms), size=(2, count, samples))
    directions = unit_directions(0, 16, 3)
    quantiles = np.sort(atoms[laws] @ directions.T, axis=2)
    between = np.abs(quantiles[:, :, None] - quantiles[:, None]).mean(axis=(3, 4))
    expected = between.sum(axis=(1, 2)) / (count * (count - 1))
    found = mean_pair_distances(np.stack([atoms, 2 * atoms]), laws[None], directions)
    np.testing.assert_allclose(found, [expected, 2 * expected], rtol=1e-5)


def test_a_surrogate_rotates_each_track_by_its_own_uniform_offset():
    values, directions = np.random.default_rng(1).normal(size=(11, 2)), unit_directions(0, 16, 2)
    possible = [
        literal([np.roll(values[:5], -i, 0)[:4], np.roll(values[5:], -j, 0)[:4]], directions)
        for i in range(5)
        for j in range(6)
    ]
    paths = [np.pad(steps, ((1, 0), (0, 0))).cumsum(axis=0) for steps in (values[:5], values[5:])]
    tracks = Tracks(np.repeat([0, 1], [6, 7]), np.r_[:6, :7], np.vstack(paths), np.arange(2), {})
    laws = RaggedLag(tracks, Grid(0, 1, frames=7, window=5, stride=5, lags=(1,)), 1, None, None)
    errors = np.abs(laws.shifted(0, KEYS, np.array([0]))[0] - possible)
    assert errors.min(axis=1).max() < 1e-4
    assert chisquare(np.bincount(errors.argmin(axis=1), minlength=30)).pvalue > 0.01
