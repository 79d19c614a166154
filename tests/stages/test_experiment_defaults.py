"""An experiment that gives little more than its world, or the rules to start from."""

import numpy as np
import pytest

import mspd
from mspd.study.config import load_study, targets
from mspd.substrates.registry import KINDS
from tests.presets import study_of
from tests.rollouts import walkers
from tests.search.one_group import search

SHORT = {"start": 20, "stop": 200, "window": 20, "stride": 10, "lags": [4]}
SWEEP = {"kind": "sweep", "rules": 4, "shard_size": 4}


def experiment(**keys):
    return study_of(changes={"substrates.mine": keys}).experiments["mine"]


def searched(own, group):
    shard = own.search.strategy.shards[0]
    return search(own.world.build(), own.search, group=group, shard=shard, ledger=[])


@pytest.mark.parametrize("kind", [*KINDS, walkers.KIND])
def test_a_world_alone_is_an_experiment_on_the_librarys_defaults(kind):
    own = experiment(world={"kind": kind}, c2=True, c5=True)
    assert own.metric == own.search.metric == mspd.Rule(own.world, own.world.centre(0)).metric
    assert set(own.branchings) == {"c2", "c5"}
    assert not experiment(world={"kind": kind}).branchings


def test_a_part_of_a_section_changes_the_defaults():
    parts = {"metric": {"stop": 2000}, "search": {"strategy": {"iterations": 5}}}
    own = experiment(world={"kind": "boids"}, c2={"futures": 4}, **parts)
    assert (own.search.metric.stop, own.replay.steps, own.metric.start) == (2000, 2000, 300)
    assert (own.search.strategy.iterations, own.search.strategy.sigma, own.c2.futures) == (5, 1, 4)


def test_only_leaves_out_every_other_substrate_and_n0():
    study = study_of(changes={"only": ["mine"], "substrates.mine.world.kind": walkers.KIND})
    assert list(study.all_experiments) == ["mine"]
    assert all("mine" in path or path == "c1_table.tex" for path in targets(study)["all"])
    assert list(load_study(study.config.model_dump(mode="json")).experiments) == ["mine"]
    assert list(study_of(changes={"only": ["boids"]}).experiments) == ["boids"]
    with pytest.raises(mspd.MspdError, match="only: there is no substrate mien"):
        study_of(changes={"only": ["mien"]})


@pytest.fixture
def saved(tmp_path):
    world = mspd.make_world("boids", particles=16)
    rules = {
        str(tmp_path / f"{number}.json"): mspd.Rule(world, np.full(6, number / 3), metric=SHORT)
        for number in range(3)
    }
    for path, rule in rules.items():
        rule.save(path)
    return rules


def test_listed_rules_are_one_group_each_and_are_scored_as_evaluate_scores_them(saved):
    own = experiment(search={"start": list(saved), "strategy": {"kind": "centre"}})
    assert own.groups == 3
    found, rule = searched(own, 2), list(saved.values())[2]
    np.testing.assert_array_equal(found["parameters"], [rule.parameters])
    expected = mspd.evaluate(rule, seeds=found["context_seed"][0])
    np.testing.assert_array_equal(found["mspd"][0], expected["mspd"])


def test_a_search_starts_around_its_rule(saved):
    strategy = {"kind": "sep_cma_es", "iterations": 1, "sigma": 0.01}
    own = experiment(search={"start": list(saved)[2], "strategy": strategy, "contexts": 1})
    assert 0 < np.abs(searched(own, 1)["parameters"] - 2 / 3).max() < 0.05
    assert own.sigma_of_controls == 1


def test_an_example_of_bits_can_be_listed():
    named = {"source": "life", "member": 1}
    own = experiment(search={"start": named, "strategy": {"kind": "centre"}, "contexts": 1})
    expected = [mspd.load_rule("life", 1).parameters]
    np.testing.assert_array_equal(searched(own, 0)["parameters"], expected)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"groups": 3}, "mine.world: is missing"),
        ({"world": {"kind": "boids", "partcles": 3}}, "did you mean particles"),
        ({"search": {"start": "nowhere.json"}}, "mine.search.start: nowhere.json is no store"),
        ({"search": {"start": ["boids", "life"]}}, "is of another world than the first"),
        ({"search": {"start": {"path": "boids"}}}, "source: PATH, member: N"),
        ({"search": {"start": "life", "strategy": SWEEP}}, "sweep starts from no rule"),
        ({"search": {"start": ["boids"] * 3}, "groups": 2}, "leaves some of the rules"),
        ({"search": {"start": "boids"}, "world": {"kind": "particle_lenia"}}, "is not of Particle"),
        ({"search": {"start": [[1, 2]]}, "world": {"kind": "boids"}}, "takes 6 parameters, not 2"),
        ({"world": {"kind": "boids"}, "metric": {"kind": "displacement"}}, "mine.metric.start: is"),
    ],
)
def test_a_bad_experiment_is_refused_by_its_key(keys, message):
    with pytest.raises(mspd.MspdError, match=message):
        experiment(**keys)
