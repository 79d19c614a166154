"""The search and the choosing, on a landscape whose true qualities are known."""

import numpy as np
import pytest

from mspd.analyses.discover.searching import best_first, fill_map
from mspd.search.elites import Search, generation_size
from mspd.search.grid import ACROSS, SCORE, SPEED, Axes, Grid, context_means
from mspd.search.variation import Climber, Variation
from mspd.substrates.registry import world_of

GRID = Grid(speeds=(0.01, 100), looks=(-4, 4), cells=4, steadiness=0.4, rejects=True)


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
        results = np.ones((len(rules), context_seeds.shape[-1], 5))
        by_rule = np.broadcast_to(context_seeds, results.shape[:2])
        for row, rule, own in zip(results, rules, by_rule, strict=True):
            for result, seed in zip(row, own, strict=True):
                luck = np.random.default_rng([seed, *rule.view(np.uint32)]).normal(0, self.noise)
                result[:3] = true_quality(rule[None])[0] * np.exp(luck), np.exp(rule[0]), rule[1]
        results[..., ACROSS] = results[..., SPEED]
        return results


def searched(method="quality_diversity", seed=0, rollouts=200, measure=None, kind="boids", **more):
    variation = Variation(world_of({"kind": kind}), 1.0, (0.01, 0.6))
    search = Search(variation, GRID, seed=seed, method=method, **more)
    list(search.generations(measure or Landscape(), rollouts))
    return search


def best_of(search):
    rules, means = search.tried()
    return rules[search.grid.ranking(means)[:1]]


def test_a_generation_is_one_batch_as_large_as_the_device_and_the_budget_allow():
    assert [generation_size(*each) for each in ((1, 9999), (256, 2100), (256, 10**5))] == [
        32,
        64,
        256,
    ]
    sizes = []
    searched(
        rollouts=640, generation=64, measure=lambda r, s: sizes.append(len(r)) or Landscape()(r, s)
    )
    assert sizes == [64] * 10


@pytest.mark.parametrize("method", ["quality_diversity", "random"])
@pytest.mark.parametrize("rollouts", [1, 34, 275])
def test_a_search_spends_its_budget_exactly_and_a_longer_one_continues_it(method, rollouts):
    short, long = (searched(method, rollouts=count).history() for count in (rollouts, 320))
    assert short.sizes["rollout"] == rollouts
    assert short.equals(long.isel(rollout=slice(rollouts)))


def test_a_rule_is_ranked_by_its_mean_over_different_contexts_less_a_margin_for_luck():
    search = searched()
    history, (_, means) = search.history().to_dataframe(), search.tried()
    assert not history.duplicated(["rule", "seed"]).any()
    by_rule = history.groupby("rule")
    assert by_rule.size().max() > 2
    np.testing.assert_allclose(means[:, SPEED], by_rule["speed"].mean())
    margins = (by_rule["score"].mean() - means[:, SCORE]) * np.sqrt(by_rule.size())
    assert margins.min() == pytest.approx(margins.max())
    assert margins.min() > 0


def test_the_work_of_a_generation_does_not_grow_with_the_search(monkeypatch):
    ranked, ranking = [], Grid.ranking
    monkeypatch.setattr(Grid, "ranking", lambda grid, m: ranked.append(len(m)) or ranking(grid, m))
    searched(rollouts=6400, measure=lambda rules, _: np.abs(rules[:, None, :5]) + 0.5)
    assert max(ranked) < 300


def test_mutations_shrink_to_climb_a_peak_that_is_too_narrow_for_large_ones():
    def narrow_peak(rules, context_seeds):
        results = np.ones((len(rules), 1, 5))
        results[..., SCORE] = 1 / np.linalg.norm(rules - 0.5, axis=1, keepdims=True)
        return results

    assert np.linalg.norm(best_of(searched(rollouts=1500, measure=narrow_peak)) - 0.5) < 0.02


def test_random_search_ignores_the_scores():
    quiet, noisy = (searched("random", 0, 800, Landscape(noise)).tried()[0] for noise in (0, 2))
    np.testing.assert_array_equal(quiet, noisy)
    np.testing.assert_allclose([quiet.mean(), quiet.std()], [0, 1], atol=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_it_climbs_higher_and_has_a_better_map_than_random_search(seed):
    found, random = (searched(method, seed, 800) for method in ("quality_diversity", "random"))
    assert true_quality(best_of(found)) > max(0.7, true_quality(best_of(random)))
    tried = found.tried(), random.tried()
    ours, theirs = (true_quality(t[0][GRID.best_in_each_cell(*t)]).sum() for t in tried)
    assert ours > 2 * theirs


@pytest.mark.parametrize("seed", range(3))
def test_it_doubles_random_search_among_hundreds_of_parameters_in_spite_of_noise(seed):
    def quality(rules):
        return np.exp(-np.square(rules[:, :30] - 1).mean(axis=1) * 2)

    def measure(rules, context_seeds):
        results = np.ones((len(rules), 1, 5))
        luck = np.random.default_rng(context_seeds).gamma(4, 0.25, len(rules))
        results[:, 0, SCORE] = quality(rules) * luck
        return results

    methods = ("quality_diversity", "random")
    found, random = (searched(m, seed, 2000, measure, "flow_lenia") for m in methods)
    assert quality(best_of(found)) > 2 * quality(best_of(random))


@pytest.mark.parametrize(("children", "share"), [(14, 0.5), (21, 0.75), (28, 1), (200, 1)])
def test_the_more_children_the_further_the_climber_goes_towards_the_better_ones(children, share):
    variation = Variation(world_of({"kind": "boids"}), 1.0, (0.01, 0.6))
    climber, random = Climber(variation, np.zeros(6, np.float32), 0.1), np.random.default_rng(0)
    rules = climber.ask(random, children)
    order = np.append(1 + np.argsort(-rules[1:, 0]), 0)
    climber.tell(order, rules[:, 0])
    parents = children // 2
    weights = np.log(parents + 0.5) - np.log(np.arange(1, parents + 1))
    mean = np.average(rules[order[:parents]], axis=0, weights=weights)
    np.testing.assert_allclose(climber.ask(random, children)[0], share * mean, atol=1e-7)


@pytest.mark.parametrize(("kind", "children"), [("boids", 14), ("neural_ca", 19)])
def test_a_world_sets_the_climbers_share_of_the_24_new_rules(monkeypatch, kind, children):
    asked, ask = [], Climber.ask
    monkeypatch.setattr(Climber, "ask", lambda c, r, n: asked.append(n) or ask(c, r, n))
    searched(rollouts=256, measure=lambda rules, _: np.abs(rules[:, None, :5]) + 0.5, kind=kind)
    assert asked == [children] * 2


def test_binary_rules_are_bits():
    assert set(searched(kind="life").tried()[0].ravel()) == {0, 1}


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
    assert GRID.ranking(measures[::-1]).tolist() == [5, 4, 3, 2, 1, 0]


def test_a_failure_counts_as_no_score_and_leaves_the_traits_alone():
    results = np.array([[4, 2, 0.5, 1], [0, np.nan, np.nan, np.nan]])
    assert context_means(results).tolist() == [2, 2, 0.5, 1]
    results[0, SCORE] = -4
    assert context_means(results)[SCORE] == -4


def test_ranges_are_guessed_from_random_rules_only_if_they_are_not_given():
    surveyed = np.tile(np.array([0, np.nan, 1, 2, 3, 4, 5])[:, None], 6)
    assert Axes().around(surveyed).speeds == (1, 10)
    assert Axes(speeds=(7, 8)).around(surveyed).speeds == (7, 8)
    grid = Axes(by_speed=False).around(surveyed)
    assert grid.across == grid.looks == (-0.5, 5.5)
    assert Axes().around(surveyed[1:3]).looks == (0, 2)


def test_fresh_contexts_overrule_a_lucky_score_and_a_wrong_cell():
    rules = np.zeros((4, 6), np.float32)
    rules[:, 2:] = [[0], [3], [2], [1]]
    rules[:, :2] = [[0.1, 0.1], [0.1, 0.1], [3, -3], [9, 0]]
    landscape, fresh = Landscape(noise=0), np.arange(3)
    means = context_means(landscape(rules, fresh))
    means[0, SCORE] = 7
    means[2:, 1:3] = [[1.1, 3], [0.02, 0]]  # the last is in truth too fast for the map
    means[:, ACROSS] = means[:, SPEED]
    anew = context_means(landscape(rules, fresh))
    assert best_first(landscape, GRID, rules, anew, fresh, must_keep=0).tolist() == [1, 2, 0, 3]
    finds, cells = fill_map(landscape, GRID, rules, means, also=rules[1:2], context_seeds=fresh)
    np.testing.assert_array_equal(finds, rules[[1, 2]])
    assert cells.tolist() == [2 * 4 + 2, 3 * 4 + 0]


def test_a_find_that_fades_does_not_lead():
    rules = np.zeros((3, 6), np.float32)
    rules[:, 2:] = [[2], [1], [3]]
    rules[:, 1] = [-3, 0.1, 3]
    landscape, fresh = Landscape(noise=0), {"context_seeds": np.arange(3)}
    given = (landscape, GRID, rules, context_means(landscape(rules, np.arange(3))))
    assert best_first(*given, np.arange(3), must_keep=0.05)[0] == 2
    assert best_first(*given, np.arange(3), must_keep=0.5)[0] == 1
    finds, _ = fill_map(*given, also=rules[:0], must_keep=0.5, **fresh)
    np.testing.assert_array_equal(finds, rules[[1, 2, 0]])
