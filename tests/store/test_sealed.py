import json
import shutil
import warnings

import numpy as np
import pytest
import xarray as xr

from mspd.errors import MspdError
from mspd.store import sealed
from mspd.store.progress import Progress

VALUES = np.arange(70, dtype=np.float32).reshape(35, 2) * (np.arange(35) > 9)[:, None]


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(sealed, "_CHUNK_BYTES", 80)
    path = tmp_path / "a.zarr"
    draft = sealed.Draft.beside(path)
    draft.stream("big", ("row", "axis"), 35, np.split(VALUES, [3, 4, 29]))
    small = xr.Dataset({"name": ("axis", ["x", "ÿ"])}, coords={"axis": [0, 1]})
    draft.finish(path, small, {"kind": "test"})
    return path


def test_plain_xarray_opens_a_store_without_a_warning(store):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        opened = xr.open_zarr(store)
    np.testing.assert_array_equal(opened["big"], VALUES)
    assert opened["name"].values.tolist() == ["x", "ÿ"]
    assert opened.attrs["format_version"] == 1


def test_hidden_files_and_moving_do_no_harm(store):
    (store / ".snakemake_timestamp").touch()
    (store / "big/.DS_Store").touch()
    np.testing.assert_array_equal(sealed.read(store.rename(store.with_name("b")))["big"], VALUES)


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    "damage",
    [
        lambda store: (store / "big/c/2/0").unlink(),
        lambda store: (store / "big/c/0/0").unlink(),  # all zeros, as the fill value is
        lambda store: (store / "big/c/1/0").write_bytes(b""),
        lambda store: shutil.copy(store / "big/c/1/0", store / "big/c/2/0"),
        lambda store: shutil.rmtree(store / "name"),
        lambda store: (store / "zarr.json").unlink(),
        lambda store: (store / "zarr.json").write_text("{"),
        lambda store: edit(store / "zarr.json", "35", "30"),
    ],
)
def test_damage_is_found_and_the_store_named(store, damage):
    damage(store)
    with pytest.raises(MspdError, match=r"a\.zarr is damaged"):
        sealed.read(store)


def test_a_newer_format_is_refused_by_name(store):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["format_version"] = 2
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(MspdError, match=r"a\.zarr has format version 2.*upgrade"):
        sealed.read(store)


@pytest.mark.parametrize("shards", [None, (2,)])
def test_a_draft_with_a_hole_is_never_sealed(tmp_path, shards):
    draft = sealed.Draft(tmp_path / "draft")
    draft.array("x", {"i": 4}, np.dtype("f4"), chunks=(1,), shards=shards)[:2] = 1
    with pytest.raises(MspdError, match="lost chunks"):
        draft.finish(tmp_path / "a.zarr", xr.Dataset(), {})
    assert not (tmp_path / "a.zarr").exists()


def test_progress_is_found_only_under_the_same_identity(tmp_path):
    Progress(tmp_path / "a.zarr", {"x": 1, "y": 2}).save({"v": [1.5]})
    assert Progress(tmp_path / "a.zarr", {"y": 2, "x": 1}).load()["v"] == [1.5]
    assert Progress(tmp_path / "a.zarr", {"x": 2, "y": 1}).load() is None


def test_progress_from_another_processor_is_left_alone_with_a_warning(
    tmp_path, monkeypatch, caplog
):
    Progress(tmp_path / "a.zarr", {}).save({"v": [1.5]})
    monkeypatch.setattr("mspd.store.provenance._processor", lambda: "another")
    assert Progress(tmp_path / "a.zarr", {}).load() is None
    assert "another processor" in caplog.text


def test_damaged_progress_is_named(tmp_path):
    progress = Progress(tmp_path / "a.zarr", {})
    progress.save({"v": np.ones(100)})
    (file,) = progress.folder.glob("*.npz")
    file.write_bytes(file.read_bytes()[:-40])
    with pytest.raises(MspdError, match=r"a\.progress.* is damaged"):
        progress.load()


def test_a_store_is_written_where_hard_links_are_refused(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError("this file system has no hard links")

    monkeypatch.setattr("os.link", refuse)
    draft = sealed.Draft.beside(tmp_path / "a.zarr")
    draft.stream("large", ("row",), 3, [np.arange(3)])
    draft.finish(tmp_path / "a.zarr", xr.Dataset({"small": ("row", [4, 5, 6])}), {})
    assert sealed.read(tmp_path / "a.zarr").to_array().values.sum() == 18
