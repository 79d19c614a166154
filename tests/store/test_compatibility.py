"""Stores that earlier releases wrote must open, whole. Never rewrite an archive: add one.

`python tests/store/test_compatibility.py RESULTS ARCHIVE` packs the smallest store of each kind
from a finished run.
"""

import hashlib
import io
import json
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from mspd.cli import main
from mspd.films import video
from mspd.store import sealed

KINDS = {
    *("search", "checkpoint", "replay", "delta_h", "branch", "futures", "embeddings"),
    *("c1", "c2", "c5", "audit", "resolution", "n0_family", "n0_convergence"),
    *("objectives", "estimators", "speed", "walls", "roles", "n0_roles"),
}


def contents(store):
    def digest(values):
        text = values.dtype.kind in "OUT"
        data = json.dumps(values.tolist()).encode() if text else np.ascontiguousarray(values)
        return hashlib.sha256(data).hexdigest()[:16]

    return {name: [*v.dims, *v.shape, digest(v.to_numpy())] for name, v in store.variables.items()}


@pytest.fixture(scope="module")
def format1(tmp_path_factory):
    folder = tmp_path_factory.mktemp("format1")
    with tarfile.open(Path(__file__).with_name("format1.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.mark.parametrize("kind", sorted(KINDS))
def test_a_store_of_format_1_opens_whole(format1, kind):
    expected, path = json.loads((format1 / "contents.json").read_text())[kind], format1 / kind
    store = sealed.read(path)
    assert (store.attrs["kind"], contents(store)) == (kind, expected)
    assert contents(xr.open_zarr(path, chunks=None)) == expected


@pytest.mark.parametrize("kind", ["checkpoint", "replay"])
def test_a_winner_of_format_1_still_plays(format1, kind, tmp_path):
    path = tmp_path / "film.mp4"
    assert main(["render", str(format1 / kind), "--frames=3", "--size=64", f"-o{path}"]) == 0
    assert [frame.width for frame in video.read(path.read_bytes())] == 3 * [132]


def pack(results, path):
    def size(store):
        return sum(file.stat().st_size for file in store.rglob("*"))

    def anonymous(entry):
        hidden = Path(entry.name).name.startswith(".")
        return (
            None if hidden else entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)
        )

    stores = sorted(results.glob("stores/**/*.zarr"), key=size, reverse=True)
    smallest = {sealed.read(store).attrs["kind"]: store for store in stores}
    with tarfile.open(path, "x:xz") as archive:
        for kind, store in smallest.items():
            archive.add(store, kind, filter=anonymous)
        listing = json.dumps({k: contents(sealed.read(store)) for k, store in smallest.items()})
        entry = tarfile.TarInfo("contents.json")
        entry.size = len(listing)
        archive.addfile(entry, io.BytesIO(listing.encode()))


if __name__ == "__main__":
    pack(*map(Path, sys.argv[1:]))
