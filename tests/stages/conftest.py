import importlib

import pytest

from tests import presets


@pytest.fixture(scope="session")
def run_stage():
    def run(stage, job, **paths):
        module = importlib.import_module(f"mspd.stages.{stage}")
        module.run(module.Job.model_validate_json(job), **paths)
        return paths["output"]

    return run


@pytest.fixture(scope="session")
def group(run_stage, tmp_path_factory):
    """The folder of a smoke group's stores up to its ΔH map, made in this process."""
    made = {}

    def make(name):
        if name not in made:
            plan, at = presets.plan(), tmp_path_factory.mktemp(name)
            search = run_stage(
                "search", plan.search(name, 0, 0), encoder=[], output=at / "search.zarr"
            )
            checkpoint = at / "checkpoint.zarr"
            run_stage("checkpoint", plan.checkpoint(name, 0), shards=[search], output=checkpoint)
            replay = at / "replay.zarr"
            run_stage("replay", plan.replay(name, 0), checkpoint=checkpoint, output=replay)
            job = plan.heterogeneity(name, 0)
            run_stage("heterogeneity", job, replay=replay, output=at / "delta_h.zarr")
            made[name] = at
        return made[name]

    return make
