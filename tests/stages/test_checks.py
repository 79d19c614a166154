"""The stages' own checks pass on sound data, and fail on data that is one bit off."""

import shutil

import numpy as np
import pytest

from mspd.errors import MspdError
from mspd.store import sealed
from mspd.store.frames import read_table
from tests import presets

pytestmark = pytest.mark.xdist_group("stages")
SUBSTRATES = ["life", "flow_lenia", "particle_life"]
ITERATIONS = "substrates.flow_lenia.search.strategy.iterations"


@pytest.fixture
def run(tmp_path):
    return lambda name, changes=None: presets.run_job(
        presets.study_of("smoke", changes), name, tmp_path
    )


def alter(path, name, change):
    store = sealed.read(path).load()
    store[name].values = change(store[name].values)
    sealed.write(path, store, {})


def test_the_checkpoint_is_the_best_evaluation_that_did_not_fail(group, run):
    path = group("flow_lenia") / "search0.zarr"
    search, checkpoint = sealed.read(path), sealed.read(path.with_name("checkpoint.zarr"))
    second, best = np.argsort(search["objective"].values)[-2:]
    np.testing.assert_array_equal(checkpoint["parameters"][0], search["parameters"][best])
    assert checkpoint.attrs["lag"] == search["lag"][best]

    alter(path, "failed", lambda f: f | (np.arange(len(f)) == best)[:, None])
    assert sealed.read(run("flow_lenia/group0/checkpoint")).attrs["evaluation"] == second
    alter(path, "failed", np.ones_like)
    with pytest.raises(MspdError, match="all 8 candidates"):
        run("flow_lenia/group0/checkpoint")


@pytest.mark.parametrize("name", SUBSTRATES)
def test_a_replay_that_misses_the_recorded_score_stops(group, run, name):
    at = group(name)
    alter(at / "checkpoint.zarr", "mspd", lambda x: np.nextafter(x, 1))
    shutil.rmtree(at / "replay.zarr")
    with pytest.raises(MspdError, match="the replay is not exact"):
        run(f"{name}/group0/replay")
    assert not (at / "replay.zarr").exists()
    assert not list(at.glob("replay.progress/*"))


def test_a_replay_whose_winner_has_died_out_stops(group, run, monkeypatch):
    """Its frames still give the recorded score, but the search would have given it none."""
    shutil.rmtree(group("flow_lenia") / "replay.zarr")
    simulator = type(presets.experiment_of("flow_lenia").world.build())
    monkeypatch.setattr(simulator, "extinct", lambda *_: True)
    with pytest.raises(MspdError, match=r"not exact.*are \(nan, nan\)"):
        run("flow_lenia/group0/replay")


def test_a_longer_search_goes_on_from_its_store_and_finds_what_a_fresh_one_does(group, run, caplog):
    path, longer = group("flow_lenia") / "search0.zarr", {ITERATIONS: 3}
    caplog.set_level("INFO", "mspd")
    continued = sealed.read(run("flow_lenia/group0/search0", longer)).attrs["content"]
    shutil.rmtree(path)
    assert sealed.read(run("flow_lenia/group0/search0", longer)).attrs["content"] == continued
    assert [line for line in caplog.messages if "resuming" in line] == [
        "resuming after 8 candidates"
    ]


def test_resolution_needs_no_control(group, run):
    path, alone = group("flow_lenia") / "replay.zarr", {"substrates.flow_lenia.controls.count": 0}
    sealed.write(path, sealed.read(path).isel(member=[0]).load(), {})
    assert sealed.read(run("flow_lenia/resolution", alone))["member"].values.tolist() == [0]
    assert run("figures/resolution-flow_lenia.png", alone).stat().st_size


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
def test_a_branch_that_leaves_its_source_stops(group, run, variable, cause):
    alter(group("flow_lenia") / "replay.zarr", variable, lambda x: x + 1)
    with pytest.raises(MspdError, match=cause):
        run("flow_lenia/group0/c2_branch")


def test_a_branch_that_misses_the_next_snapshot_stops(group, run):
    def spoil(velocities):
        velocities[:, :, 1] *= 1.000001
        return velocities

    alter(group("particle_life") / "replay.zarr", "state_velocities", spoil)
    with pytest.raises(MspdError, match="does not lead to velocities at step 80"):
        run("particle_life/group0/c5_branch")


NOTHING = {
    "life": {"blocks": 1},
    "flow_lenia": {"releases": [0, 0]},
    "particle_life": {"blocks": 1},
}


@pytest.mark.parametrize("name", SUBSTRATES)
@pytest.mark.parametrize("idle", [True, False])
def test_only_an_intervention_that_does_nothing_leaves_the_frames_alone(group, run, name, idle):
    changes = {f"substrates.{name}.c5": NOTHING[name] if idle else {}}
    group(name)
    run(f"{name}/group0/c5_branch", changes)
    store = sealed.read(run(f"{name}/group0/c5_futures", changes))
    index, images = read_table(store, "index_").reset_index(), store["images"].values
    keys = ["member", "context", "point", "replicate", "offset"]
    pairs = index[index["arm"] == "free"].merge(index[index["arm"] == "constrained"], on=keys)
    assert len(pairs) > 0
    assert np.array_equal(images[pairs["index_x"]], images[pairs["index_y"]]) == idle


def test_a_simulator_that_is_not_deterministic_fails_the_duplicate_lane(group, run, monkeypatch):
    group("life")
    run("life/group0/c2_branch")
    rng, simulator = np.random.default_rng(0), type(presets.experiment_of("life").world.build())
    monkeypatch.setattr(
        simulator, "render", lambda *_: rng.integers(9, size=(1, 4, 4, 3), dtype="u1")
    )
    with pytest.raises(MspdError, match="simulated twice"):
        run("life/group0/c2_futures")


@pytest.mark.parametrize(
    ("name", "snapshot"), [("life", 64), ("flow_lenia", 80), ("particle_life", 80)]
)
@pytest.mark.slow
def test_the_batched_jax_path_of_a_gpu_passes_the_same_checks(
    tmp_path, monkeypatch, name, snapshot
):
    monkeypatch.setattr("mspd.backend.platform", lambda: "gpu")
    monkeypatch.setenv("MSPD_KERNEL", "jax")
    c5 = {"kind": "step", "step": snapshot, "baseline": "independent", "futures": 2, "frames": 2}
    c5 |= {"horizons": [8], "releases": [4], "confirmatory": 8, "blocks": 2, "distance": "chamfer"}
    config = presets.overlay(presets.shipped("smoke")["substrates"][name], {"world": {"lanes": 3}})
    config["search"]["strategy"] |= {"rules": 3} if name == "life" else {"iterations": 1}
    study = presets.study_of(changes={"substrates.batched": config | {"c5": c5}})
    futures = sealed.read(presets.make(study, "batched/group0/c5_futures", tmp_path))
    assert futures.attrs["substrate_kernel"] == futures.attrs["kernel"] == "jax"
    assert futures["images"].max() > 0
