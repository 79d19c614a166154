"""The other columns and spellings that the same tools write."""

import numpy as np
import pandas as pd
import pytest

import mspd
from mspd.tracks.memory import from_memory
from tests.tracks.recording import (
    CARRIERS,
    FLAT,
    FRAME,
    FRAMES,
    HOLED,
    PLAIN,
    SOLID,
    TRACK,
    X,
    Y,
    Z,
    assert_holds,
    csv,
    grid,
    notes,
)

SPOT = np.arange(len(X))
STEP = np.arange(FRAMES)


def long(names, *columns, **options):
    return csv(dict(zip(names.split("|"), columns, strict=True)), **options)


def wide(spelling, positions=FLAT, **others):
    columns = {
        spelling.format(i=i, axis=axis, AXIS=axis.upper()): positions[:, i, k]
        for i in range(CARRIERS)
        for k, axis in enumerate("xyz"[: positions.shape[2]])
    }
    return others | columns


def pairs(spelling):
    return [spelling.format(*point) for point in zip(X, Y, Z, strict=True)]


def mot(*rest, sep=","):
    columns = dict(enumerate([FRAME + 1, TRACK + 1, X - 2, Y - 4, 4.0, 8.0, *rest]))
    return csv(columns, header=False, sep=sep)


def sleap(**others):
    nodes = FLAT.reshape(FRAMES * 4, 3, 2)
    columns = {"track": [f"track_{i}" for i in (1, 2, 9, 10)] * FRAMES}
    columns |= {"frame_idx": STEP.repeat(4), "instance.score": 0.9}
    for k, node in enumerate(["t", "a b", "m.1"]):
        columns |= {f"{node}.x": nodes[:, k, 0], f"{node}.y": nodes[:, k, 1], f"{node}.score": 0.9}
    return csv(columns | others)


BODY = ["tail", "head", "wing"] * (4 * FRAMES)
PEDESTRIANS = long("a|b|c|d|e", TRACK + 1, FRAME, X, Y, 150.0 + TRACK, header=False, sep="\t")
TABLES = {
    "idtracker.ai with no frame rate": csv(wide("{axis}{i}")),
    "idtracker.ai at one frame in two seconds": csv(wide("{axis}{i}", time=2.0 * STEP)),
    "idtracker.ai, tidy": long(
        "frame|time|individual|x|y|probability", FRAME, FRAME / 30, TRACK, X, Y, 1.0
    ),
    "idTracker": csv(wide("{AXIS}{i}", ProbId1=0.9), sep="\t"),
    "AnimalTA in arenas": csv(wide("{AXIS}_Arena{i}_0", Frame=STEP, Time=STEP / 25), sep=";"),
    "SimBA, flat": csv(wide("Nose_{i}_{axis}", Movement_mouse_1=STEP), index=True),
    "wide with units": csv(wide("fish {i} {axis} (px)", frame=STEP)),
    "wide by letter": csv(
        {k.replace("0", "A").replace("3", "D"): v for k, v in wide("{i}_{axis}").items()}
        | {"B_x": np.nan, "B_y": np.nan}
    ),
    "wide in camel case": csv(wide("bird{i}{AXIS}", frame=STEP)),
    "wide with velocities": csv(wide("p{i}_{axis}", t=STEP) | wide("p{i}_vel_{axis}", -FLAT)),
    "SLEAP with several nodes": sleap(),
    "tidy poses": long("frame|individual|keypoint|x|y", FRAME, TRACK // 3, BODY, X, Y),
    "Mesa with NumPy 2": long(
        "Step|AgentID|Position", FRAME, TRACK, pairs("(np.float64({}), np.float64({}))")
    ),
    "Mesa with arrays": long("Step|AgentID|wealth|pos", FRAME, TRACK, 1, pairs("[{}  {} ]")),
    "Mesa's batch run": long("RunId|Step|unique_id|x|y", 0, FRAME, TRACK, X, Y),
    "GIS points": long("id|t|geometry", TRACK, FRAME, pairs("POINT ({} {})")),
    "NetLogo": long("[step]|who|breed|xcor|ycor|heading", FRAME, TRACK, "ant", X, Y, 90),
    "CellProfiler with prefixes": long(
        "ImageNumber|ObjectNumber|Metadata_Frame|Metadata_Well|Cell_AreaShape_Center_X"
        "|Cell_AreaShape_Center_Y|Cell_TrackObjects_Label|Cell_TrackObjects_TrajectoryX",
        *(FRAME + 1, SPOT % 5, 0, "A1", X, Y, TRACK + 1, 0.5),
    ),
    "CellProfiler under its objects' names": "Image,Nuclei,Nuclei,Nuclei\n"
    + long(
        "ImageNumber|Location_Center_X|Location_Center_Y|TrackObjects_Label_15", FRAME, X, Y, TRACK
    ),
    "MTrackJ in whole seconds": long(
        "Nr|CID|TID|PID|x [µm]|y [µm]|z [µm]|t [sec]", SPOT, 1, TRACK, SPOT, X, Y, 0, 5 * FRAME
    ),
    "Imaris 9": " \nPosition\n ==== \n"
    + long(
        "Position X|Position Y|Position Z|Unit|Category|Collection|Birth [s]|Time|TrackID|ID|",
        *(X, Y, 1, "um", "Spot", "Position", 3.5, FRAME + 1, 10**9 + TRACK, SPOT, ""),
    ),
    "PeTrack": "# framerate: 25 fps\n# z: can be 3d position or height of person\n"
    "# id frame x/cm y/cm z/cm\n" + PEDESTRIANS,
    "PeTrack in spaces": "# id frame x/m y/m z/m\n" + PEDESTRIANS.replace("\t", " "),
    "JuPedSim": "#description: jpscore\n#framerate: 8.00\n#ID: the agent ID\n#FR: the frame\n"
    "#X,Y,Z: the agents coordinates (in metres)\n\n#ID\tFR\tX\tY\tZ\n" + PEDESTRIANS,
    "Jülich with no names": "# framerate: 16\n" + PEDESTRIANS,
    "MOT's ground truth": mot(1, 1, 0.75) + "1,99,5,5,4,8,0,7,1\n",
    "MOT with world coordinates": mot(1, X, Y, 0),
    "MOT in spaces": mot(0.9, -1, -1, -1, sep=" "),
    "MOT from a spreadsheet": "Day 2;;;;;;;;;\n;;;;;;;;;\n" + mot(0.9, -1, -1, -1, sep=";"),
    "numbers above the header": "512,512,30\n" + csv(PLAIN),
    "an id beside a category": long(
        "frame|id|category|position_x|position_y", FRAME, TRACK, "a", X, Y
    ),
    "wide in any order": csv(dict(sorted(wide("{axis}{i}").items()))),
    "MOT with a header": "frame,id,bb_left,bb_top,bb_width,bb_height,conf,x,y,z\n"
    + mot(1, -1, -1, -1),
    "DeepLabCut in merged cells": "bodyparts"
    + "".join(f",part {i}," for i in range(CARRIERS))
    + "\ncoords"
    + ",x,y" * CARRIERS
    + "\n"
    + csv(wide("{axis}{i}"), header=False, index=True),
    "DeepLabCut's levels in one name": csv(wide("('net', 'part {i}', '{axis}')")),
    "mostly numbers for names": csv(PLAIN | dict.fromkeys(range(400, 410), 0.5)),
    "BoxMOT": mot(0.87, 0, -1),
    "boxes with names": long("frame|id|left|top|width|height", FRAME, TRACK, X - 1, Y - 3, 2, 6),
    "boxes by corners": long(
        "frame|track_id|x1|y1|x2|y2", FRAME, TRACK, X - 1, Y - 3, X + 1, Y + 3
    ),
    "one point and its speed": long(
        "frame|id|com_x|com_y|velocity_x|velocity_y", FRAME, TRACK, X, Y, 1, 2
    ),
    "numpy.savetxt": "# " + csv({k: v * 1.0 for k, v in PLAIN.items()}, float_format="%.18e"),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_needs_no_flags(read, name):
    assert_holds(read(TABLES[name]), FLAT)


def test_three_dimensions(read):
    assert_holds(read(csv(wide("joint{i}_{axis}", SOLID, fnum=STEP, center_0=0))), SOLID)
    assert_holds(read(long("Step|AgentID|pos", FRAME, TRACK, pairs("({}, {}, {})"))), SOLID)


def test_a_row_of_lost_points_is_still_a_frame(read):
    positions = HOLED.copy()
    positions[7] = np.nan
    for lost in ("nan", ""):
        assert_holds(read(csv(wide("{axis}{i}", positions), na_rep=lost)), positions)


def test_a_point_that_lacks_a_coordinate_is_named(read):
    table = read(csv(wide("{axis}{i}", frame=STEP) | {"x12": 1.0}))
    assert notes(table) == "not read as positions: 'x12'"


def test_the_nodes_of_a_lone_untracked_animal_are_carriers(read):
    table = read(sleap(track="", frame_idx=np.arange(4 * FRAMES)))
    assert table.track.cat.categories.tolist() == ["t", "a b", "m.1"]


def test_pose_points_are_left_out_at_their_tracker_s_cutoff(read):
    others = FLAT[:, np.arange(12) % 3 != 1]
    table = read(sleap(**{"a b.score": 0.19}))
    assert_holds(table, others)
    assert "160 positions with a likelihood below 0.2 left out" in notes(table)
    assert_holds(read(sleap(**{"a b.score": 0.21})), FLAT)
    assert_holds(read(sleap(**{"a b.score": 0.19}), min_likelihood=0), FLAT)
    tidy = PLAIN | {"track": TRACK // 3, "keypoint": TRACK % 3}
    assert_holds(read(csv(tidy | {"confidence": np.where(TRACK % 3 == 1, 0.59, 0.6)})), others)
    assert_holds(read(csv(PLAIN | {"confidence": 0.1})), FLAT)  # no pose points


def test_any_score_serves_as_a_likelihood(read):
    assert_holds(
        read(sleap(**{"a b.score": 0.1}), min_likelihood=0.5), FLAT[:, np.arange(12) % 3 != 1]
    )
    table = read(csv(PLAIN | {"confidence": TRACK / 10}), min_likelihood=0.5)
    assert_holds(table, FLAT[:, 5:])


@pytest.mark.parametrize(
    "content",
    [
        csv(PLAIN, header=False),
        "Run 3\n\n" + csv(PLAIN, header=False, sep=" "),
        csv(PLAIN | {"track": [f"ant{i}" for i in TRACK]}, header=False),
        csv(PLAIN, header=list("abcd")),
    ],
    ids=["bare", "title", "text ids", "names"],
)
def test_columns_by_number(read, content):
    assert_holds(read(content, frame="1", track="2", axes=["3", "4"]), FLAT)


def test_numbers_that_are_the_names_of_columns_stay_names(read):
    content = csv(PLAIN, header=list("0123"))
    assert_holds(read(content, frame="0", track="1", axes=["2", "3"]), FLAT)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            long("a|" + "b" * 60 + "|c|y", 1, 2, 3, Y),
            "no track column, no frame column and no x column among 'a', 'b{60}', 'c', 'y'; "
            "name them with --track, --frame and --axes",
        ),
        (csv({f"c{i}": X for i in range(30)}), "'c28', 'c29'; name them"),
        (long("frame|id|raw_x|raw_y|fit_x|fit_y", FRAME, TRACK, X, Y, X, Y), "choose with --axes"),
        (csv(wide("{axis}{i}", moment=2 * STEP)), "no frame column"),
        (long("Step|AgentID|pos", FRAME, TRACK, "(1, b)"), "row 2: 'pos' is 'b', not a number"),
        (csv(dict(enumerate([X] * 10)), header=False), "no header"),
        (
            long("Position X|Position Y|Unit|Collection|Time|ID", X, Y, "um", "P", FRAME, SPOT),
            "no track column .* link",
        ),
    ],
    ids=["all missing", "all listed", "rivals", "unknown time", "cell", "not MOT", "Imaris spots"],
)
def test_what_is_unclear_is_refused(read, content, message):
    with pytest.raises(mspd.MspdError, match=message):
        read(content)


def test_every_wrong_name_is_reported_at_once(read):
    with pytest.raises(mspd.MspdError, match="--track names 'cell' and --axes names 'north'"):
        read(csv(PLAIN), track="cell", axes=["x", "north"])


def test_a_z_that_never_moves_is_kept_if_asked_for(read):
    content = csv(PLAIN | {"z": TRACK})
    assert "never changes" in notes(read(content))
    table = read(content, axes=["x", "y", "z"])
    assert grid(table).shape[2] == from_memory(table).positions.shape[1] == 3


def test_a_dataframe_may_have_any_of_the_layouts():
    levels = [["net"], list("abcdefghijkl"), ["x", "y"]]
    columns = pd.MultiIndex.from_product(levels, names=["scorer", "bodyparts", "coords"])
    mesa = pd.DataFrame({"Step": FRAME, "AgentID": TRACK, "pos": list(FLAT.reshape(-1, 2))})
    dated = pd.DataFrame(PLAIN | {"frame": pd.to_datetime(FRAME, unit="h", utc=True)})
    for table in (
        pd.DataFrame(FLAT.reshape(FRAMES, -1), columns=columns),
        mesa.set_index(["Step", "AgentID"]),
        dated.rename(columns={"frame": "time"}),
        pd.DataFrame(PLAIN).convert_dtypes(),
    ):
        tracks = from_memory(table)
        np.testing.assert_array_equal(tracks.positions, FLAT.swapaxes(0, 1).reshape(-1, 2))
        np.testing.assert_array_equal(tracks.frame, np.tile(STEP, CARRIERS))
