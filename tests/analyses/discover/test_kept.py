"""Discovery's rollouts are kept across a change of code or processor if a sample repeats."""

import json
import shutil

import numpy as np
import pytest

from mspd.analyses.discover import jobs
from mspd.errors import MspdError
from mspd.rollouts.evaluator import Evaluator
from mspd.store import sealed
from tests.analyses.discover.conftest import run_stage

ROLLOUTS, CHOOSING = 64 + 3, 2 * 2
"""A store records the rollouts of a search and of its best rule, but not of choosing that rule."""


@pytest.fixture
def again(discovered, tmp_path, monkeypatch):
    """Runs a finished search under other code. Gives the store and the number of rollouts."""

    def run(left, shift=0.0):
        measured, measure = [], Evaluator.measure

        def shifted(self, rollout):
            measured.extend(rollout.failed)
            return measure(self, rollout) + shift

        monkeypatch.setattr(Evaluator, "measure", shifted)
        shutil.copytree(discovered.folder / f"random0.{left}", tmp_path / f"random0.{left}")
        spec = jobs.search(discovered.study, "boids", "random", "0")
        spec = spec._replace(settings=json.dumps(json.loads(spec.settings) | {"code": "other"}))
        output = tmp_path / "random0.zarr"
        run_stage(spec, survey=discovered.folder / "survey.zarr", encoder=[], output=output)
        return sealed.read(output), len(measured)

    return run


@pytest.mark.parametrize(("left", "most"), [("zarr", 8 + CHOOSING), ("progress", 8)])
def test_a_harmless_change_costs_a_sample(discovered, again, left, most):
    store, rollouts = again(left)
    assert 4 <= rollouts <= most
    assert store.attrs["content"] == sealed.read(discovered.folder / "random0.zarr").content


def test_a_change_of_the_scores_repeats_the_search(discovered, again):
    store, rollouts = again("zarr", shift=1e-12)
    assert rollouts == ROLLOUTS + CHOOSING
    then = sealed.read(discovered.folder / "random0.zarr")
    assert np.all(store["rollout_score"] > then["rollout_score"])


@pytest.mark.parametrize("left", ["zarr", "progress"])
def test_a_processor_that_rounds_differently_stops_it(again, monkeypatch, left):
    monkeypatch.setattr("mspd.store.provenance._processor", lambda: "another")
    with pytest.raises(MspdError, match=r"cannot go on here.* is now another"):
        again(left, shift=1e-12)
