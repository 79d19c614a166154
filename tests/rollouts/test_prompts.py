"""The term `prompt`, on a tiny SigLIP with random weights."""

import numpy as np
import pytest

import mspd
from mspd.encoders.tower import open_encoder
from tests import presets
from tests.search.one_group import search

TINY = {"source": str(presets.REPOSITORY / "tests/encoders/fixtures/tiny_siglip"), "size": 32}
FRAMES = np.random.default_rng(0).integers(256, size=(6, 8, 8, 3), dtype=np.uint8)
PROMPTED = {"search.objective": {"mspd": 0, "prompt": 1}, "search.prompts": ["a ring", "worms"]}


def test_texts_are_matched_in_order_with_evenly_spaced_pictures():
    encoder = open_encoder("siglip", **TINY)
    cosines = encoder.embed(FRAMES) @ encoder.embed_texts(["a ring", "worms", "red"]).T
    assert mspd.prompt("worms", **TINY)(FRAMES) == pytest.approx(cosines[5, 1], abs=1e-5)
    in_turn = pytest.approx(cosines[[1, 3, 5], [0, 1, 2]].mean(), abs=1e-5)
    assert mspd.prompt("a ring", "worms", "red", **TINY)(FRAMES) == in_turn
    assert mspd.prompt(["a ring", "worms", "red"], **TINY)(FRAMES) == in_turn


def test_evolve_raises_a_prompts_score():
    term, world = mspd.prompt("a ring", **TINY), mspd.make_world("life", size=16)
    metric = {"start": 4, "stop": 44, "window": 8, "stride": 8}
    up, down = (
        mspd.evolve(world, objective={term: sign}, rollouts=60, metric=metric, progress=False)
        for sign in (1, -1)
    )
    higher, lower = (term(mspd.simulate(rule, 44, pictures=1)["pictures"]) for rule in (up, down))
    assert higher > lower


def test_a_configured_search_scores_a_prompt_as_the_library_does():
    own = presets.experiment_of("life", changes=PROMPTED | {"search.strategy.rules": 3})
    given = {"group": 0, "shard": range(3), "ledger": []}
    found = search(own.world.build(), own.search, embedder=open_encoder("siglip", **TINY), **given)
    rule, seed = mspd.Rule(own.world, found["parameters"][2]), int(found["context_seed"][2, 1])
    pictures = mspd.simulate(rule, own.search.metric.stop, seed=seed, pictures=2)["pictures"]
    assert found["terms"][0, 2, 1] == mspd.prompt("a ring", "worms", **TINY)(pictures)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"search.objective.prompt": 1}, "search.prompts: the term prompt needs"),
        ({"search.prompts": "worms"}, "search.prompts: only the term prompt reads"),
        (PROMPTED | {"search.frames": 2, "search.prompts": list("abc")}, "3 texts need"),
        (PROMPTED, "encoder.name: dinov2 cannot read"),
    ],
)
def test_a_config_that_cannot_score_its_prompts_is_refused(changes, message):
    changes = {f"substrates.life.{key}": value for key, value in changes.items()}
    with pytest.raises(mspd.MspdError, match=message):
        presets.task_of(presets.study_of(changes=changes), "life/group0/search0")


def test_bad_prompts_are_refused_before_any_rollout():
    with pytest.raises(mspd.MspdError, match="one or more texts"):
        mspd.prompt([], **TINY)
    with pytest.raises(mspd.MspdError, match=r"use mspd\.prompt"):
        mspd.evolve(mspd.make_world("life"), objective="prompt", rollouts=5)
