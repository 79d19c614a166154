"""Seeded damage to each format that is parsed here. A file is read soundly, or refused in a line.

`MSPD_FUZZ_ROUNDS` sets the number of damaged copies of each file.
"""

import os
import random
import re

import numpy as np
import pytest

from mspd import MspdError
from mspd.tracks.read import load
from tests.tracks.recording import LAYOUTS, MISREADS

ROUNDS = int(os.environ.get("MSPD_FUZZ_ROUNDS", "25"))
TABLES = sorted(path.name for path in LAYOUTS.glob("*.[ct][sx][vt]") if "clean_" not in path.name)
TOKENS = [
    *(b"", b" ", b"\n", b"\r", b"\t", b",", b";", b'"', b"#", b"(", b"<", b"&", b"\0", b"\xff"),
    *(b"0", b"-1", b"0.5", b"1e308", b"1e-320", b"9" * 30, b"nan", b"inf", b"-inf", b"NA", b"True"),
    *(b"x", b"frame", b"coords", b"ITEM:", b"2020-13-45", b"0:00:01", "²٣".encode()),
]

pytestmark = pytest.mark.filterwarnings("error")


def damaged(content, seed, edits=3):
    """A few edits, half of them near the start: to tokens, to whole lines, or a cut."""
    draw = random.Random(seed)
    for _ in range(draw.randint(1, edits)):
        kind = draw.random()
        parts = re.split(rb"([\w.+-]+)" if kind < 0.7 else rb"(?<=\n)", content)
        i, j = (draw.randrange(min(len(parts), draw.choice([40, 10**6]))) for _ in "ij")
        if kind < 0.6:
            parts[i] = draw.choice(TOKENS)
        elif kind < 0.85:
            parts[i] = parts[j]
        elif kind < 0.93:
            del parts[i]
        else:
            parts[i:] = [parts[i][: draw.randint(0, 9)]]
        content = b"".join(parts)
    return content


def outcome(path):
    """The tracks, checked, or None if the file is refused as it should be."""
    try:
        tracks = load(path)
    except MspdError as error:
        message = str(error)
    else:
        order = np.diff(tracks.carrier), np.diff(tracks.frame)
        assert ((order[0] == 1) | ((order[0] == 0) & (order[1] > 0))).all()
        assert tracks.carrier[-1] + 1 == len(set(tracks.names)) == len(tracks.names)
        assert np.isfinite(tracks.positions).all()
        assert tracks.positions.shape in ((len(tracks.frame), 2), (len(tracks.frame), 3))
        return tracks
    assert len(message.splitlines()) == 1
    # That is how an exception of any other kind would be reported.
    assert not re.search("damaged (text table|LAMMPS dump)", message), message
    return None


def sample(name):
    """A short file in a layout."""
    lines = (LAYOUTS / name).read_bytes().splitlines(keepends=True)
    if name == "trackmate_model.xml":
        return b"".join(lines)
    if name == "trackmate_tracks.xml":
        return b"".join([*lines[:30], b"</particle></Tracks>"])
    return b"".join(lines[: 14 if len(lines) < 100 else 21 * 9 if "lammps" in name else 120])


@pytest.mark.parametrize(
    "name", [*TABLES, "lammps.lammpstrj", "trackmate_model.xml", "trackmate_tracks.xml"]
)
def test_damaged_text(tmp_path, name):
    content = sample(name)
    for seed in range(ROUNDS):
        (tmp_path / "a").write_bytes(damaged(content, f"{name} {seed}"))
        outcome(tmp_path / "a")


@pytest.mark.parametrize(
    "name", ["cellprofiler_split.csv", "lammps_even_time.dump", "mot15_gt.txt", "two_videos.csv"]
)
def test_damaged_links_times_and_marks(tmp_path, name):
    content = (MISREADS / name).read_bytes()
    for seed in range(ROUNDS):
        (tmp_path / "a").write_bytes(damaged(content, f"{name} {seed}"))
        outcome(tmp_path / "a")


@pytest.mark.parametrize("name", ["table.csv.gz", "carrier_first.npy"])
def test_damaged_bytes(tmp_path, name):
    for seed in range(ROUNDS):
        draw, content = random.Random(seed), bytearray((LAYOUTS / name).read_bytes())
        content[draw.randrange(128)] = draw.randrange(256)
        (tmp_path / "a").write_bytes(content[: draw.choice([None, 200])])
        outcome(tmp_path / "a")
