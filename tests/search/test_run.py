import numpy as np
import pytest
import xarray as xr

from mspd.rollouts.random_rules import random_parameters
from mspd.search.run import Objective, context_scores
from tests.presets import experiment_of
from tests.search.one_group import search


def run(experiment, ledger, substrate=None):
    substrate = substrate or experiment.world.build()
    shard = experiment.search.strategy.shards[0]
    return search(substrate, experiment.search, group=0, shard=shard, ledger=ledger)


@pytest.mark.parametrize("name", ["life", "flow_lenia", "particle_life"])
def test_a_search_resumed_in_mid_generation_gives_the_same_bits(name):
    experiment, ledger = experiment_of(name), []
    whole = run(experiment, ledger)
    assert whole.sizes["evaluation"] == len(ledger) == len(experiment.search.strategy.shards[0])
    assert whole["objective"].max() > 0
    xr.testing.assert_identical(run(experiment, ledger[:5]), whole)


def test_contexts_are_fixed_or_redrawn_for_each_generation():
    fixed, redrawn = experiment_of("flow_lenia").search, experiment_of("particle_life").search
    assert fixed.context_seeds(0, 0) == fixed.context_seeds(0, 7) != fixed.context_seeds(1, 0)
    assert redrawn.context_seeds(0, 0) != redrawn.context_seeds(0, 1)


def test_a_candidate_that_blows_up_gets_the_worst_score_and_spares_the_rest():
    experiment = experiment_of("particle_life")
    objective = Objective(experiment.world.build(), experiment.search)
    parameters = random_parameters(experiment.world, 0.2, 0, 3)
    arguments = np.full(3, 5), np.array([1, 2])
    sound = objective(parameters, *arguments)
    parameters[1] = np.nan
    poisoned = objective(parameters, *arguments)
    assert poisoned[1].tolist() == [[0, 0, 1]] * 2
    np.testing.assert_array_equal(poisoned[[0, 2]], sound[[0, 2]])
    assert (context_scores(sound, [1, 1, 0]) > 0).all()


def test_failing_in_one_context_is_failing():
    measures = np.array([[[0.5, 0.1, 0], [0, 0, 1]], [[0.2, 0.1, 0], [0.1, 0.1, 0]]])
    np.testing.assert_allclose(context_scores(measures, [1, 2, 0]), [[0, 0], [0.4, 0.3]])


def test_a_search_goes_on_through_generations_that_all_fail(monkeypatch):
    experiment = experiment_of("flow_lenia")
    substrate = experiment.world.build()
    monkeypatch.setattr(substrate, "failed_batch", lambda state: np.ones(len(state["A"]), bool))
    result = run(experiment, [], substrate)
    assert result["failed"].all()
    assert np.isfinite(result["parameters"]).all()


def test_shards_of_a_sweep_cover_every_rule_once():
    sweep = experiment_of("life", "paper").search.strategy
    rules = np.vstack([next(sweep.generations(np.zeros(18), 0, shard)) for shard in sweep.shards])
    np.testing.assert_array_equal(np.sort(rules @ 2 ** np.arange(18)), np.arange(2**18))
    assert np.abs(rules[:4096].mean(axis=0) - 0.5).max() < 0.04


def test_controls_share_one_centre_and_differ_by_sigma():
    world = experiment_of("particle_life").world
    controls = random_parameters(world, 0.2, 7, 3)
    assert (controls - world.centre(7)).std() == pytest.approx(0.2, rel=0.1)
    np.testing.assert_array_equal(random_parameters(world, 0.2, 7, 5)[:3], controls)


def test_listed_rules_are_scored_as_in_a_sweep():
    sweep = experiment_of("life")
    swept = run(sweep, []).isel(evaluation=slice(3))
    codes = (swept["parameters"].values @ 2 ** np.arange(18)).astype(int).tolist()
    listed = sweep.varied({"search": {"strategy": {"kind": "listed", "codes": codes}}}, "")
    xr.testing.assert_identical(run(listed, []), swept)
