"""A study that an earlier release wrote, on this machine, under today's code."""

import io
import shutil
import subprocess
import tarfile

import pytest
import xarray as xr

from mspd.study.config_files import read
from tests import presets

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("upgrade")]
RELEASES = {"0.1.0": "9281fb5", "0.2.0": "70a8aa9"}
STORES = "results/smoke/stores"
KEPT = ["life", "flow_lenia", "flow_lenia.random", "particles_by_open_es"]
OTHERS = ["boids", "particle_lenia", "neural_ca"]
SEARCHES = [f"{STORES}/{name}/group0/search0.zarr" for name in (*KEPT, *OTHERS, "particle_life")]


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def written(release, create_study, tmp_path_factory):
    archive = subprocess.run(
        ["git", "archive", RELEASES[release]], cwd=presets.REPOSITORY, capture_output=True
    )
    if archive.returncode:
        pytest.skip("this copy of the repository has no history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "library", filter="data")
    study = create_study(folder / "study", folder / "library/src")
    config = read(study.folder / f"config/{name}.yaml" for name in ("config", "smoke"))
    open_es = {"search": {"strategy": {"kind": "open_es"}}}
    particles = presets.overlay(config["substrates"]["particle_life"], open_es)
    study.base["substrates"] = {"particles_by_open_es": particles}
    study.base["extensions"] = {"substrates": dict.fromkeys(OTHERS, open_es)}
    study.run("--cores", "1", *SEARCHES)
    return study


@pytest.fixture
def upgraded(written, tmp_path):
    study = type(written)(tmp_path / "study")
    study.base = written.base
    shutil.copytree(written.folder, study.folder)
    return study


def test_every_sound_search_is_kept_on_evidence(release, written, upgraded):
    code = xr.open_zarr(upgraded.folder / SEARCHES[-1]).attrs["code"]
    changes = {"substrates.particle_life.keep_search": code}
    assert f"was made by mspd {release}; a sample" in upgraded.run("--dry-run", *SEARCHES)
    output = upgraded.run("--cores", "1", *SEARCHES, changes=changes)
    for path in SEARCHES:
        sound = release != "0.1.0" or path != SEARCHES[-1]  # its Sep-CMA-ES was wrong
        assert (f"kept {path}" in output) == sound
        assert sound == xr.open_zarr(written.folder / path).equals(
            xr.open_zarr(upgraded.folder / path)
        )
    assert upgraded.pending(*SEARCHES) == set()


def test_todays_code_gives_the_kept_searches_bit_for_bit(release, written, upgraded):
    shutil.rmtree(upgraded.results)
    sound = SEARCHES[:-1] if release == "0.1.0" else SEARCHES[-1:]
    upgraded.run("--cores", "1", *sound)
    for path in sound:
        xr.testing.assert_equal(*(xr.open_zarr(s.folder / path) for s in (written, upgraded)))


def test_a_kept_search_goes_on_from_where_it_ended_and_replays_exactly(upgraded):
    changes = {"substrates.flow_lenia.search.strategy.iterations": 3}
    replay = f"{STORES}/flow_lenia/group0/replay.zarr"
    upgraded.run("--cores", "1", replay, changes=changes)
    log = upgraded.results / "logs/search-flow_lenia-group0-shard0.log"
    assert "resuming after 8 candidates" in log.read_text()
    assert upgraded.pending(replay, changes=changes) == set()


def test_a_changed_simulator_searches_again(written, upgraded, checkout):
    source, path = checkout / "src/mspd/substrates/boids.py", f"{STORES}/boids/group0/search0.zarr"
    assert "0.15" in source.read_text()
    source.write_text(source.read_text().replace("0.15", "9.15"))
    upgraded.environment |= {"PYTHONPATH": str(checkout / "src")}
    assert "searching again, since" in upgraded.run("--cores", "1", path)
    then, now = (xr.open_zarr(each.folder / path)["mspd"] for each in (written, upgraded))
    assert not then.equals(now)


def test_a_search_of_discovery_is_kept(release, written, upgraded):
    if release == "0.1.0":
        pytest.skip("it had no discovery")
    path = f"{STORES}/life/discover/quality_diversity0.zarr"
    upgraded.environment, today = written.environment, upgraded.environment
    upgraded.run("--cores", "1", path)
    then = xr.open_zarr(upgraded.folder / path).load()
    upgraded.environment = today
    assert f"kept {path}" in upgraded.run("--cores", "1", path)
    xr.testing.assert_equal(then, xr.open_zarr(upgraded.folder / path)[list(then)])
