import importlib
from types import SimpleNamespace

import pytest

from mspd.analyses.discover import jobs
from tests import presets

SMALL = {"discover.substrates": ["boids"], "discover.repeats_per_job": 1}


def run_stage(spec, **paths):
    stage = importlib.import_module(spec.stage)
    stage.run(stage.Job.model_validate_json(spec.settings), **paths)


def discover_boids(results, changes=None, encoder=()):
    """Run every stage of the smoke preset's discovery in this process, as the rules would."""
    study = presets.study_of("smoke", SMALL | (changes or {}))
    folder = results / "stores/boids/discover"
    inputs = {"survey": folder / "survey.zarr", "encoder": encoder}

    def stores(names):
        return [results / f"stores/{name}.zarr" for name in names]

    run_stage(jobs.survey(study, "boids"), encoder=encoder, output=folder / "survey.zarr")
    for method in jobs.METHODS:
        for shard, output in enumerate(stores(jobs.search_stores(study, "boids", method))):
            spec = jobs.search(study, "boids", method, str(shard))
            run_stage(spec, **inputs, output=output)
    searches = stores(jobs.search_stores(study, "boids", "quality_diversity"))
    run_stage(jobs.pool(study, "boids"), searches=searches, **inputs, output=folder / "map.zarr")
    tables = [results / f"discover_table.{kind}" for kind in ("csv", "tex")]
    run_stage(jobs.table(study), stores=stores(jobs.table_stores(study)), output=tables)
    return SimpleNamespace(study=study, results=results, folder=folder)


@pytest.fixture(scope="session")
def discovered(tmp_path_factory):
    """A finished discovery, in a path that needs quoting. No test may change it."""
    changes = {"description": "</script><b>$(touch INJECTED)"}
    return discover_boids(tmp_path_factory.mktemp("discover") / "a study's <results>", changes)
