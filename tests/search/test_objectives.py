from types import SimpleNamespace

import numpy as np
import pytest

from mspd.errors import MspdError
from mspd.rollouts.looks import open_endedness, structural_complexity
from mspd.search.run import context_scores
from tests.presets import experiment_of, study_of
from tests.search.one_group import search

HERE = "tests.search.test_objectives"
ONES = SimpleNamespace(embed=lambda frames: np.ones((len(frames), 2)))


def drift(observations):
    return -np.abs(observations[-1] - observations[0]).mean()


def brightness(frames, embeddings):
    return frames.mean() + embeddings.sum()


def undefined(frames):
    return np.nan


def picture(frames):
    return frames[0]


def run(name, changes, **options):
    experiment = experiment_of(name, changes=changes)
    settings = experiment.search
    shard = settings.strategy.shards[0]
    return search(experiment.world.build(), settings, group=0, shard=shard, ledger=[], **options)


def test_open_endedness_is_asals_score_turned_over():
    vectors = np.random.default_rng(0).normal(size=(7, 5))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    greatest = [max(vectors[t] @ vectors[s] for s in range(t)) for t in range(1, 7)]
    assert open_endedness(vectors) == pytest.approx(1 - np.mean(greatest))
    assert open_endedness(np.eye(4)) == 1
    assert open_endedness(np.eye(4)[[0, 0, 0]]) == 0


def test_structural_complexity_is_the_sum_of_bagrovs_overlaps():
    frames = np.random.default_rng(0).integers(256, size=(2, 16, 16, 3), dtype=np.uint8)

    def coarse(side):
        blocks = (frames / 127.5 - 1).reshape(2, 16 // side, side, 16 // side, side, 3)
        return blocks.mean(axis=(2, 4)).repeat(side, axis=1).repeat(side, axis=2)

    def overlap(a, b):
        """The mean over pixels of the dot product of their colours."""
        return (a * b).sum(axis=-1).mean()

    pairs = [(coarse(side), coarse(2 * side)) for side in (2, 4, 8)]
    terms = [abs(overlap(a, b) - (overlap(a, a) + overlap(b, b)) / 2) for a, b in pairs]
    assert structural_complexity(frames) == pytest.approx(sum(terms))


@pytest.mark.parametrize(("colour", "channels"), [((255, 0, 0), 1), ((255, 255, 255), 3)])
@pytest.mark.parametrize(("square", "each"), [(1, 0), (2, 0.5), (4, 0.5), (16, 0)])
def test_a_chequerboard_has_one_scale_in_each_channel(colour, channels, square, each):
    board = (np.indices((16, 16)) // square).sum(axis=0) % 2
    frames = (board[None, ..., None] * colour).astype(np.uint8)
    assert structural_complexity(frames) == channels * each


@pytest.mark.parametrize("name", ["life", "flow_lenia"])
def test_taking_pictures_leaves_mspd_alone_and_the_objective_is_the_weighted_sum(name):
    short = {"search.strategy.iterations": 1} if name != "life" else {"search.strategy.rules": 6}
    terms = {"mspd": 2, "structural_complexity": 3, f"{HERE}:brightness": -1}
    mixed = run(name, short | {"search.objective": terms}, embedder=ONES)
    np.testing.assert_array_equal(mixed["mspd"], run(name, short)["mspd"])
    complexity, bright = (mixed["terms"].sel(term=term) for term in list(terms)[1:])
    assert (bright >= 2 * 16).all()
    expected = (2 * mixed["mspd"] + 3 * complexity - bright).mean("context")
    np.testing.assert_allclose(mixed["objective"], expected)


def test_a_term_that_reads_observations_sees_every_tracer():
    found = run("flow_lenia", {"search.objective": {"mspd": 0, f"{HERE}:drift": 1}})
    assert not found["failed"].any()
    assert (found["objective"] < 0).all()


def test_a_term_that_is_not_finite_fails_its_candidate():
    changes = {"search.strategy.rules": 2, "search.objective": {f"{HERE}:undefined": 1}}
    assert run("life", changes)["failed"].all()


def test_a_term_must_return_a_number():
    with pytest.raises(MspdError, match="picture must return one number"):
        run("life", {"search.objective": {f"{HERE}:picture": 1}})


def test_a_failure_never_beats_a_negative_score():
    measures = np.array([[[0, 0, 1, 0]], [[0, 0, 0, -2]], [[0, 0, 0, -1]]])
    assert context_scores(measures, [0, 0, 0, 1]).ravel().tolist() == [-2, -2, -1]


def test_a_random_search_has_the_budget_and_the_law_of_a_first_generation():
    own, rival = (study_of().experiment(name) for name in ("flow_lenia", "flow_lenia.random"))
    assert own.search.strategy.shards == rival.search.strategy.shards
    assert own.search.context_seeds(1, 1) == rival.search.context_seeds(1, 1)
    found = search(own.world.build(), rival.search, group=0, shard=range(8), ledger=[])
    generations = found["parameters"].to_numpy().reshape(2, -1)
    np.testing.assert_allclose(generations.std(axis=1), 0.2, rtol=0.1)
    assert abs(np.corrcoef(generations)[0, 1]) < 0.15
