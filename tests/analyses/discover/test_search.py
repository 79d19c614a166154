"""The search and the choosing, on a landscape whose true qualities are known."""

from types import SimpleNamespace

import numpy as np
import pytest

from mspd.analyses.discover import Axes
from mspd.analyses.discover.choosing import best_find, fill_map
from mspd.analyses.discover.grid import Grid
from mspd.analyses.discover.measures import ACROSS, SCORE, SPEED, context_means
from mspd.errors import MspdError
from mspd.search.elites import Variation, search_with_elites
from mspd.substrates.registry import world_of

GRID = Grid(speeds=(0.01, 100), looks=(-4, 4), cells=4, steadiness=0.4)


def true_quality(rules):
    """Highest far from where random rules are drawn."""
    return np.exp(-np.square(rules[:, 2:] - 3).sum(axis=1) / 8)


class Landscape:
    """Stands for a `Measurer`. The first two parameters set speed and look."""

    def __init__(self, noise=0.3):
        self.noise = noise

    def late(self, rules, context_seeds):
        """The better half of the rules keep a tenth of their score."""
        scores = self(rules, context_seeds)[..., SCORE]
        return np.where(rules[:, 2:3] > 1.5, scores / 10, scores)

    def __call__(self, rules, context_seeds):
        results = np.ones((len(rules), context_seeds.shape[-1], 6))
        by_rule = np.broadcast_to(context_seeds, results.shape[:2])
        for row, rule, own in zip(results, rules, by_rule, strict=True):
            for result, seed in zip(row, own, strict=True):
                luck = np.random.default_rng([seed, *rule.view(np.uint32)]).normal(0, self.noise)
                result[:3] = true_quality(rule[None])[0] * np.exp(luck), np.exp(rule[0]), rule[1]
        results[..., ACROSS] = results[..., SPEED]
        return results


def test_on_a_device_with_lanes_every_generation_after_the_first_is_one_full_batch():
    world, sizes = world_of({"kind": "boids"}), []

    def counted(rules, context_seeds):
        sizes.append(len(rules))
        return Landscape()(rules, context_seeds)

    variation = Variation(world, world.centre(0), 1.0, 0.3)
    found = search_with_elites(counted, GRID, variation, seed=0, rollouts=2096, lanes=64)
    assert sizes == [48] + [64] * 32
    assert true_quality(found.rules[[found.means[:, SCORE].argmax()]]) > 0.5


def searched(method="quality_diversity", seed=0, rollouts=200, noise=0.3, kind="boids"):
    world = world_of({"kind": kind})
    variation = Variation(world, world.centre(seed), 1.0, 0.3)
    return search_with_elites(
        Landscape(noise), GRID, variation, method=method, seed=seed, rollouts=rollouts
    )


@pytest.mark.parametrize("method", ["quality_diversity", "random"])
@pytest.mark.parametrize("rollouts", [1, 14, 75])
def test_a_search_spends_its_budget_exactly_and_a_longer_one_continues_it(method, rollouts):
    short, long = (searched(method, rollouts=count) for count in (rollouts, 120))
    assert len(short.rollout_rule) == rollouts
    np.testing.assert_array_equal(short.rollout_results, long.rollout_results[:rollouts])
    np.testing.assert_array_equal(short.rules, long.rules[: len(short.rules)])


def test_a_rules_score_is_its_mean_over_different_contexts():
    history = searched()
    assert np.bincount(history.rollout_rule).max() > 2
    for number, mean in enumerate(history.means):
        own = history.rollout_rule == number
        assert len(set(history.rollout_context[own])) == own.sum()
        np.testing.assert_allclose(mean, history.rollout_results[own].mean(axis=0))


@pytest.mark.parametrize("seed", range(3))
def test_mutations_of_several_sizes_climb_a_peak_that_is_too_narrow_for_large_ones(seed):
    def narrow_peak(rules, context_seeds):
        results = np.ones((len(rules), context_seeds.shape[-1], 6))
        results[..., SCORE] = 1 / np.linalg.norm(rules - 0.5, axis=1, keepdims=True)
        return results

    def distance_left(finest):
        variation = Variation(world_of({"kind": "boids"}), np.zeros(6), 1.0, 1.0, finest)
        history = search_with_elites(narrow_peak, GRID, variation, seed=seed, rollouts=480)
        return 1 / history.means[:, SCORE].max()

    assert distance_left(0.01) < distance_left(None) / 5


def test_random_search_ignores_the_scores():
    quiet, noisy = (searched("random", rollouts=800, noise=noise).rules for noise in (0, 2))
    np.testing.assert_array_equal(quiet, noisy)
    np.testing.assert_allclose([quiet.mean(), quiet.std()], [0, 1], atol=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_quality_diversity_climbs_higher_and_spreads_wider_than_random_search(seed):
    found, random = (searched(method, seed, 800) for method in ("quality_diversity", "random"))
    assert true_quality(found.rules).max() > max(0.8, true_quality(random.rules).max())
    assert len(set(GRID.cell(found.means))) >= len(set(GRID.cell(random.means)))


def test_binary_rules_are_bits():
    assert set(searched(kind="life").rules.ravel()) == {0, 1}


def test_rules_that_are_not_alive_rank_last_and_nearer_speeds_first():
    measures = np.array(
        [
            [1e-9, 1, 0, 1],
            [-50, 1, 0, 1],  # an objective may be negative
            [5, 1, 0, 0.1],  # freezes
            [5, 200, 0, 1],  # too fast
            [5, 1e-4, 0, 1],  # far too slow
            [0, np.nan, np.nan, np.nan],  # failed
        ]
    )
    assert GRID.alive(measures).tolist() == [True, True, False, False, False, False]
    assert (np.diff(GRID.quality(measures)) < 0).all()


def test_a_failure_counts_as_no_score_and_leaves_the_traits_alone():
    results = np.array([[4, 2, 0.5, 1], [0, np.nan, np.nan, np.nan]])
    assert context_means(results).tolist() == [2, 2, 0.5, 1]
    results[0, SCORE] = -4
    assert context_means(results)[SCORE] == -4


def test_ranges_are_guessed_from_random_rules_only_if_they_are_not_given():
    surveyed = np.tile(np.array([0, np.nan, 1, 2, 3, 4, 5])[:, None], 6)
    by_speed = SimpleNamespace(across="speed", look="cover")
    assert Grid.of(by_speed, Axes(), surveyed).speeds == (1, 10)
    assert Grid.of(by_speed, Axes(speeds=(7, 8)), surveyed).speeds == (7, 8)
    grid = Grid.of(SimpleNamespace(across="mspd", look="cover"), Axes(looks=None), surveyed)
    assert grid.across == grid.looks == (-0.5, 5.5)
    with pytest.raises(MspdError, match="no random rule moves"):
        Grid.of(by_speed, Axes(), surveyed[:2])
    with pytest.raises(MspdError, match="do not differ in cover"):
        Grid.of(by_speed, Axes(looks=None), surveyed[1:3])


def test_fresh_contexts_overrule_a_lucky_score_and_a_wrong_cell():
    rules = np.zeros((4, 6), np.float32)
    rules[:, 2:] = [[0], [3], [2], [1]]
    rules[:, :2] = [[0.1, 0.1], [0.1, 0.1], [3, -3], [9, 0]]
    landscape, fresh = Landscape(noise=0), np.arange(3)
    means = context_means(landscape(rules, fresh))
    means[0, SCORE] = 7
    means[2:, 1:3] = [[1.1, 3], [0.02, 0]]  # the last is in truth too fast for the map
    means[:, ACROSS] = means[:, SPEED]
    assert best_find(landscape, GRID, rules, means, finalists=1, context_seeds=fresh) == 0
    assert best_find(landscape, GRID, rules, means, finalists=3, context_seeds=fresh) == 1
    finds, cells = fill_map(landscape, GRID, rules, means, also=rules[1:2], context_seeds=fresh)
    np.testing.assert_array_equal(finds, rules[[1, 2]])
    assert cells.tolist() == [2 * 4 + 2, 3 * 4 + 0]


def test_a_find_that_fades_does_not_lead():
    rules = np.zeros((3, 6), np.float32)
    rules[:, 2:] = [[2], [1], [3]]
    rules[:, 1] = [-3, 0.1, 3]
    landscape, fresh = Landscape(noise=0), {"context_seeds": np.arange(3)}
    given = (landscape, GRID, rules, context_means(landscape(rules, np.arange(3))))
    assert best_find(*given, finalists=3, must_keep=0.05, **fresh) == 2
    assert best_find(*given, finalists=3, must_keep=0.5, **fresh) == 1
    finds, _ = fill_map(*given, also=rules[:0], must_keep=0.5, **fresh)
    np.testing.assert_array_equal(finds, rules[[1, 2, 0]])
