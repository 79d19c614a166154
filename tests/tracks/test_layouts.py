"""One recording in the layouts of common tools: each must give the steps of its plain twin."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mspd
from mspd.tracks.read import load_groups
from tests.tracks.recording import LAYOUTS, grid, notes

# Each file's twin, and what a note must say was left out or converted.
TWINS = {
    "simba_zeros.csv": ("clean_lost", "20 positions with a likelihood below 0.6 left out"),
    "lost_minus_one.csv": ("clean_lost", "20 positions at exactly -1,-1 left out"),
    "lost_inf.csv": ("clean_lost", "20 positions with inf"),
    "starts_at_origin.csv": ("clean", None),
    "unassigned_id.csv": ("clean", "48 rows with the track id -1"),
    "mot.txt": ("clean", "centres of the boxes"),
    "carrier_first.npy": ("clean", "order of axes"),
    "idtrackerai.csv": ("clean_lost", "20 positions"),
    "animalta.csv": ("clean_lost", "20 positions"),
    "anipose.csv": ("clean_3d", "20 positions"),
    "trex": ("clean_lost", "20 rows"),
    "mesa.csv": ("clean", None),
    "netlogo.csv": ("clean", None),
    "lammps.lammpstrj": ("clean", "periodic box of 60 × 36"),
    "milliseconds.csv": ("clean", "a frame is 33.33"),
    "last_time_off_grid.csv": ("clean", "12 positions off the even grid"),
    "sleap.csv": ("clean_lost", None),
    "cellprofiler.csv": ("clean", "2-D"),
    "mtrackj.csv": ("clean_lost", "a frame is 2.5"),
    "imaris.csv": ("clean", "2-D"),
    "juelich.txt": ("clean", "'Z' never changes within a track"),
    "sleap.analysis.h5": ("clean_lost", "20 positions"),
    "deeplabcut.h5": ("clean_lost", "20 positions"),
    "trackmate_tracks.xml": ("clean_lost", "2-D"),
    "trackmate_model.xml": ("clean_short", "40 spots of 1 track"),
    "table.xlsx": ("clean", None),
    "table.parquet": ("clean", None),
    "table.csv.gz": ("clean", None),
}


def steps_of(twin):
    """(time, carrier, dimension) steps, read by pandas alone."""
    table = pd.read_csv(LAYOUTS / f"{twin}.csv").rename(columns={"particle": "track"})
    return np.diff(grid(table.sort_values(["track", "frame"])), axis=0)


@pytest.mark.parametrize("name", TWINS)
def test_a_layout_gives_the_steps_of_its_twin(name):
    twin, note = TWINS[name]
    table = mspd.read_tracks(LAYOUTS / name)
    np.testing.assert_allclose(np.diff(grid(table), axis=0), steps_of(twin), atol=1e-9)
    assert note in notes(table) if note else not notes(table)


def test_movebank_gives_metres():
    steps = np.diff(grid(mspd.read_tracks(LAYOUTS / "movebank.csv")), axis=0)
    np.testing.assert_allclose(steps, steps_of("clean_metres"), rtol=0.005, atol=0.05)


def test_a_table_with_no_header_needs_the_numbers_of_its_columns():
    path = LAYOUTS / "headerless.csv"
    with pytest.raises(mspd.MspdError, match=r"no header.*--frame 1 --track 2 --axes 3,4"):
        mspd.read_tracks(path)
    table = mspd.read_tracks(path, frame="1", track="2", axes=["3", "4"])
    np.testing.assert_array_equal(np.diff(grid(table), axis=0), steps_of("clean"))


def test_two_conditions_are_named_and_can_be_split():
    path = LAYOUTS / "two_conditions.csv"
    with pytest.raises(mspd.MspdError, match=r"'condition' tells .* --by condition"):
        mspd.read_tracks(path)
    groups = load_groups(path, "condition")
    assert list(groups) == ["control", "treated"]
    for tracks, twin in zip(groups.values(), ("clean", "clean_treated"), strict=True):
        positions = tracks.positions.reshape(12, 64, 2).swapaxes(0, 1)
        np.testing.assert_array_equal(np.diff(positions, axis=0), steps_of(twin))


def test_a_plain_table_is_read_without_the_slow_imports():
    script = (
        "import sys; from mspd.tracks.read import load; load(sys.argv[1]); "
        "print(*{'xarray', 'h5py', 'zarr', 'pyproj'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, str(LAYOUTS / "lost_minus_one.csv")]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "\n"
