"""Flow-Lenia's settings and random draws."""

import subprocess
import sys

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from mspd.substrates.flow_lenia import draws, rule
from mspd.substrates.flow_lenia.layout import Layout
from mspd.substrates.flow_lenia.world import FlowLeniaWorld

WORLD = FlowLeniaWorld()
SALTS = np.random.default_rng(0).integers(2**32, size=(40_000, 2), dtype=np.uint32)


@pytest.mark.parametrize(
    "settings",
    [
        {"patch_size": 129},
        {"mutation_size": 129},
        {"sigma": 5},
        {"empty_cells": "zero"},
        {"dt": 0},
        {"species": 5},
        {"tracer_jitter": -1},
    ],
)
def test_bad_settings_name_their_key(settings):
    with pytest.raises(ValidationError) as caught:
        FlowLeniaWorld(**settings)
    (error,), (key,) = caught.value.errors(), settings
    assert error["loc"] == (key,) or f" {key}: " in error["msg"]


def test_interventions_are_checked():
    WORLD.check_blocks(3)
    WORLD.check_perturbation(0)
    with pytest.raises(ValueError, match="2 cells"):
        WORLD.check_blocks(100)
    with pytest.raises(ValueError, match="must be 0"):
        WORLD.check_perturbation(0.1)


def test_the_papers_geometry():
    layout = Layout(WORLD, 3)
    assert (WORLD.reach, layout.side, layout.margin, layout.period) == (1, 44, 2, 54)


def test_settings_need_no_simulator():
    code = "import sys, mspd.substrates.flow_lenia.world; print({'jax', 'numba'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_mutation_statistics():
    happens, corner, increment = draws.mutation(FlowLeniaWorld(mutation_scale=2), SALTS)
    assert stats.binomtest(happens.sum(), len(happens), 0.05).pvalue > 1e-3
    assert (corner.min(), corner.max()) == (0, 128 - 40)
    assert stats.chisquare(np.bincount(corner[happens].ravel())).pvalue > 1e-3
    assert stats.kstest(increment[happens].ravel() / 2, "norm").pvalue > 1e-3
    together = np.column_stack([happens, corner, increment])
    np.testing.assert_allclose(np.corrcoef(together.T), np.eye(12), atol=0.02)


def test_tracer_noise_is_uniform_and_independent():
    over_steps = draws.tracer_noise(SALTS, np.arange(4, dtype=np.int32)).reshape(-1, 12)
    over_ids = draws.tracer_noise(SALTS[0], np.arange(160_000, dtype=np.int32)).T.reshape(-1, 12)
    for noise in (over_steps, over_ids):
        assert stats.kstest(noise.ravel(), "uniform").pvalue > 1e-3
        np.testing.assert_allclose(np.corrcoef(noise.T), np.eye(12), atol=0.02)


def test_a_patch_is_a_square_of_uniform_mass_with_one_vector():
    A, P = draws.patches(FlowLeniaWorld(patches=1), SALTS[0])
    rows, columns = np.nonzero(A[0])
    assert (len(rows), np.ptp(rows), np.ptp(columns)) == (400, 19, 19)
    assert stats.kstest(A[:, rows, columns].ravel(), "uniform").pvalue > 1e-3
    assert np.unique(P[:, rows, columns], axis=1).shape == (9, 1)
    assert np.count_nonzero(P) == 9 * 400
    assert len(np.unique(draws.patches(WORLD, SALTS[0])[1][0])) == 1 + 4


def test_patches_take_the_species_in_turn_and_keep_their_places():
    species = np.arange(1, 19, dtype=np.float32).reshape(2, 9)
    before = np.zeros((128, 128), bool)
    for patches in range(2, 7):
        A, P = draws.patches(FlowLeniaWorld(patches=patches, species=2), SALTS[0], species)
        drawn = draws.patches(FlowLeniaWorld(patches=patches), SALTS[0])[0]
        np.testing.assert_array_equal(A, drawn)
        covered = A[0] > 0
        assert not P[:, ~covered].any()
        if patches > 2:
            newest = np.unique(P[:, covered & ~before], axis=1)
            np.testing.assert_array_equal(newest.T, species[[(patches - 1) % 2]])
        before = covered


def test_the_base_rules_species_are_uniform_draws_whatever_their_number():
    few, many = (
        rule.species_fields(FlowLeniaWorld(patches=n, species=n).centre(0), n) for n in (2, 100)
    )
    np.testing.assert_array_equal(few, many[:2])
    assert stats.kstest(many.ravel(), "uniform").pvalue > 1e-3


def test_tracers_start_in_proportion_to_mass():
    A = np.zeros((3, 128, 128), np.float32)
    A[0, 3, 100], A[1, 64, 5], A[2, 64, 5] = 1, 1, 2
    positions = draws.scatter(WORLD, SALTS[0], A)
    cells, counts = np.unique(positions.astype(int), axis=0, return_counts=True)
    assert cells.tolist() == [[3, 100], [64, 5]]
    assert stats.binomtest(counts[0], 8192, 0.25).pvalue > 1e-3
    assert stats.kstest(positions.ravel() % 1, "uniform").pvalue > 1e-3
