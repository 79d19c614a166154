"""The stages' own checks pass on sound data, and fail on data that is one bit off."""

import numpy as np
import pytest

from mspd.analyses.resolution import jobs as resolution
from mspd.errors import MspdError
from mspd.stages import jobs
from mspd.store import sealed
from mspd.store.frames import read_table
from tests import presets

pytestmark = pytest.mark.xdist_group("stages")
SUBSTRATES = ["life", "flow_lenia", "particle_life"]


def altered(path, folder, name, change):
    store = sealed.read(path).load()
    store[name].values = change(store[name].values)
    sealed.write(folder / path.name, store, {})
    return folder / path.name


def test_the_checkpoint_is_the_best_evaluation_that_did_not_fail(group, run_stage, tmp_path):
    path, job = (
        group("flow_lenia") / "search.zarr",
        jobs.checkpoint(presets.study_of(), "flow_lenia", 0),
    )
    search = sealed.read(path)
    second, best = np.argsort(search["objective"].values)[-2:]
    checkpoint = sealed.read(group("flow_lenia") / "checkpoint.zarr")
    np.testing.assert_array_equal(checkpoint["parameters"][0], search["parameters"][best])
    assert checkpoint.attrs["lag"] == search["lag"][best]

    marked = altered(path, tmp_path, "failed", lambda f: f | (np.arange(len(f)) == best)[:, None])
    output = run_stage(job, shards=[marked], output=tmp_path / "c.zarr")
    assert sealed.read(output).attrs["evaluation"] == second
    marked = altered(path, tmp_path, "failed", np.ones_like)
    with pytest.raises(MspdError, match="all 8 candidates"):
        run_stage(job, shards=[marked], output=output)


@pytest.mark.parametrize("name", SUBSTRATES)
def test_a_replay_that_misses_the_recorded_score_stops(group, run_stage, tmp_path, name):
    checkpoint = altered(
        group(name) / "checkpoint.zarr", tmp_path, "mspd", lambda x: np.nextafter(x, 1)
    )
    output = tmp_path / "replay.zarr"
    with pytest.raises(MspdError, match="the replay is not exact"):
        run_stage(jobs.replay(presets.study_of(), name, 0), checkpoint=checkpoint, output=output)
    assert not output.exists()
    assert not list(tmp_path.glob("replay.progress/*"))


def test_resolution_needs_no_control(group, run_stage, tmp_path):
    alone = sealed.read(group("flow_lenia") / "replay.zarr").isel(member=[0]).load()
    sealed.write(tmp_path / "replay.zarr", alone, {})
    study = presets.study_of(changes={"substrates.flow_lenia.controls.count": 0})
    job = resolution.measure(study, "flow_lenia")
    store = run_stage(job, replay=tmp_path / "replay.zarr", output=tmp_path / "r.zarr")
    assert sealed.read(store)["member"].values.tolist() == [0]
    figure = tmp_path / "figure.png"
    run_stage(
        resolution.figure(study, "flow_lenia"),
        stores=[store],
        output=[figure, figure.with_suffix(".html")],
    )
    assert figure.stat().st_size


def test_controls_start_from_the_winners_state_and_the_map_gives_the_searchs_score(group):
    at = group("flow_lenia")
    replay, maps = sealed.read(at / "replay.zarr"), sealed.read(at / "delta_h.zarr")
    for name in ("state_A", "state_P", "state_position"):
        first, last = replay[name].isel(snapshot=0), replay[name].isel(snapshot=-1)
        assert (first == first[0]).all()
        assert (last[1] != last[0]).any()
    scores = maps["mspd"].sel(member=0, lag=maps.attrs["search_lag"], split="all")
    np.testing.assert_array_equal(scores, sealed.read(at / "checkpoint.zarr")["mspd"])


@pytest.mark.parametrize(
    ("variable", "cause"),
    [("observations", "does not show the replay's frame"), ("context_seed", "bit for bit")],
)
def test_a_branch_that_leaves_its_source_stops(group, run_stage, tmp_path, variable, cause):
    at = group("flow_lenia")
    replay = altered(at / "replay.zarr", tmp_path, variable, lambda x: x + 1)
    job, maps = jobs.branch(presets.study_of(), "flow_lenia", 0, "c2"), [at / "delta_h.zarr"]
    with pytest.raises(MspdError, match=cause):
        run_stage(job, replay=replay, delta_h=maps, output=tmp_path / "b.zarr")


def test_a_branch_that_misses_the_next_snapshot_stops(group, run_stage, tmp_path):
    def spoil(velocities):
        velocities[:, :, 1] *= 1.000001
        return velocities

    replay = altered(group("particle_life") / "replay.zarr", tmp_path, "state_velocities", spoil)
    job = jobs.branch(presets.study_of(), "particle_life", 0, "c5")
    with pytest.raises(MspdError, match="does not lead to velocities at step 80"):
        run_stage(job, replay=replay, delta_h=[], output=tmp_path / "b.zarr")


NOTHING = {
    "life": {"blocks": 1},
    "flow_lenia": {"releases": [0, 0]},
    "particle_life": {"blocks": 1},
}


@pytest.mark.parametrize("name", SUBSTRATES)
@pytest.mark.parametrize("idle", [True, False])
def test_only_an_intervention_that_does_nothing_leaves_the_frames_alone(
    group, run_stage, tmp_path, name, idle
):
    study, at = (
        presets.study_of(changes={f"substrates.{name}.c5": NOTHING[name] if idle else {}}),
        group(name),
    )
    sources = {"replay": at / "replay.zarr", "delta_h": [at / "delta_h.zarr"]}
    branch = run_stage(jobs.branch(study, name, 0, "c5"), **sources, output=tmp_path / "b.zarr")
    output = run_stage(jobs.futures(study, name, "c5"), branch=branch, output=tmp_path / "f.zarr")
    store = sealed.read(output)
    index, images = read_table(store, "index_").reset_index(), store["images"].values
    keys = ["member", "context", "point", "replicate", "offset"]
    pairs = index[index["arm"] == "free"].merge(index[index["arm"] == "constrained"], on=keys)
    assert len(pairs) > 0
    assert np.array_equal(images[pairs["index_x"]], images[pairs["index_y"]]) == idle


def test_a_simulator_that_is_not_deterministic_fails_the_duplicate_lane(
    group, run_stage, tmp_path, monkeypatch
):
    study, at = presets.study_of(), group("life")
    sources = {"replay": at / "replay.zarr", "delta_h": [at / "delta_h.zarr"]}
    branch = run_stage(jobs.branch(study, "life", 0, "c2"), **sources, output=tmp_path / "b.zarr")
    rng = np.random.default_rng(0)
    simulator = type(study.experiments["life"].world.build())
    monkeypatch.setattr(
        simulator, "render", lambda *_: rng.integers(9, size=(1, 4, 4, 3), dtype="u1")
    )
    with pytest.raises(MspdError, match="simulated twice"):
        run_stage(jobs.futures(study, "life", "c2"), branch=branch, output=tmp_path / "f.zarr")


@pytest.mark.parametrize(
    ("name", "snapshot"), [("life", 64), ("flow_lenia", 80), ("particle_life", 80)]
)
@pytest.mark.slow
def test_the_batched_jax_path_of_a_gpu_passes_the_same_checks(
    run_stage, tmp_path, monkeypatch, name, snapshot
):
    monkeypatch.setattr("mspd.backend.platform", lambda: "gpu")
    monkeypatch.setenv("MSPD_KERNEL", "jax")
    c5 = {"kind": "step", "step": snapshot, "baseline": "independent", "futures": 2, "frames": 2}
    c5 |= {"horizons": [8], "releases": [4], "confirmatory": 8, "blocks": 2, "distance": "chamfer"}
    config = presets.overlay(presets.shipped("smoke")["substrates"][name], {"world": {"lanes": 3}})
    config["search"]["strategy"] |= {"rules": 3} if name == "life" else {"iterations": 1}
    study = presets.study_of(changes={"substrates.batched": config | {"c5": c5}})

    def run(describe, *wildcards, **inputs):
        job = describe(study, "batched", *wildcards)
        return run_stage(job, **inputs, output=tmp_path / f"{describe.__name__}.zarr")

    checkpoint = run(jobs.checkpoint, 0, shards=[run(presets.search_job, 0, 0, encoder=[])])
    replay = run(jobs.replay, 0, checkpoint=checkpoint)
    branch = run(jobs.branch, 0, "c5", replay=replay, delta_h=[])
    futures = sealed.read(run(jobs.futures, "c5", branch=branch))
    assert futures.attrs["substrate_kernel"] == futures.attrs["kernel"] == "jax"
    assert futures["images"].max() > 0
