"""Files other than plain text: compressed, Parquet, workbooks, HDF5, XML, folders and lattices."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import shutil

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import zarr

import mspd
from mspd.tracks.read import load_lattice
from tests.tracks.recording import (
    CARRIERS,
    FLAT,
    FRAME,
    FRAMES,
    HOLED,
    LAYOUTS,
    LOST,
    PLAIN,
    TRACK,
    X,
    Y,
    assert_holds,
    csv,
    grid,
    notes,
    workbook,
    zipped,
)

PANDAS = gzip.decompress((LAYOUTS / "pandas.h5.gz").read_bytes())
PACKINGS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": lambda data: zipped({"run/a.csv": data, "__MACOSX/run/._a.csv": "x"}),
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize(
    "name", ["clean.csv", "lammps.lammpstrj", "trackmate_model.xml", "carrier_first.npy"]
)
def test_compression_changes_nothing(read, packing, name):
    content = (LAYOUTS / name).read_bytes()
    pd.testing.assert_frame_equal(read(PACKINGS[packing](content)), read(content))


def test_a_format_that_cannot_stream_must_be_unpacked(read):
    with pytest.raises(mspd.MspdError, match="compressed HDF5 file; unpack"):
        read(gzip.compress((LAYOUTS / "deeplabcut.h5").read_bytes()))


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(PLAIN).set_index(["frame", "track"]),
        pd.DataFrame(PLAIN | {"track": [f"cell {i}" for i in TRACK]}),
        pd.DataFrame(PLAIN | {"track": pd.Categorical(TRACK)}),
        pd.DataFrame(PLAIN).astype(str),
        pd.DataFrame(
            {"time": pd.to_datetime(FRAME, unit="m", utc=True), "id": TRACK, "x": X, "y": Y}
        ),
        pd.DataFrame({"Step": FRAME, "AgentID": TRACK, "pos": list(FLAT.reshape(-1, 2))}),
        pd.concat(
            [
                pd.DataFrame(PLAIN)
                .convert_dtypes()
                .assign(track=2**60 + TRACK)
                .astype({"track": "Int64"}),
                pd.DataFrame({"frame": [0], "x": 1.0, "y": 1.0}),
            ]
        ),
    ],
    ids=["index", "text", "categories", "all text", "dates", "lists", "long ids and a null"],
)
def test_parquet(read, table):
    assert_holds(read(table.to_parquet(row_group_size=100)), FLAT)


SHEET = [list(PLAIN), *map(list, zip(*PLAIN.values(), strict=True))]


def test_the_sheet_with_tracks_is_found(read):
    sheets = {"Notes": [["Day 2"]], "Empty": [], "Position": [["Spots"], [], *SHEET]}
    table = read(workbook(sheets))
    assert_holds(table, FLAT)
    assert "sheet 'Position' is read" in notes(table)


def test_two_sheets_with_tracks_need_a_choice(read):
    content = workbook({"a": SHEET[:13], "b": SHEET})
    with pytest.raises(mspd.MspdError, match="'a', 'b'; choose with --array"):
        read(content)
    assert_holds(read(content, array="b"), FLAT)


def test_a_fault_in_a_workbook_names_its_row(read):
    cells = dict(zip(["B3", "C3", "D3", "E3"], PLAIN, strict=True))
    with pytest.raises(mspd.MspdError, match="row 4: 'x' is 'lost'"):
        read(workbook({"a": cells | {"B4": 1, "C4": 1, "D4": "lost", "E4": 1}}))
    with pytest.raises(mspd.MspdError, match="cannot read the workbook"):
        read(zipped({"xl/workbook.xml": "<", "xl/other.xml": ""}))


@pytest.fixture
def hdf5(tmp_path):
    def write(datasets, attributes=()):
        with h5py.File(tmp_path / "a.h5", "w") as file:
            file.update(datasets)
            for owner, name, value in attributes:
                file[owner].attrs[name] = value
        return tmp_path / "a.h5"

    return write


@pytest.mark.parametrize(
    ("order", "attributes"),
    [
        ((1, 3, 2, 0), []),
        ((0, 2, 3, 1), [("/", "transpose", False)]),
        ((0, 1, 2, 3), [("tracks", "dims", json.dumps(["frame", "track", "node", "xy"]))]),
    ],
)
def test_sleap_in_each_order_of_axes(hdf5, order, attributes):
    poses = FLAT.reshape(FRAMES, 4, 3, 2)
    scores = np.where(LOST, 0.1, 0.3).reshape(FRAMES, 4, 3).transpose([k for k in order if k < 3])
    datasets = {"tracks": poses.transpose(order), "point_scores": scores}
    path = hdf5(datasets | {"node_names": ["c", "b", "a"], "track_names": []}, attributes)
    assert_holds(mspd.read_tracks(path), HOLED)
    assert_holds(mspd.read_tracks(path, min_likelihood=0), FLAT)


def test_plain_hdf5(hdf5):
    records = pd.DataFrame(PLAIN).rename(columns={"track": "id"}).to_records(index=False)
    for datasets in (
        {"trajectories": FLAT, "id_probabilities": FLAT[..., :1], "areas/mean": X},  # idtracker.ai
        {"particles/all/position/value": FLAT, "particles/all/velocity/value": -FLAT},  # H5MD
        {"trajectory": records},  # the Pedestrian Dynamics Data Archive
        PLAIN,
    ):
        assert_holds(mspd.read_tracks(hdf5(datasets)), FLAT)


def test_hdf5_reads_no_other_file(hdf5, tmp_path):
    shutil.move(hdf5({"positions": FLAT}), tmp_path / "other.h5")
    with pytest.raises(mspd.MspdError, match="no array"):
        mspd.read_tracks(hdf5({"positions": h5py.ExternalLink("other.h5", "positions")}))
    FLAT.tofile(tmp_path / "raw")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", FLAT.shape, "f8", external=str(tmp_path / "raw"))
    with pytest.raises(mspd.MspdError, match="kept in other files"):
        mspd.read_tracks(tmp_path / "a.h5")


@pytest.mark.parametrize(
    "key",
    [
        "fixed",
        "fixed_indexed",
        "table_text",
        "table_indexed",
        "table_dates",
        "deeplabcut_fixed",
        "deeplabcut_table",
    ],
)
def test_tables_that_pandas_wrote(read, key):
    expected = grid(mspd.read_tracks(LAYOUTS / "clean.csv"))[:10, :3]
    assert_holds(read(PANDAS, array=key), expected)


def test_nothing_in_hdf5_or_zarr_is_unpickled(read, tmp_path):
    class Touch:
        def __reduce__(self):
            return open, (str(tmp_path / "touched"), "w")

    with pytest.raises(mspd.MspdError, match="pickle, which is never loaded"):
        read(PANDAS, array="fixed_text")
    shutil.copyfile(LAYOUTS / "deeplabcut.h5", tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file["df_with_missing"].attrs["non_index_axes"] = np.bytes_(pickle.dumps(Touch(), 0))
    zarr.create_array(tmp_path / "a.zarr", shape=(2, 2, 2), dtype="f8", zarr_format=2)
    metadata = json.loads((tmp_path / "a.zarr/.zarray").read_text())
    metadata["compressor"] = {"id": "pickle"}
    (tmp_path / "a.zarr/.zarray").write_text(json.dumps(metadata))
    (tmp_path / "a.zarr/0.0.0").write_bytes(pickle.dumps(Touch()))
    for name in ("a.h5", "a.zarr"):
        with pytest.raises(mspd.MspdError, match="pickle"):
            mspd.read_tracks(tmp_path / name)
    assert not (tmp_path / "touched").exists()


def model(frames, edges):
    spots = "\n".join(
        f'<Spot ID="{i}" FRAME="{frame}" POSITION_X="{i}" POSITION_Y="9"/>'
        for i, frame in enumerate(frames)
    )
    links = "".join(f'<Edge SPOT_SOURCE_ID="{a}" SPOT_TARGET_ID="{b}"/>' for a, b in edges)
    return f'<TrackMate><AllSpots>{spots}</AllSpots><Track TRACK_ID="4">{links}</Track></TrackMate>'


def test_a_dividing_cell_is_cut_into_branches(read):
    table = read(model([0, 1, 2, 2, 3, 3, 1], [(1, 0), (1, 2), (1, 3), (4, 2), (3, 5)]))
    assert table.groupby("track", observed=True).x.agg(list).tolist() == [[0, 1], [2, 4], [3, 5]]
    assert "1 dividing or merging track cut" in notes(table)
    assert "1 row with no track id" in notes(table)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (model([0, 1], []), "no tracks; link them"),
        (model([0, 1], [(0, 7)]), "the spot 7, which is not there"),
        (model([0, "a"], [(0, 1)]), "line 2: FRAME of <Spot> is 'a'"),
        (model([0, 1], [(0, 1)])[:-5], "damaged XML"),
        ('<?xml version="1.0"?><svg/>', "no <Spot> or <detection>"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><Tracks>&b;</Tracks>', "entities"),
    ],
)
def test_broken_xml(read, content, message):
    with pytest.raises(mspd.MspdError, match=message):
        read(content)


def write_trex(folder, kind, video="tank"):
    for i in range(CARRIERS):
        x, y = FLAT[:, i].T
        columns = {"frame": np.arange(FRAMES), "X": -x, "Y": -y, "X#wcentroid": x}
        columns |= {
            "Y#wcentroid": y,
            "missing": 1.0 * LOST[:, i],
            "tracklet_id": np.arange(FRAMES) // 9,
        }
        if kind == "npz":
            np.savez(folder / f"{video}_fish{i}.npz", **columns, id=[i], frame_segments=[[0, 9]])
            np.savez(folder / f"{video}_posture_fish{i}.npz", frames=[1])
        else:
            (folder / f"{video}_id{i}.csv").write_text(csv(columns))


@pytest.mark.parametrize("kind", ["csv", "npz"])
def test_trex_gives_the_body_without_interpolated_points(tmp_path, kind):
    write_trex(tmp_path, kind)
    (tmp_path / "tank_statistics.npz").write_text("")
    table = mspd.read_tracks(tmp_path)
    assert_holds(table, HOLED)
    assert f"{LOST.sum()} rows marked in 'missing'" in notes(table)
    assert_holds(mspd.read_tracks(tmp_path, axes=["X", "Y"]), -HOLED)


def test_a_folder_is_one_recording_with_a_track_to_a_file(tmp_path):
    with pytest.raises(mspd.MspdError, match="holds no tables"):
        mspd.read_tracks(tmp_path)
    (tmp_path / "all.csv").write_text(csv(PLAIN))
    with pytest.raises(mspd.MspdError, match=r"all\.csv: holds several tracks"):
        mspd.read_tracks(tmp_path)
    write_trex(tmp_path, "csv", "a")
    write_trex(tmp_path, "csv", "b")
    with pytest.raises(mspd.MspdError, match="several videos, 'a', 'b'"):
        mspd.read_tracks(tmp_path)


def test_an_array_of_records_is_a_table(read):
    stream = io.BytesIO()
    np.save(stream, pd.DataFrame(PLAIN).to_records(index=False))
    assert_holds(read(stream.getvalue()), FLAT)


def test_big_endian_columns(hdf5):
    columns = {
        name: values.astype(values.dtype.newbyteorder(">")) for name, values in PLAIN.items()
    }
    assert_holds(mspd.read_tracks(hdf5(columns)), FLAT)


@pytest.mark.parametrize(
    "start", [b"GIF89a@\0@\0", b"\0\0\0 ftypisom", b"RIFF\0\1\0\0AVI LIST", b"\x1aE\xdf\xa3\x9f"]
)
@pytest.mark.parametrize("reader", [mspd.read_tracks, load_lattice])
def test_a_film_is_called_a_film(tmp_path, start, reader):
    (tmp_path / "a").write_bytes(start + bytes(range(256)))
    with pytest.raises(mspd.MspdError, match="is a film"):
        reader(tmp_path / "a")


def test_a_lattice_is_read_as_it_was_saved(tmp_path, hdf5):
    boards = np.random.default_rng(0).random((5, 4, 6)) < 0.5
    np.save(tmp_path / "a.npy", boards)
    np.savez(tmp_path / "a.npz", boards=boards, times=np.arange(5))
    zarr.save_array(tmp_path / "a.zarr", boards)
    hdf5({"run/boards": boards, "run/times": np.arange(5)})
    for name in ("a.npy", "a.npz", "a.zarr", "a.h5"):
        np.testing.assert_array_equal(load_lattice(tmp_path / name), boards)
    path = hdf5({"a": boards, "b": ~boards})
    np.testing.assert_array_equal(load_lattice(path, "b"), ~boards)
    for unfit, message in ((path, "choose with --array"), (LAYOUTS / "clean.csv", "a text table")):
        with pytest.raises(mspd.MspdError, match=message):
            load_lattice(unfit)
