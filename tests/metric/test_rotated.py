import numpy as np
import pytest
from scipy.stats import chisquare, wasserstein_distance

from mspd.metric.laws import unit_directions
from mspd.metric.rotated import UNTURNED, Rings, heterogeneities
from mspd.metric.sliced import mean_pair_distance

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


def rotated(values, bounds, rows, laws, directions, keys):
    ring = np.arange(len(bounds) - 1, dtype=np.int32).repeat(np.diff(bounds))
    rings = Rings(values.astype(np.float32), ring, np.array(bounds))
    lanes = np.ascontiguousarray(directions.T, np.float32)
    return heterogeneities(
        rings, np.arange(len(bounds) - 1), np.array(rows), laws.astype(np.int32), lanes, keys
    )


@pytest.mark.parametrize(
    ("count", "samples"), [(2, 4), (8, 9), (17, 24), (25, 33), (41, 48), (49, 16), (64, 40)]
)
def test_both_kernels_give_the_sum_over_all_pairs_at_every_padded_size(count, samples):
    random = np.random.default_rng(count)
    atoms = 1e-7 * (random.standard_t(3, (count * samples, 3)) + 50)
    laws = random.integers(len(atoms), size=(2, count, samples))
    directions = unit_directions(0, 16, 3)
    quantiles = np.sort(atoms[laws] @ directions.T, axis=2)
    between = np.abs(quantiles[:, :, None] - quantiles[:, None]).mean(axis=(3, 4))
    expected = between.sum(axis=(1, 2)) / (count * (count - 1))
    keys = np.array([UNTURNED], np.uint64)
    found = rotated(atoms, [0, len(atoms)], range(len(atoms)), laws, directions, keys)
    np.testing.assert_allclose(found[0], expected, rtol=1e-4)
    np.testing.assert_allclose(mean_pair_distance(atoms, laws, directions), expected, rtol=1e-5)


def test_a_surrogate_rotates_each_ring_by_its_own_uniform_offset():
    values, directions = np.random.default_rng(1).normal(size=(11, 2)), unit_directions(0, 16, 2)
    possible = [
        literal([np.roll(values[:5], -i, 0)[:4], np.roll(values[5:], -j, 0)[2:]], directions)
        for i in range(5)
        for j in range(6)
    ]
    rows, laws = [0, 1, 2, 3, 7, 8, 9, 10], np.arange(8).reshape(1, 2, 4)
    errors = np.abs(rotated(values, [0, 5, 11], rows, laws, directions, KEYS) - possible)
    assert errors.min(axis=1).max() < 1e-4
    assert chisquare(np.bincount(errors.argmin(axis=1), minlength=30)).pvalue > 0.01
