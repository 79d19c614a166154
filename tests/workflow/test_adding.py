"""An analysis is one new module, and so is a strategy."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

pytestmark = pytest.mark.slow

TOY = """
import xarray as xr

from mspd.analyses.common.analysis import EXTENSIONS, extension
from mspd.analyses.common.subject import Subject, subject_of
from mspd.analyses.common.table import Table, as_table
from mspd.settings import Settings
from mspd.stages.declare import job
from mspd.stages.task import store


class Toy(Settings):
    substrate: str


ANALYSIS = extension("toy", Toy)


def table(maps: xr.Dataset, subject: Subject) -> Table:
    "How high ΔH gets."
    peak = float(maps["delta_h"].max())
    return Table("toy", subject.note, "r", [["Peak"]], [[f"{peak:g}"]], [{"peak": peak}])


@job(as_table(table, "extensions/toy_table", EXTENSIONS))
def toy(study):
    name = study.section("extensions.toy", Toy).substrate
    return {"maps": store(f"{name}/group0/delta_h"), "subject": subject_of(study, name)}
"""
STRATEGY = """
import numpy as np

from mspd.search.strategy import Generational


class HillClimb(Generational):
    def generations(self, start, seed, shard):
        best, generator = start, np.random.default_rng(seed)
        for _ in range(self.iterations):
            steps = generator.standard_normal((self.population, len(best)), np.float32)
            steps[0] = 0
            candidates = best + self.sigma * steps
            outcome = yield candidates
            best = candidates[outcome.scores.mean(axis=1).argmax()]


STRATEGY = HillClimb
"""


def test_a_toy_analysis_joins_the_config_and_the_targets_and_reruns_nothing(copy, checkout):
    (checkout / "src/mspd/analyses/toy.py").write_text(TOY, "utf-8")
    copy.environment |= {"PYTHONPATH": str(checkout / "src")}
    changes = {"extensions.toy.substrate": "life"}
    assert "toy" in copy.pending("extensions", changes=changes)
    table = "results/smoke/extensions/toy_table.csv"
    output = copy.run("--cores", "1", table, changes=changes)
    assert "1 of 1 steps (100%) done" in output
    maps = xr.open_zarr(copy.results / "stores/life/group0/delta_h.zarr")
    peak = pd.read_csv(copy.folder / table, float_precision="round_trip")["peak"].item()
    assert peak == maps["delta_h"].max() > 0
    assert copy.pending(changes=changes) == set()


def test_a_new_strategy_is_one_module_and_reruns_nothing(copy, checkout):
    (checkout / "src/mspd/search/strategies/hill_climb.py").write_text(STRATEGY)
    copy.environment |= {"PYTHONPATH": str(checkout / "src")}
    assert copy.pending() == set()
    store = "results/smoke/stores/particle_life/group0/search0.zarr"
    changes = {"substrates.particle_life.search.strategy.kind": "hill_climb"}
    copy.run("--cores", "1", store, changes=changes)
    search = xr.open_zarr(copy.folder / store)
    best = int(search["objective"][:4].argmax("evaluation"))
    np.testing.assert_array_equal(search["parameters"][4], search["parameters"][best])


def test_an_unknown_claim_has_no_futures(copy):
    output = copy.run("--dry-run", "results/smoke/stores/life/group0/c3_branch.zarr", fails=True)
    assert "Life-like CA has no c3 section" in output
