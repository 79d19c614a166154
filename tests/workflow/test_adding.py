"""An analysis is new files and one line of the Snakefile, and a strategy is one module."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

pytestmark = pytest.mark.slow

JOBS = """
from mspd.analyses.common.analysis import Analysis, extension_targets
from mspd.analyses.common.report_jobs import subject_of, table_spec
from mspd.analyses.toy import Toy
from mspd.settings import Settings


class ExtensionKeys(Settings):
    toy: Toy | None = None


def targets(study):
    return extension_targets("toy", study.has("extensions.toy"))


def table_stores(study):
    return [f"{study.section('extensions.toy', Toy).substrate}/group0/delta_h"]


def table(study):
    subject = subject_of(study, study.section("extensions.toy", Toy).substrate)
    return table_spec("mspd.analyses.toy.table:table", [subject])


ANALYSIS = Analysis(targets, extension_keys=ExtensionKeys)
"""
TABLE = """
from mspd.analyses.common.table import Table


def table(stores, subjects):
    (peak,) = (float(store["delta_h"].max()) for store in stores.values())
    return Table("toy", subjects[0].note, "r", [["Peak"]], [[f"{peak:g}"]], [{"peak": peak}])
"""
RULES = """
from mspd.analyses.toy import jobs as toy


use rule cpu_job as toy_table with:
    input:
        stores=stores(toy.table_stores),
    output:
        *ReportSection("8. A toy", "toy").table(f"{EXTENSIONS}/toy_table"),
    log:
        f"{LOGS}/toy.log",
    params:
        **job(toy.table),
"""
TOY = {
    "src/mspd/analyses/toy/__init__.py": (
        "from mspd.settings import Settings\n\nclass Toy(Settings):\n    substrate: str\n"
    ),
    "src/mspd/analyses/toy/jobs.py": JOBS,
    "src/mspd/analyses/toy/table.py": TABLE,
    "src/mspd/analyses/toy/captions/table.rst": "How high ΔH gets.",
    "workflow/rules/analyses/toy.smk": RULES,
}
STRATEGY = """
import numpy as np

from mspd.search.strategy import Generational, starting_vector


class HillClimb(Generational):
    def generations(self, world, seed, shard):
        best, generator = starting_vector(world, seed), np.random.default_rng(seed)
        for _ in range(self.iterations):
            steps = generator.standard_normal((self.population, len(best)), np.float32)
            steps[0] = 0
            candidates = best + self.sigma * steps
            outcome = yield candidates
            best = candidates[outcome.scores.mean(axis=1).argmax()]


STRATEGY = HillClimb
"""


def test_a_toy_analysis_joins_the_config_and_the_targets_and_reruns_nothing(copy, checkout):
    for name, text in TOY.items():
        (checkout / name).parent.mkdir(parents=True, exist_ok=True)
        (checkout / name).write_text(text, "utf-8")
    snakefile, line = checkout / "Snakefile", 'include: "workflow/rules/analyses/toy.smk"\n'
    snakefile.write_text(snakefile.read_text().replace("rule all:", f"{line}rule all:"))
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
