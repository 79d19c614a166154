"""The workflow as it runs on a GPU, which `MSPD_KERNEL=jax` brings about on a CPU."""

import subprocess
import sys

import pandas as pd
import pytest
import xarray as xr

from tests import presets

GROUPS = "substrates.particle_life.groups"
LANES = "substrates.particle_life.world.lanes"


def test_a_change_of_lanes_reruns_nothing(copy):
    assert not copy.pending(changes={LANES: 7, "substrates.life.world.lanes": 7})


@pytest.mark.slow
def test_groups_search_in_one_job_and_one_more_group_runs_alone(create_study, tmp_path):
    study = create_study(tmp_path / "study")
    study.environment |= {"MSPD_KERNEL": "jax"}
    stores = [f"results/smoke/stores/particle_life/group{g}/search0.zarr" for g in range(3)]
    logs = [f"search-particle_life-group{g}-shard0" for g in range(3)]
    study.run("--cores", "2", "--", *stores[:2], changes={LANES: 8})
    assert stores[1] in (study.results / f"logs/{logs[0]}.log").read_text()
    assert not (study.results / f"logs/{logs[1]}.log").read_text()
    assert study.pending("--", *stores, changes={LANES: 8, GROUPS: 3}) == {logs[2]}

    together = xr.open_zarr(study.folder / stores[1]).load()
    for left in (study.folder / stores[1]).parent.iterdir():
        left.rename(tmp_path / left.name)
    study.run("--cores", "1", "--", stores[1], changes={LANES: 8})
    xr.testing.assert_equal(xr.open_zarr(study.folder / stores[1]), together)


@pytest.mark.slow
def test_the_checks_of_a_gpu_pass_when_run_small(tmp_path):
    command = [sys.executable, "-m", "benchmarks.gpu", "--small", "--output", tmp_path / "a.csv"]
    subprocess.run(command, cwd=presets.REPOSITORY, check=True)
    rows = pd.read_csv(tmp_path / "a.csv")
    judged = rows[rows["path"].str.contains("against the CPU's|real worlds")]
    assert len(judged) == 5
    assert judged["met"].all()
