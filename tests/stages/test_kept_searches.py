"""Earlier work of other code or another processor is kept if, and only if, a sample repeats."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

from mspd.errors import MspdError
from mspd.search.objective import Objective
from mspd.search.strategies.random import STRATEGY
from mspd.stages.earlier_work import sample
from mspd.store import sealed
from tests import presets

pytestmark = pytest.mark.xdist_group("kept")
OLD, NEW = ("code-" + digit * 16 for digit in "01")


@pytest.fixture(scope="module")
def search(run_stage):
    def run(output, code, **changes):
        strategy = {"kind": "random", "iterations": changes.pop("iterations", 6)}
        changes |= {"search.strategy": strategy, "search.contexts": 2, "world.particles": 16}
        study = presets.study_of(changes={"substrates.particle_life": presets.nested(changes)})
        job = presets.search_job(study, "particle_life", 0, 0)
        job = job._replace(settings=json.dumps(json.loads(job.settings) | {"code": code}))
        return sealed.read(run_stage(job, encoder=[], output=output)).load()

    return run


@pytest.fixture(scope="module")
def original(search, tmp_path_factory):
    output = tmp_path_factory.mktemp("original") / "search.zarr"
    return output, search(output, OLD)


@pytest.fixture(
    params=[".*", *(pytest.param(s, marks=pytest.mark.slow) for s in (".zarr", ".progress"))]
)
def output(original, tmp_path, request):
    """Where the old code searched 24 candidates, and left its store, its progress or both."""
    for left in original[0].parent.glob(f"search{request.param}"):
        shutil.copytree(left, tmp_path / left.name)
    return tmp_path / "search.zarr"


@pytest.fixture
def simulated(monkeypatch):
    """Counts the candidates that are simulated, and can move every MSPD by one bit."""

    class Spy:
        count, off_by_a_bit = 0, False

    def call(self, parameters, *rest, real=Objective.__call__):
        Spy.count += len(parameters)
        measures = real(self, parameters, *rest)
        if Spy.off_by_a_bit:
            measures[..., 0] = np.nextafter(measures[..., 0], 1)
        return measures

    monkeypatch.setattr(Objective, "__call__", call)
    return Spy


def test_the_sample_has_the_best_the_worst_the_first_and_the_last():
    scores = np.random.default_rng(0).random(100)
    chosen = sample(scores)
    assert chosen[0] == scores.argmax()
    assert {scores.argmin(), 0, 99} < set(chosen)
    assert len(chosen) == 8
    assert sample(np.zeros(1)) == [0]


def test_a_harmless_change_of_code_costs_a_sample_once(search, original, output, simulated):
    kept = search(output, NEW)
    assert 4 <= (tested := simulated.count) <= 8
    assert (kept.attrs["code"], kept.attrs["content"]) == (NEW, original[1].attrs["content"])
    search(output, NEW, iterations=7)
    assert simulated.count == tested + 4


def test_a_score_that_is_one_bit_off_repeats_the_search(search, original, output, simulated):
    simulated.off_by_a_bit = True
    assert (search(output, NEW)["mspd"] > original[1]["mspd"]).all()
    assert 1 + 24 <= simulated.count <= 2 + 24


def test_other_proposals_repeat_the_search(search, original, output, monkeypatch):
    def with_one_moved(*arguments, real=STRATEGY.generations):
        """Move a candidate that the sample misses. Progress, which holds none, needs all moved."""
        for number, vectors in enumerate(real(*arguments)):
            if not finished:
                vectors += 0.1
            elif number == missed // 4:
                vectors[missed % 4] += 0.1
            yield vectors

    finished = output.exists()
    missed = min(set(range(24)) - set(sample(original[1]["objective"].to_numpy())))
    monkeypatch.setattr(STRATEGY, "generations", with_one_moved)
    again = search(output, NEW)
    assert not again["parameters"].equals(original[1]["parameters"])
    xr.testing.assert_equal(again, search(output.with_name("fresh.zarr"), NEW))


def test_other_settings_are_not_tested(search, output, simulated):
    search(output, NEW, **{"search.amplitude_weight": 1e-30})
    assert simulated.count == 24


def test_another_processor_goes_on_if_it_rounds_alike(search, output, simulated, monkeypatch):
    monkeypatch.setattr("mspd.store.provenance._processor", lambda: "another")
    assert search(output, OLD, iterations=7).sizes["evaluation"] == 28
    assert 4 < simulated.count <= 8 + 4


@pytest.mark.parametrize("cause", ["processor", "keep_search"])
def test_a_search_that_may_not_start_over_stops_and_loses_nothing(
    search, output, simulated, monkeypatch, cause
):
    def files():
        return {path: path.read_bytes() for path in output.parent.rglob("*") if path.is_file()}

    simulated.off_by_a_bit, before = True, files()
    if cause == "processor":
        monkeypatch.setattr("mspd.store.provenance._processor", lambda: "another")
    message = (
        r"is now another.*delete .*search\.progress" if cause == "processor" else "keep_search"
    )
    with pytest.raises(MspdError, match=message):
        search(output, NEW, iterations=7, keep_search=OLD)
    assert files() == before


@pytest.mark.parametrize(("seed", "most"), [({}, 8 + 14), ({"search.seed": 99}, 1 + 24)])
def test_unfinished_progress_of_an_earlier_release_is_tested_too(
    search, original, tmp_path, simulated, seed, most
):
    (saved,) = original[0].with_suffix(".progress").glob("*/progress.npz")
    (folder := tmp_path / "search.progress/unknown-settings").mkdir(parents=True)
    with np.load(saved) as arrays:
        np.savez(folder / "progress.npz", ledger=arrays["ledger"][:10])
    found = search(tmp_path / "search.zarr", NEW, **seed)
    assert simulated.count <= most
    xr.testing.assert_equal(found, search(tmp_path / "fresh.zarr", NEW, **seed))


def test_a_shorter_search_leaves_the_progress_of_a_longer_one(search, output, simulated):
    for iterations in (6, 2, 1):
        search(output, OLD, iterations=iterations)
    search(output, OLD)
    assert simulated.count == 0
