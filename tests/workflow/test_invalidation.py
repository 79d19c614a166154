"""A change reruns all that it invalidates, and nothing else."""

import os
import shutil

import numpy as np
import pytest
import xarray as xr
import yaml

from mspd.store import sealed
from tests.presets import REPOSITORY

pytestmark = pytest.mark.slow

TABLES = {"table-c1", "table-c2", "table-c5"}
ONLY_LIFE = {"substrates.flow_lenia": None, "substrates.particle_life": None}


def rules(jobs):
    return {job.partition("-")[0] for job in jobs}


def of(finished, *parts):
    """The jobs of the full run whose names hold any of these parts."""
    logs = finished.results / "logs"
    names = {str(path.relative_to(logs).with_suffix("")) for path in logs.rglob("*.log")}
    return {name for name in names if any(part in name for part in parts)}


def ran(study):
    """The jobs that wrote to a log. Snakemake makes an empty one for a job that was skipped."""
    return {path.stem for path in study.results.glob("logs/*.log") if path.stat().st_size}


@pytest.fixture
def edit(copy, checkout):
    """Append to a source file, in a copy of the library that the study then uses."""
    copy.environment |= {"PYTHONPATH": str(checkout / "src")}

    def append(name, text="\nCHANGED = True\n"):
        with (checkout / "src/mspd" / name).open("a") as file:
            file.write(text)

    return append


def test_comments_key_order_and_resources_rerun_nothing(copy, edit):
    def reverse(node):
        return (
            {k: reverse(v) for k, v in reversed(node.items())} if isinstance(node, dict) else node
        )

    for path in (copy.folder / "config").glob("*.yaml"):
        text = yaml.safe_dump(reverse(yaml.safe_load(path.read_text())), sort_keys=False)
        path.write_text(f"# a comment\n{text}")
    edit("search/run.py", "\n# a comment\n")
    changes = {"resources.search": {"mem_mb": 5000, "threads": 2}, "device": "gpu"}
    changes["substrates.life.keep_search"] = "code-" + "0" * 16
    assert copy.pending(changes=changes) == set()


def test_figure_code_reruns_figures(finished, copy, edit):
    edit("analyses/c5/figures.py")
    assert copy.pending() == of(finished, "figure-c5")


def test_table_code_reruns_tables(finished, copy, edit):
    edit("analyses/common/table.py")
    assert copy.pending() == TABLES | {"n0_table", "tracks_table"}


def test_a_post_hoc_setting_reruns_the_maps_onward(finished, copy):
    jobs = copy.pending(changes={"substrates.flow_lenia.metric.eta": 0.02})
    kept = of(finished, "search-", "checkpoint-", "replay-", "audit_futures", "/audit", "audit-")
    assert jobs - {"figure-audit-flow_lenia"} == of(finished, "flow_lenia") - kept | TABLES


def test_a_substrates_settings_rerun_that_substrate(finished, copy):
    jobs = copy.pending(changes={"substrates.particle_life.world.mass": 0.2})
    assert jobs == of(finished, "particle_life") | TABLES


def test_a_rendering_setting_reruns_no_search_or_replay(copy):
    jobs = copy.pending(changes={"substrates.particle_life.world.pixels": 42})
    assert rules(jobs) == {"futures", "embed", "c2", "c5", "figure", "table"}


def test_a_substrates_source_reruns_that_substrate_and_tests_its_searches(finished, copy, edit):
    edit("substrates/flow_lenia/cpu/growth.py")
    assert copy.pending() == of(finished, "flow_lenia") | TABLES
    assert "search0.zarr was made by other code; a sample of" in copy.run("--dry-run")


def test_a_reworded_message_keeps_the_search_and_what_follows_from_the_same_bits(copy, edit):
    edit("search/search_settings.py", '\nMESSAGE = "reworded"\n')
    shutil.rmtree(copy.results / "logs")
    output = copy.run("--cores", "1", "results/smoke/c1_table.csv", changes=ONLY_LIFE)
    assert "kept results/smoke/stores/life/group0/search0.zarr" in output
    assert rules(ran(copy)) == {"search", "checkpoint", "table"}


def test_a_copy_with_any_file_times_and_no_metadata_is_current_until_a_seed_changes(finished, copy):
    shutil.rmtree(copy.folder / ".snakemake")
    times = np.random.default_rng(0)
    for path in copy.folder.rglob("*"):
        os.utime(path, (times.integers(4e9),) * 2)
    assert copy.pending() == set()
    jobs = copy.pending(changes={"substrates.particle_life.search.seed": 4})
    assert jobs == of(finished, "particle_life") | TABLES


def test_a_deleted_store_is_made_again_and_nothing_after_it_unless_it_is_forced(copy):
    shutil.rmtree(copy.results / "stores/life/group0/checkpoint.zarr")
    shutil.rmtree(copy.results / "logs")
    copy.run("--cores", "1", "--forcerun", "results/smoke/stores/life/c1.zarr", "--", "all")
    assert ran(copy) == {"checkpoint-life-group0", "c1-life"}


def test_one_process_goes_on_to_the_jobs_that_wait_only_for_it(copy):
    for name in ("checkpoint", "replay", "delta_h"):
        shutil.rmtree(copy.results / f"stores/life/group0/{name}.zarr")
    shutil.rmtree(copy.results / "logs")
    output = copy.run("--cores", "2", "-p", "results/smoke/stores/life/c1.zarr")
    assert output.count("-m mspd.stages") == 1
    assert rules(ran(copy)) == {"checkpoint", "replay", "heterogeneity"}
    assert copy.pending() == set()


def test_the_content_of_a_file_of_tracks_counts_and_it_must_be_there(copy):
    (data,) = copy.folder.glob("*.npy")
    np.save(data, np.load(data)[::-1])
    os.utime(data, (0, 0))
    assert copy.pending() == {"score_tracks-my_cells", "compare_tracks", "tracks_table"}
    data.unlink()
    assert f"cannot remake it: {data.name} is missing" in copy.run("--dry-run", fails=True)


def test_a_job_that_fails_leaves_its_finished_store(copy):
    store = copy.results / "stores/life/group0/replay.zarr"
    digest = sealed.read(store).attrs["digest"]
    next(store.with_name("checkpoint.zarr").glob("parameters/c/*/*")).unlink()
    output = copy.run("--cores", "1", "--force", str(store.relative_to(copy.folder)), fails=True)
    assert "checkpoint.zarr is damaged" in output
    assert sealed.read(store).attrs["digest"] == digest


def test_threads_reach_the_jobs_of_their_class(copy):
    changes = {"resources.search.threads": 3}
    output = copy.run("--dry-run", "--forceall", "--cores", "4", "-p", "c1", changes=changes)
    commands = [line for line in output.splitlines() if "-m mspd.stages" in line]
    assert {"mspd.stages.search " in line for line in commands} == {True, False}
    assert all(("--threads 3" in line) == ("mspd.stages.search " in line) for line in commands)


def test_a_new_key_at_its_default_and_an_unrelated_class_rerun_nothing(copy, edit, checkout):
    for name, last in (
        ("search/search_settings.py", "    frames: Annotated"),
        ("metric/estimator_settings.py", "    stride: Count"),
    ):
        path = checkout / "src/mspd" / name
        path.write_text(path.read_text().replace(last, f"    patience: Count = 3\n{last}", 1))
        edit(name, "\n\nclass Unrelated(Settings):\n    size: Count = 1\n")
    assert copy.pending() == set()
    assert "search" in rules(copy.pending(changes={"substrates.life.search.patience": 4}))


def test_one_more_group_runs_that_group_and_the_summaries(finished, copy):
    jobs = copy.pending(changes={"substrates.particle_life.groups": 3})
    new = {
        job.replace("group1", "group2")
        for job in of(finished, "particle_life-group1", "particle_life/group1")
    }
    assert new < jobs
    assert rules(jobs - new) == {"c1", "c2", "c5", "figure", "table"}
    assert all("particle_life" in job for job in jobs - TABLES)


def test_another_confirmatory_horizon_reruns_no_simulation(copy):
    jobs = copy.pending(changes={"substrates.flow_lenia.c5.confirmatory": 16})
    assert rules(jobs) == {"c5", "figure", "table"}


def test_a_longer_sweep_keeps_its_shards(copy):
    jobs = copy.pending(changes={"substrates.life.search.strategy.rules": 60})
    assert {job for job in jobs if job.startswith("search")} == {"search-life-group0-shard2"}


def test_another_encoder_reruns_embeddings_and_no_simulation(finished, copy):
    source = str(REPOSITORY / "tests/encoders/fixtures/tiny_clip")
    jobs = copy.pending(changes={"encoder": {"name": "clip", "source": source, "size": 32}})
    assert rules(jobs) == {"fetch_encoder", "embed", "c2", "c5", "audit", "figure", "table"}
    assert of(finished, "embed-") < jobs


def test_more_iterations_continue_the_search(copy):
    path = copy.results / "stores/particle_life/group0/search0.zarr"
    log = copy.results / "logs/search-particle_life-group0-shard0.log"

    def search():
        changes = {"substrates.particle_life.search.strategy.iterations": 4}
        copy.run("--cores", "1", str(path.relative_to(copy.folder)), changes=changes)
        return xr.open_zarr(path).load()

    continued = search()
    assert "resuming after 8 candidates" in log.read_text()
    shutil.rmtree(path.parent)
    log.unlink()
    xr.testing.assert_identical(search(), continued)
    assert "resuming" not in log.read_text()
