"""Names that match too eagerly, rows that are no observations, and ids that are several things."""

import gzip
import json
import re
import shlex

import h5py
import numpy as np
import pandas as pd
import pytest
import zarr

import mspd
from mspd.tracks.read import load_groups
from tests.tracks.recording import (
    FLAT,
    FRAME,
    FRAMES,
    HOLED,
    LAYOUTS,
    LOST,
    MISREADS,
    PLAIN,
    TRACK,
    X,
    Y,
    assert_holds,
    csv,
    grid,
    notes,
)


@pytest.mark.parametrize(
    ("name", "twin", "note"),
    [
        ("movebank_utm.csv", "movebank_plain.csv", "from degrees"),
        ("lammps_npt_images.dump", "lammps_npt_plain.dump", "by ix, iy, iz"),
        ("sleap_center.csv", "sleap_thorax.csv", ""),
        ("dlc_single.csv", "dlc_plain.csv", "'single/corner0'"),
        ("packed.nc", "fill_value.twin.csv", "60 positions"),
        ("btrack_dummy.csv", "btrack_dummy.twin.csv", "48 rows marked in 'dummy'"),
        ("movement_poses.nc", "clean.csv", "a frame is 0.04"),
    ],
)
def test_a_file_gives_the_steps_of_its_twin(name, twin, note):
    table, expected = (mspd.read_tracks(MISREADS / each) for each in (name, twin))
    np.testing.assert_allclose(*(np.diff(grid(t), axis=0) for t in (table, expected)), atol=1e-9)
    assert note in notes(table)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("sleap_center.csv", (12, 6, 2)),
        ("lammps_xu_yu_z.dump", (12, 3, 3)),
        ("lammps_even_time.dump", (12, 3, 3)),
        ("trackmate_script.csv", (8, 2, 2)),
        ("mot15_gt.txt", (8, 2, 2)),
        ("petrack.h5", (8, 5, 2)),
        ("imaris_birth.csv", (8, 3, 2)),
    ],
)
def test_frames_carriers_and_axes(name, shape):
    positions = grid(mspd.read_tracks(MISREADS / name))
    assert positions.shape == shape
    assert np.isfinite(positions).all()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("lammps_uneven_time.dump", "'ITEM: TIME' are uneven: .* from 1 to 10 apart"),
        ("trackmate_split.csv", "track 0 at frame 5 .* division .* XML"),
        ("two_videos.csv", "'video' tells .* --by video"),
        ("extended.xyz", "an XYZ trajectory.* CSV table[^-]*$"),
    ],
)
def test_a_refusal_names_the_cause(name, message):
    with pytest.raises(mspd.MspdError, match=message):
        mspd.read_tracks(MISREADS / name)


@pytest.mark.filterwarnings("error")
def test_a_z_with_two_levels_is_no_periodic_box():
    assert mspd.score(pd.read_csv(MISREADS / "two_level_z.csv")).attrs["carriers"] == 12


def poses(parts, spelling, **others):
    nodes = FLAT.reshape(FRAMES * 4, 3, 2)
    columns = {"frame": np.arange(FRAMES).repeat(4), "id": np.tile(np.arange(4), FRAMES)}
    for k, part in enumerate(parts):
        columns |= {spelling.format(part, axis): nodes[:, k, i] for i, axis in enumerate("xy")}
    return csv(columns | others)


@pytest.mark.parametrize("middle", ["center", "Centre", "centroid", "head"])
@pytest.mark.parametrize("spelling", ["{0}.{1}", "{1}_{0}"])
def test_no_body_part_hides_the_others(read, middle, spelling):
    assert_holds(read(poses(["nose", middle, "tail"], spelling)), FLAT)
    scores = {spelling.format(part, "score"): 0.9 for part in ("a", middle, "b")}
    assert_holds(read(poses(["a", middle, "b"], spelling, **scores)), FLAT)


def test_a_centre_among_other_measures_needs_a_choice(read):
    content = poses(["corner", "center", "target"], "{}_{}")
    with pytest.raises(mspd.MspdError, match=r"'center_x,center_y', .* choose with --axes"):
        read(content)
    assert_holds(read(content, axes=["center_x", "center_y"]), FLAT[:, 1::3])


def test_a_centre_in_a_table_with_no_tracks(read):
    parts = ["Nose", "Center", "Tail"]
    columns = {f"{p}_{a}": FLAT[:, k, i] for k, p in enumerate(parts) for i, a in enumerate("xy")}
    assert_holds(read(csv(columns, index=True)), FLAT[:, :3])


@pytest.mark.parametrize(
    ("zones", "jumps"),
    [
        (("32N", "33N"), True),
        (("32N", "32S"), True),
        (("32M", "32N"), True),
        ((32, 33), True),
        (("32S", "32T"), False),
        (("32N", ""), False),
    ],
)
@pytest.mark.parametrize("axes", [("utm-easting", "utm-northing"), ("utm_x", "utm_y")])
def test_utm_must_keep_to_one_zone(read, zones, jumps, axes):
    columns = {"frame": FRAME, "id": TRACK, axes[0]: X, axes[1]: Y}
    assert_holds(read(csv(columns | {"utm-zone": np.array(zones)[TRACK % 2]})), FLAT)
    content = csv(columns | {"utm-zone": np.array(zones)[FRAME // 20]})
    if jumps:
        with pytest.raises(mspd.MspdError, match="'utm-zone' changes within a track"):
            read(content)
    else:
        assert_holds(read(content), FLAT)


@pytest.mark.parametrize(
    "marks",
    [
        {"dummy": LOST.ravel() * 1.0},
        {"is_interpolated": LOST.ravel()},
        {"TRACK_VISIBLE": 1 - LOST.ravel()},
        {"manually-marked-outlier": np.where(LOST.ravel(), "true", "")},
        {"track": np.where(LOST.ravel(), "ø", TRACK)},
        {"x": np.where(LOST.ravel(), "ø", X)},
    ],
    ids=lambda marks: next(iter(marks)),
)
def test_a_marked_row_is_left_out(read, marks):
    table = read(csv(PLAIN | marks))
    assert_holds(table, HOLED)
    assert str(LOST.sum()) in notes(table)


@pytest.mark.parametrize("rest", [(1, 0.5), (-1, -1, -1), (3.5, 2.5, 0)])
def test_ignored_boxes_are_left_out_and_unsure_ones_are_kept(read, rest):
    def boxes(seventh):
        columns = [FRAME + 1, TRACK + 1, X - 2, Y - 4, 4, 8, seventh, *rest]
        return csv(dict(enumerate(columns)), header=False)

    late = LOST & (FRAME > 30).reshape(LOST.shape)
    with_blank_row = boxes(1 - late.ravel()) + "," * (6 + len(rest)) + "\n"
    assert_holds(read(with_blank_row), np.where(late[..., None], np.nan, FLAT))
    assert_holds(read(boxes(np.where(late.ravel(), 0, np.where(FRAME > 20, 0.5, 1)))), FLAT)
    assert_holds(read(boxes(0)), FLAT)


def test_a_virtual_detection_is_left_out(read):
    spots = "".join(f'<detection t="{t}" x="{t}" y="9" type="{1 + t % 2}"/>' for t in range(3))
    assert read(f"<root><track>{spots}</track></root>").frame.tolist() == [0, 2]


def test_landmarks_are_left_out_of_any_form_of_a_deeplabcut_table(read):
    table = pd.read_csv(MISREADS / "dlc_single.csv", header=[0, 1, 2, 3], index_col=0)
    assert read(table.to_parquet()).track.nunique() == mspd.score(table).attrs["carriers"] == 8
    assert read(table.loc[:, (slice(None), "single")].to_csv()).track.nunique() == 4


def test_cellprofiler_s_daughters_are_branches(read):
    source = pd.read_csv(MISREADS / "cellprofiler_split.csv")
    x = source.Location_Center_X.tolist()
    for table in (source, source[::-1].rename(columns=lambda name: name.removesuffix("_50"))):
        found = read(table.to_csv(index=False)).groupby("track", observed=True).x.agg(list)
        assert sorted(found) == sorted([x[:5], x[5:8], x[8:11], x[11:]])


def test_a_division_with_no_links_is_named(read):
    table = pd.read_csv(MISREADS / "trackmate_split.csv")
    table["LABEL"] = np.where(table.ID.between(8, 10), "Track_0.b", "Track_0.a")
    spots = "".join(f'<detection t="{t}" x="{i}" y="9"/>' for i, t in enumerate([0, 1, 1]))
    for content in (table.to_csv(), f"<Tracks><particle>{spots}</particle></Tracks>"):
        with pytest.raises(mspd.MspdError, match="division"):
            read(content)


@pytest.mark.parametrize("name", ["video_path", "File name", "Movie, no.", "RunId"])
def test_ids_that_start_again_are_refused_with_a_flag_that_works(read, tmp_path, name):
    second = FRAME >= 20
    with pytest.raises(mspd.MspdError, match="ids start again") as caught:
        read(csv(PLAIN | {"track": np.where(second, (TRACK + 1) % 12, TRACK), name: second * 1}))
    *_, by = shlex.split(re.search("`(.*)`", str(caught.value))[1])
    groups = load_groups(tmp_path / "tracks.csv", by.split(","))
    assert [len(each.frame) for each in groups.values()] == [240, 240]


def test_ids_that_start_again_in_a_table_of_body_parts(read):
    animal = np.where(FRAME >= 20, (TRACK // 3 + 1) % 4, TRACK // 3)
    with pytest.raises(mspd.MspdError, match="--by video"):
        read(csv(PLAIN | {"track": animal, "keypoint": TRACK % 3, "video": FRAME // 20}))


def test_tracks_that_run_on_through_several_files_are_whole(read):
    table = read(csv(PLAIN | {"video": FRAME // 20, "filename": [f"{f}.png" for f in FRAME]}))
    assert_holds(table, FLAT)
    assert notes(table) == "'video' varies ('0', '1'), but all rows are one recording"


def test_uneven_times_beside_frames_get_a_note(read):
    assert not notes(read(csv(PLAIN | {"time": (FRAME / 60).round(2)})))
    table = read(csv(PLAIN | {"time (s)": FRAME + 4 * (FRAME > 20)}))
    assert "'time (s)' is uneven: a frame lasts from 1 to 5" in notes(table)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("2\n\nH 0 0 0\nH 1 1 1\n", "XYZ"),
        ("2\nAtoms. Timestep: 0\n1 0.5 0 0\n2 1 1 1\n", "XYZ"),
        ("2\nframe 0 of 9\nH 0 0 0\nH 1 1 1\n", "XYZ"),
        (b"CDF\x02\0\0\0\0", "classic netCDF"),
        (b"T\0\0\0CORD\0\0", "DCD"),
        (b"II*\0\x08\0\0\0", "TIFF"),
        ("0,1.5,2.5\n1,1.5,2.5\n", "no header"),
        ("frame,x,y\n0,1,1\n", "no track column"),
        ("bodyparts,a,a\ncoords,x,y\n0,1,1\n0,2,2\n", "both hold"),
        ("bodyparts,a,a\ncoords,x,y\n0,1,1\n1,2,2\n2,2,2\n2.5,2,2\n", "even grid"),
    ],
)
def test_no_flag_is_advised_where_none_would_work(read, content, message):
    with pytest.raises(mspd.MspdError, match=message) as caught:
        read(content)
    assert " --" not in str(caught.value)


def test_other_tools_stores_are_named(tmp_path):
    zarr.create_group(tmp_path / "a.zarr").create_group("tracks", attributes={"geff": {}})
    (tmp_path / "a.geff").mkdir()
    (tmp_path / "a.geff/.zgroup").write_text(json.dumps({"zarr_format": 2}))
    (tmp_path / "a.geff/.zattrs").write_text(json.dumps({"geff": {"geff_version": "1.0"}}))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"objects/obj_type_1/coords": X, "tracks/obj_type_1/map": X})
    np.save(tmp_path / "a.npy", np.zeros((4, 4, 2), "V2"))
    for name, message in {
        "zarr": "GEFF",
        "geff": "GEFF",
        "h5": "btrack",
        "npy": "bfloat16",
    }.items():
        with pytest.raises(mspd.MspdError, match=message):
            mspd.read_tracks(tmp_path / f"a.{name}")


def test_the_advice_to_choose_an_array_works_in_a_folder(tmp_path):
    records = pd.DataFrame({"frame": np.arange(FRAMES), "x": X[::12], "y": Y[::12]}).to_records()
    np.savez(tmp_path / "fish.npz", raw=records, smooth=records)
    with pytest.raises(mspd.MspdError, match="choose with --array"):
        mspd.read_tracks(tmp_path)
    assert_holds(mspd.read_tracks(tmp_path, array="raw"), FLAT[:, :1])


def test_a_column_that_is_only_checked_may_be_pickled(tmp_path):
    (tmp_path / "a.h5").write_bytes(gzip.decompress((LAYOUTS / "pandas.h5.gz").read_bytes()))
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        group = file["fixed"]
        block, columns = int(group.attrs["nblocks"]), [*group.pop("axis0")[:], b"video"]
        group.update({"axis0": np.array(columns), f"block{block}_items": np.array([b"video"])})
        group.create_dataset(f"block{block}_values", (1,), h5py.vlen_dtype("u1"))
        group.attrs["nblocks"] = block + 1
    assert mspd.read_tracks(tmp_path / "a.h5", array="fixed").track.nunique() == 3
