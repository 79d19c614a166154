import numpy as np
import pytest

from mspd.search.run import select_lags
from mspd.search.strategies.open_es import OpenES, standardise
from mspd.search.strategies.sep_cma_es import SepCMAES, constants
from mspd.search.strategy import Outcome

OPEN_ES = OpenES(kind="open_es", iterations=1000)
SEP_CMA = SepCMAES(kind="sep_cma_es", iterations=1000)
NONE_FAILED = np.zeros(8, bool)


def proposals(strategy, start, seed, count, score, failed=NONE_FAILED):
    """The first generations, as (generation, candidate, coordinate)."""
    generations = strategy.generations(start.astype(np.float32), seed, strategy.shards[0])
    found = [next(generations)]
    while len(found) < count:
        found.append(generations.send(Outcome(score(found[-1])[:, None], failed)))
    return np.array(found)


def test_open_es_takes_the_steps_of_appendix_c():
    generations = OPEN_ES.generations(np.zeros(5, np.float32), 1, OPEN_ES.shards[0])
    centre, first, second = np.zeros(5), 0, 0
    rng, candidates = np.random.default_rng(0), next(generations)
    for t in range(1, 5):
        noise = (candidates[:4] - centre) / 0.2
        np.testing.assert_allclose(candidates[4:], centre - 0.2 * noise, atol=1e-5)
        scores = rng.random((8, 3)) * [1e-4, 1, 100]  # contexts of very different sizes
        z = (scores - scores.mean(axis=0)) / scores.std(axis=0)
        ascent = (z[:4] - z[4:]).mean(axis=1) @ noise / (8 * 0.2)
        first, second = 0.9 * first + 0.1 * ascent, 0.999 * second + 0.001 * ascent**2
        centre = centre + 0.2 * first / (1 - 0.9**t) / (np.sqrt(second / (1 - 0.999**t)) + 1e-8)
        candidates = generations.send(Outcome(scores, NONE_FAILED))
        np.testing.assert_allclose(candidates.mean(axis=0), centre, atol=1e-4)


@pytest.mark.parametrize("settings", [OPEN_ES, SEP_CMA], ids=lambda s: s.kind)
def test_strategies_start_at_sigma_and_maximise(settings):
    assert proposals(settings, np.ones(300), 0, 1, None).std() == pytest.approx(0.2, rel=0.05)
    found = proposals(settings, np.zeros(4), 2, 61, lambda x: -np.square(x - 1).sum(axis=1))
    np.testing.assert_allclose(found[-1].mean(axis=0), 1, atol=0.25)


def test_sep_cma_es_has_the_papers_constants():
    found = constants(312, 8)
    np.testing.assert_allclose(
        found["weights"], [0.494, 0.281, 0.157, 0.068, 0, 0, 0, 0], atol=1e-3
    )
    rates = [found[name] for name in ("mu_eff", "c_std", "d_std", "c_c", "c_mu")]
    assert rates == pytest.approx([2.84, 0.0152, 1.0152, 4 / 316, 3.97e-3], rel=3e-3)


@pytest.mark.parametrize("seed", range(3))
def test_sep_cma_es_learns_a_valley_whose_axes_differ_a_hundredfold(seed):
    scales = np.logspace(0, 2, 40)
    found = proposals(SEP_CMA, np.ones(40), seed, 801, lambda x: -np.square(x * scales).sum(axis=1))
    assert np.square(found[-1].mean(axis=0) * scales).sum() < 3
    step_sizes = found[-20:].std(axis=1).mean(axis=0)
    assert np.corrcoef(np.log(step_sizes), np.log(scales))[0, 1] < -0.9


def test_a_generation_of_ties_does_not_shrink_the_step_size():
    found = proposals(SEP_CMA, np.zeros(300), 3, 301, lambda _: np.zeros(8), ~NONE_FAILED)
    assert found[-1].std(axis=0).mean() > 0.1


def test_failed_candidates_rank_below_those_that_merely_score_zero():
    failed = np.arange(8) < 4
    tied = proposals(SEP_CMA, np.zeros(300), 4, 2, lambda _: np.zeros(8), failed)
    np.testing.assert_array_equal(
        tied, proposals(SEP_CMA, np.zeros(300), 4, 2, lambda _: -1 * failed)
    )
    assert (tied != proposals(SEP_CMA, np.zeros(300), 4, 2, lambda _: np.zeros(8))).any()


def test_a_context_in_which_all_tie_adds_nothing():
    scores = np.array([[0.1, 1.0], [0.1, 3.0], [0.1, 2.0]])
    np.testing.assert_allclose(standardise(scores), np.array([-1, 1, 0]) * np.sqrt(1.5) / 2)


def test_the_lag_coordinate_rounds_a_sigmoid():
    grid = [5, 10, 15, 20, 25, 30, 35]
    u = np.array([-1000, -1, 0, 0.3, 0.4, 1000])
    assert select_lags(u, grid).tolist() == [5, 15, 20, 20, 25, 35]
