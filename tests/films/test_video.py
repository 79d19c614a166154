import signal
import subprocess
import sys

import av
import numpy as np
import pytest
from PIL import Image, ImageSequence

from mspd.films import video

COLOURS = [(200, 40, 40), (30, 180, 90), (20, 40, 220)]


def plain(count):
    return (Image.new("RGB", (48, 32), COLOURS[i % 3]) for i in range(count))


def test_both_formats_keep_the_colours_and_play_at_the_rate_asked_for(tmp_path):
    video.write(plain(30), [tmp_path / "a.GIF", tmp_path / "a.mp4"], 30)
    with Image.open(tmp_path / "a.GIF") as gif:
        assert gif.info["loop"] == 0
        shown = [(f.convert("RGB"), f.info["duration"]) for f in ImageSequence.Iterator(gif)]
    assert sum(duration for _, duration in shown) == pytest.approx(1000, abs=10)
    with av.open(tmp_path / "a.mp4") as mp4:
        stream = mp4.streams.video[0]
        assert (stream.name, stream.pix_fmt, stream.average_rate) == ("h264", "yuv420p", 30)
    for frames in ([frame for frame, _ in shown], video.read((tmp_path / "a.mp4").read_bytes())):
        np.testing.assert_allclose(np.array(list(frames), int), np.array(list(plain(30))), atol=5)


def test_a_film_that_fails_leaves_the_old_file(tmp_path):
    def interrupted():
        yield from plain(3)
        raise KeyboardInterrupt

    (tmp_path / "a.mp4").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        video.write(interrupted(), [tmp_path / "a.mp4"], 30)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_killed_film_leaves_nothing_beside_its_path(tmp_path, tmp_path_factory, monkeypatch):
    program = """
import os, pathlib
from PIL import Image
from mspd.films import video
def frames():
    yield from 100 * [Image.new("RGB", (48, 32))]
    os.kill(os.getpid(), 9)
video.write(frames(), [pathlib.Path("a.mp4"), pathlib.Path("a.gif")], 30)
"""
    (tmp_path / "a.mp4").write_text("old")
    monkeypatch.setenv("TMPDIR", str(tmp_path_factory.mktemp("temporary")))
    run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path)
    assert run.returncode == -signal.SIGKILL
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_job_that_films_does_not_depend_on_its_temporary_files(tmp_path):
    program = """
import pathlib
from PIL import Image
from mspd.films import video
from mspd.store import files_read
files_read.watch(["mspd"], ignored=[])
frames = 3 * [Image.new("RGB", (48, 32))]
video.write(frames, [pathlib.Path("a.mp4"), pathlib.Path("a.gif")], 30)
video.encoded(frames, 30)
assert not (changed := files_read.first_changed(files_read.read)), changed
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)


def test_an_mp4_has_its_index_first_and_states_its_colours(tmp_path):
    video.write(plain(30), [tmp_path / "a.mp4"], 30)
    content = (tmp_path / "a.mp4").read_bytes()
    assert content.index(b"moov") < content.index(b"mdat")
    with av.open(tmp_path / "a.mp4") as mp4:
        stream = mp4.streams.video[0]
        assert (stream.frames, mp4.duration, stream.codec_context.colorspace) == (30, 10**6, 1)


def test_a_film_shrinks_to_fit_and_keeps_every_frame():
    noise = np.random.default_rng(0).integers(0, 256, (40, 96, 96, 3), np.uint8)
    mp4 = video.encoded(map(Image.fromarray, noise), 24)
    assert video.shrunk(mp4, len(mp4)) == mp4
    small = video.shrunk(mp4, 6000)
    assert len(small) <= 6000 < len(mp4) / 10
    assert len(list(video.read(small))) == 40
