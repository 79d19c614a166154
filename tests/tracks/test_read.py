import gzip
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr

import mspd
from mspd import limits
from mspd.tracks import formats

FRAMES, CARRIERS = 6, 12
SOLID = np.random.default_rng(0).normal(1500, 900, (FRAMES, CARRIERS, 3)).round(4)
FLAT = SOLID[..., :2]
FRAME, TRACK = np.indices((FRAMES, CARRIERS)).reshape(2, -1)
X, Y, Z = SOLID.reshape(-1, 3).T


def csv(columns, **options):
    table = pd.DataFrame(columns).sample(frac=1, random_state=0)
    return table.to_csv(lineterminator="\n", **{"index": False} | options)


PLAIN = {"particle": TRACK, "frame": FRAME, "x": X, "y": Y}
CLEAN = csv(PLAIN)


def assert_holds(table, positions):
    assert table.frame.tolist() == list(range(FRAMES)) * CARRIERS
    values = table.drop(columns=["track", "frame"]).to_numpy()
    np.testing.assert_array_equal(values.reshape(CARRIERS, FRAMES, -1).swapaxes(0, 1), positions)


def trackmate(z=0.0):
    spots = {"ID": np.arange(len(X)), "TRACK_ID": TRACK, "QUALITY": 1.5, "POSITION_X": X}
    spots |= {"POSITION_Y": Y, "POSITION_Z": z, "POSITION_T": FRAME / 3, "FRAME": FRAME}
    header, rows = csv(spots).split("\n", 1)
    more = "Spot ID,Track ID,Quality,X,Y,Z,T,Frame\n" * 2 + ",,(quality),(µm),(µm),(µm),(sec),\n"
    return f"{header}\n{more}{rows}900,,1,5,5,0,0,0\n901,None,1,5,5,0,0,0\n"


def deeplabcut(likelihood=1.0, **levels):
    levels = {"scorer": ["net"], **levels, "coords": ["x", "y", "likelihood"]}
    values = np.dstack([FLAT, np.broadcast_to(likelihood, (FRAMES, CARRIERS))])
    columns = pd.MultiIndex.from_product(levels.values(), names=list(levels))
    return pd.DataFrame(values.reshape(FRAMES, -1), columns=columns).to_csv()


LAYOUTS = {
    "trackpy": csv({"y": Y, "x": X, "mass": 1, "frame": FRAME, "particle": TRACK}, index=True),
    "trackpy by frame": pd.DataFrame(PLAIN).set_index("frame", drop=False).to_csv(),
    "trackmate": trackmate(),
    "mosaic": csv({" ": 1, "Trajectory": TRACK + 1, "Frame": FRAME, "x": X, "y": Y, "z": 0}),
    "cellmia": csv({"ID of track": TRACK, "time index": FRAME, "cell row": Y, "cell col": X}),
    "deeplabcut": deeplabcut(bodyparts=list("zyxwvutsrqpo")),
    "deeplabcut animals": deeplabcut(individuals=list("cba"), bodyparts=list("wxyz")),
    "named tracks": csv(PLAIN | {"particle": [f"célula {i}" for i in TRACK]}),
    "seconds": csv({"id": TRACK, "Time (s)": (FRAME / 30).round(3), "X [µm]": X, "Y [µm]": Y}),
}
SAVINGS = {
    "as written": lambda s: s,
    "byte-order mark": lambda s: s.encode("utf-8-sig"),
    "utf-16 tabs": lambda s: s.replace(",", "\t").encode("utf-16"),
    "windows": lambda s: s.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda s: s.replace("\n", "\r"),
    "semicolons": lambda s: s.replace(",", ";"),
    "upper case": lambda s: s.replace("µ", "u").upper(),
    "blank rows": lambda s: s.replace("\n", "\n\n") + ",,,\n",
    "title": lambda s: 'Tracks of x and y by frame, "day 2\n\n' + s,
    "padded": lambda s: s.replace(",", " , "),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_reads_however_it_is_saved(read, layout, saving):
    assert_holds(read(SAVINGS[saving](LAYOUTS[layout])), FLAT)


@pytest.mark.parametrize("separator", ";\t")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_decimal_commas_are_refused_with_a_flag_that_works(read, layout, separator):
    content = LAYOUTS[layout].replace(",", separator).replace(".", ",")
    with pytest.raises(mspd.MspdError, match=r"row \d: .* pass --decimal ,$"):
        read(content)
    assert_holds(read(content, decimal=","), FLAT)


@pytest.mark.parametrize("decimal", ".,")
def test_a_thousands_separator_is_never_taken_for_a_decimal_mark(read, decimal):
    content = csv(PLAIN, float_format="{:,.4f}".format, sep=";")
    for each in (content, content.translate(str.maketrans(",.", ".,"))):
        with pytest.raises(mspd.MspdError, match="no thousands separator"):
            read(each, decimal=decimal)


def test_ids_that_differ_only_in_a_byte_that_is_not_utf_8_stay_apart(read):
    assert read("track,frame,x,y\né,0,1,1\nè,1,2,2\n".encode("cp1252")).track.nunique() == 2


@pytest.mark.parametrize("typed", ["Ant", "ANT", "ant."])
def test_an_id_typed_in_another_case_is_the_same_track(read, typed):
    names = np.array(["ant", *"bcdefghijkl"], object)[TRACK]
    names[0] = typed
    table = read(csv(PLAIN | {"particle": names}))
    assert_holds(table, FLAT)
    assert table.track[0] == "ant"
    assert f"{typed!r} read as 'ant'" in table.attrs["notes"][0]


def test_only_names_and_comments_are_skipped_under_the_header(read):
    head = "track,frame,x,y,density\n,,um,um,1/um2\n# day 2\n"
    assert read(head + "#1,0,1,2,9\nb,0,3,3,9\n").track.tolist() == ["#1", "b"]


def test_case_matters_if_two_such_ids_are_seen_together(read):
    content = "track,frame,x,y\na,0,1,1\nA,0,2,2\nb,0,3,3\nB,1,4,4\n"
    assert read(content).track.nunique() == 4


@pytest.mark.parametrize(
    "content",
    [
        csv(PLAIN, quoting=1),
        CLEAN.replace("\n", ",\n").replace(",\n", "\n", 1),
        csv(PLAIN | {"dish": 5}).replace(",5\n", ',5"\n', 1),
        csv(PLAIN | {"comment": "two\nlines, quoted"}),
        "# " + CLEAN.replace(",", "  "),
        CLEAN.replace("-", "−") + "# the end\n",
        CLEAN + "Total,180,1.5,2.5\n",
    ],
    ids=["quoted", "last comma", "inches", "break", "spaces", "minus", "total"],
)
@pytest.mark.parametrize("block", [100, 2**20])
def test_other_spellings_read_in_blocks_of_any_size(read, content, block, monkeypatch):
    monkeypatch.setattr(formats, "_BLOCK", block)
    assert_holds(read(content), FLAT)


def test_all_seventeen_digits_are_read(read):
    assert_holds(read(csv(PLAIN | {"x": X / 7, "y": Y / 7})), FLAT / 7)


def test_three_dimensions_in_any_order(read):
    assert_holds(read(csv({"TrackID": TRACK, "t": FRAME * 1.0, "z": Z, "y": Y, "x": X})), SOLID)
    assert_holds(read(trackmate(z=Z)), SOLID)


def test_the_mapping_and_what_was_left_out_are_reported(read):
    table = read(trackmate() + "902,3,1,,5,0,0,9\n")
    assert list(table.attrs["columns"].values()) == [
        "TRACK_ID",
        "FRAME",
        "POSITION_X",
        "POSITION_Y",
    ]
    assert table.attrs["notes"] == [
        "'POSITION_Z' is always 0, so the tracks are 2-D",
        "2 rows with no track id left out",
        "1 position with a missing coordinate left out",
    ]


def test_options_override_names(read):
    content = csv({"who": TRACK, "when": FRAME, "east": X, "north": Y, "x": 1, "z": Z})
    assert_holds(read(content, track="WHO", frame="when", axes=["east", "north"]), FLAT)
    assert read("track\tframe\tx\ty\n1\t0\t1,234\t5\n", decimal=",").x.tolist() == [1.234]


def test_ids_that_are_equal_only_as_numbers_stay_apart(read):
    assert read("track,frame,x,y\n1.1,0,0,0\n1.10,1,0,0\n").track.tolist() == ["1.1", "1.10"]


def test_skipped_times_stay_gaps(read):
    rows = "".join(f"1,{t},0,0\n" for t in (0.1, 0.2, 0.3, 0.6, 0.7))
    assert read("track,t,x,y\n" + rows).frame.tolist() == [0, 1, 2, 5, 6]


def test_unlikely_points_are_left_out_unless_asked_for(read):
    content = deeplabcut(np.where(np.arange(CARRIERS), 0.6, 0.59), bodyparts=list("abcdefghijkl"))
    table = read(content)
    assert set(table.track) == set("bcdefghijkl")
    assert "6 positions with a likelihood below 0.6 left out" in table.attrs["notes"][0]
    assert_holds(read(content, min_likelihood=0), FLAT)


HEAD = "Title\ntrack,frame,x,y\n\n1,0,0.5,0.5\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("\ufeff \n\n", "empty"),
        ("track,frame,x,y\n", "no rows"),
        ("1,0,0.5,0.5\n1,1,0.5,0.5\n", "no header"),
        (HEAD + "2,0,1,1\n1,0,2,2\n", "rows 4 and 6 both hold track 1 at frame 0"),
        (HEAD + "1,1,lost,1\n", "row 5: 'x' is 'lost', not a number"),
        ("track,frame,x,y\n1,0,lost,lost\n1,1,1,1\n", "row 2: 'x' is 'lost'"),
        (HEAD + "1,1,1,1e300\n", "row 5: 'y' is 1e.300"),
        (HEAD + "1,,1,1\n", "row 5: 'frame' is missing"),
        (HEAD + "1,1,0,5,0,5\n", "row 5 has 6 cell"),
        (HEAD + "1,1,0.", "row 5 has 3 cell"),
        (HEAD + "# a\n\n# a\n1,1,0.", "row 8 has 3 cell"),
        (HEAD + "# a\n\n# a\n1,,1,1\n", "row 8: 'frame' is missing"),
        (HEAD + '1,1,"0,0\n', "row 5 opens a quotation"),
        (HEAD + "1,1,0,0\n1,2,0,0\n1,3,0,0\n1,3.5,0,0\n", "row 8: 'frame' is 3.5"),
        ("track\tframe\tx\ty\n1\t0\t1,234\t5\n", "row 2: .* thousands separator; .* --decimal ,"),
        ("track;frame;x;y\n1;0;1,5;5\n1;1;1.5;5\n", "row 2: 'x' is '1,5'"),
        ("track,frame,x,y,video\n1,0,1,5\n", "row 2 has 4 cell.* header has 5"),
        (CLEAN.encode("utf-16-be"), "unmarked UTF-16; save it as UTF-8"),
        (CLEAN.encode("utf-16-le"), "unmarked UTF-16; save it as UTF-8"),
        (CLEAN.encode("utf-32"), "UTF-32"),
        ("frame,x,y\n0,1,1\n", "no track column .* link"),
        ("ID,QUALITY,POSITION_X,POSITION_Y,FRAME\n1,1,1,1,0\n", "no track column"),
        (
            "track,particle,frame,x,y\n1,2,0,1,1\n1,3,1,1,1\n",
            "either could be the track; choose with --track",
        ),
        ("track,frame,x,y\n,0,1,1\n", "no observed position"),
        (pickle.dumps([1]), "pickle"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-20], "damaged compressed file"),
        ('[{"x": 1}]', "JSON"),
        (bytes(range(256)), "not a text table"),
        (b"\x93NUMPY\x01\x00junk", "damaged"),
        (b"PK\x03\x04junk", "damaged"),
    ],
)
def test_a_broken_file_gets_one_line(read, content, message):
    with pytest.raises(mspd.MspdError, match=rf"^\S*tracks\.csv: .*{message}") as caught:
        read(content)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"track": "cell"}, "--track names 'cell'"),
        ({"axes": ["x", "x"]}, "named twice"),
        ({"axes": "xy"}, "2 or 3 column names"),
        ({"array": "a"}, "only to .npz"),
        ({"min_likelihood": 0.5}, "no likelihood or score"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(read, options, message):
    with pytest.raises(mspd.MspdError, match=message):
        read(CLEAN, **options)


def test_arrays(tmp_path):
    np.save(tmp_path / "a.npy", SOLID)
    np.savez_compressed(tmp_path / "b.npz", times=np.arange(FRAMES), walk=SOLID)
    zarr.save_array(tmp_path / "c.zarr", SOLID)
    named = xr.Dataset({"walk": (("particle", "time", "axis"), SOLID.swapaxes(0, 1))})
    for version in (2, 3):
        named.to_zarr(tmp_path / f"{version}.zarr", zarr_format=version, consolidated=False)
    for name in ("a.npy", "b.npz", "c.zarr", "2.zarr", "3.zarr"):
        assert_holds(mspd.read_tracks(tmp_path / name), SOLID)


def test_several_arrays_need_a_choice(tmp_path):
    np.savez(tmp_path / "a.npz", place=FLAT, speed=SOLID)
    with pytest.raises(mspd.MspdError, match="choose with --array"):
        mspd.read_tracks(tmp_path / "a.npz")
    assert_holds(mspd.read_tracks(tmp_path / "a.npz", array="place"), FLAT)


def test_objects_are_never_unpickled(tmp_path):
    class Touch:
        def __reduce__(self):
            return (tmp_path / "touched").touch, ()

    objects = np.full((2, 2, 2), Touch())
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", positions=objects)
    for name in ("a.npy", "a.npz"):
        with pytest.raises(mspd.MspdError, match="pickled"):
            mspd.read_tracks(tmp_path / name)
    assert not (tmp_path / "touched").exists()


def test_the_size_limit_holds_before_an_array_is_loaded(tmp_path, read, monkeypatch):
    shape = (10**6, 10**6, 2)
    zarr.create_array(tmp_path / "a.zarr", shape=shape, dtype="f4")
    with (tmp_path / "a.npy").open("wb") as stream:
        header = {"descr": "<f4", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(stream, header)
    for name in ("a.zarr", "a.npy"):
        with pytest.raises(mspd.MspdError, match="limit of 20,000,000"):
            mspd.read_tracks(tmp_path / name)
    monkeypatch.setattr(limits, "MAX_POSITIONS", 50)
    with pytest.raises(mspd.MspdError, match="limit of 50"):
        read(CLEAN)
