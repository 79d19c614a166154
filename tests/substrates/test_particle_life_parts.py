"""Settings, initial laws, interventions and the building blocks of the CPU kernel."""

import itertools
import subprocess
import sys

import jax
import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from scipy import stats
from scipy.spatial import KDTree

from mspd.errors import MspdError
from mspd.kernels.vectors import store
from mspd.substrates.particle_life import cells, simd
from mspd.substrates.particle_life.world import ParticleLifeWorld
from tests.oracles import particle_life as oracle

SEEDS = np.arange(200, dtype=np.uint32)
LEVEL = 1e-3
_sort, _neighbours = njit(cells.sort), njit(cells.neighbours)


@pytest.fixture(scope="module")
def substrate():
    return ParticleLifeWorld().build()


@pytest.fixture(scope="module")
def initial(substrate):
    return substrate.start(np.zeros((len(SEEDS), 311), np.float32), SEEDS)


@pytest.fixture(scope="module")
def moving(initial):
    return initial | {"velocities": initial["colours"][..., :2].copy()}


def test_the_papers_world_has_311_parameters():
    world = ParticleLifeWorld()
    assert (world.parameters, world.carriers, world.period) == (311, 600, 1.0)


@pytest.mark.parametrize(
    ("key", "value"),
    [("particles", 1), ("colours", 2), ("beta", 1), ("beta", 0), ("r_max", 0), ("radius", 1)],
)
def test_a_bad_setting_is_named(key, value):
    with pytest.raises(ValidationError) as error:
        ParticleLifeWorld(**{key: value})
    assert error.value.errors()[0]["loc"] == (key,)


def test_settings_import_no_simulator():
    code = (
        "import sys, mspd.substrates.particle_life.world\n"
        "assert not {'jax', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_centre_has_the_law_of_flax_dense(substrate):
    assert_array_equal(substrate.world.centre(1), substrate.world.centre(1))
    networks = [oracle.layers(substrate.world.centre(seed), 6) for seed in SEEDS]
    lecun = jax.nn.initializers.lecun_normal()(jax.random.key(0), (4, 5000))
    for layer in zip(*networks, strict=True):
        weights, biases = map(np.stack, zip(*layer, strict=True))
        scaled = weights.ravel() * np.sqrt(weights.shape[1] / 4)
        assert stats.ks_2samp(scaled, np.ravel(lecun)).pvalue > LEVEL
        assert np.abs(scaled).max() == pytest.approx(np.abs(lecun).max(), rel=0.01)
        assert not biases.any()


def test_particles_start_uniform_at_rest_with_isotropic_colours(substrate, initial):
    assert stats.kstest(initial["positions"].ravel(), "uniform").pvalue > LEVEL
    assert not initial["velocities"].any()
    assert_allclose(np.linalg.norm(initial["colours"], axis=-1), 1, atol=1e-6)
    # A coordinate of a uniform point on the sphere in six dimensions.
    marginal = stats.beta(2.5, 2.5, loc=-1, scale=2)
    assert stats.kstest(initial["colours"][..., 0].ravel(), marginal.cdf).pvalue > LEVEL
    alone = substrate.start(substrate.world.centre(0)[None], SEEDS[7:8])
    for name, array in alone.items():
        assert_array_equal(array[0], initial[name][7])


def test_jitter_is_gaussian_and_moves_positions_only(substrate, moving):
    after = substrate.perturb(moving, SEEDS, 0.01)
    offsets = after["positions"] - moving["positions"]
    assert stats.kstest((offsets - np.rint(offsets)).ravel() / 0.01, "norm").pvalue > LEVEL
    assert ((after["positions"] >= 0) & (after["positions"] < 1)).all()
    assert_array_equal(after["velocities"], moving["velocities"])
    assert_array_equal(after["colours"], moving["colours"])


def cell_maps(before, after, blocks):
    """For each world, the cell that each cell went to; each must go to exactly one."""
    for old, new in zip(before["positions"], after["positions"], strict=True):
        shift = (new.astype(float) - old) * blocks
        assert_allclose(shift, np.rint(shift), atol=1e-6)
        source = (old.astype(float) * blocks).astype(int)
        moves = np.stack([source, source + np.rint(shift).astype(int)], axis=1) @ [blocks, 1]
        sources, targets = np.unique(moves, axis=0).T
        assert sources.tolist() == sorted(targets) == list(range(blocks**2))
        yield tuple(targets)


@pytest.mark.parametrize("blocks", [2, 3])
def test_the_shuffle_moves_whole_cells_and_nothing_else(substrate, moving, blocks):
    after = substrate.disrupt(moving, SEEDS, blocks)
    assert tuple(range(blocks**2)) not in set(cell_maps(moving, after, blocks))
    assert_array_equal(after["velocities"], moving["velocities"])
    assert_array_equal(after["colours"], moving["colours"])


def test_the_shuffle_draws_every_permutation_but_the_translations(substrate, moving):
    drawn = set(cell_maps(moving, substrate.disrupt(moving, SEEDS, 2), 2))
    translations = {(0, 1, 2, 3), (1, 0, 3, 2), (2, 3, 0, 1), (3, 2, 1, 0)}
    assert drawn == set(itertools.permutations(range(4))) - translations


def test_one_block_is_no_shuffle(substrate, moving):
    assert_array_equal(substrate.disrupt(moving, SEEDS, 1)["positions"], moving["positions"])


@pytest.mark.parametrize(("name", "size"), [("perturb", 0.01), ("disrupt", 3)])
def test_an_intervention_depends_on_its_own_world_alone(substrate, moving, name, size):
    intervene = getattr(substrate, name)
    pair = {key: x[6:8].copy() for key, x in moving.items()}
    pair["positions"][0, :2] = [[np.nan, 0.5], [np.inf, 0.5]]
    after = intervene(pair, SEEDS[6:8], size)
    assert substrate.failed(after).tolist() == [True, False]
    assert_array_equal(after["positions"][1], intervene(moving, SEEDS, size)["positions"][7])
    assert_array_equal(pair["positions"][1], moving["positions"][7])


@pytest.mark.parametrize(
    ("name", "size", "message"),
    [
        ("perturb", 0, "jitter"),
        ("perturb", 2, "jitter"),
        ("disrupt", 0, "at least 1"),
        ("disrupt", 25, "outnumber"),
    ],
)
def test_an_impossible_intervention_is_refused(substrate, moving, name, size, message):
    with pytest.raises(MspdError, match=message):
        getattr(substrate, name)(moving, SEEDS, size)


def test_tanh_has_float32_accuracy():
    @njit
    def apply(values):
        for at in range(0, len(values), simd.VECTOR):
            store(values, at, simd.tanh(simd.load(values, at)))

    special = [0, np.inf, -np.inf, np.nan, 3e38, -3e38, 8, -8]
    x = np.r_[np.linspace(-12, 12, 10**6), np.geomspace(1e-30, 1, 8000), special].astype(np.float32)
    expected = np.tanh(x.astype(np.float64))
    apply(x)
    assert_allclose(x, expected, rtol=5e-7, equal_nan=True)


@pytest.mark.parametrize("radius", [1e-3, 0.03, 0.1, 0.2, 0.25, 0.26, 0.45, 0.8])
def test_cell_lists_find_what_a_tree_finds(radius):
    rng = np.random.default_rng(0)
    positions = np.r_[rng.random((150, 2)), rng.normal(0, radius, (150, 2)) % 1].astype(np.float32)
    grid, found = cells.allocate(300, radius), np.zeros(300 + simd.VECTOR, np.float32)
    _sort(grid, positions)
    expected = KDTree(positions, boxsize=1).query_ball_point(positions, radius, return_sorted=True)
    for rank, particle in enumerate(grid.order):
        count = _neighbours(grid, rank, found, 0)
        assert sorted(grid.order[found[:count].astype(int)]) == expected[particle]
