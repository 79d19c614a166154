"""Times and dates become the frames that they were made from, and degrees become metres."""

import numpy as np
import pandas as pd
import pytest

import mspd
from mspd.tracks.clock import to_frames
from mspd.tracks.read import load
from tests.tracks.recording import FLAT, FRAME, TRACK, X, Y, assert_holds, csv, grid, notes

START = pd.Timestamp("2020-05-12 09:00")
HOURS = START + pd.to_timedelta(FRAME, "h")


def timed(name, time):
    return csv({name: time, "id": TRACK, "x": X, "y": Y})


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("time (ms)", 40 * FRAME),
        ("time_ms", np.floor(FRAME * 1000 / 29.97)),
        ("t", np.rint(FRAME * 1000 / 60)),
        ("Time [min]", 5 * FRAME),
        ("timestamp", 1_700_000_000_000 + np.rint(FRAME * 1000 / 30).astype(int)),
        ("timestamp", 1_700_000_000 + FRAME / 8),
        ("timestamp", 1_700_000_000 * 10**9 + 40_000_000 * FRAME),
        ("time", (FRAME / 30).round(2)),
        ("time", (FRAME / 60).round(2)),
        ("time", [f"0:{59 + f // 10 // 60}:{f / 10:04.1f}" for f in FRAME]),
        ("timestamp", HOURS.strftime("%Y-%m-%dT%H:%M:%SZ")),
        ("timestamp", HOURS.strftime("%d.%m.%Y %H:%M")),
        ("timestamp", HOURS.strftime("%m/%d/%Y %I:%M:%S %p")),
        ("timestamp", HOURS.strftime("%d %b %Y %H:%M:%S")),
        ("datetime", HOURS.strftime("%Y/%m/%d %H:%M:%S")),
        ("date", (START + pd.to_timedelta(FRAME, "D")).strftime("%Y-%m-%d")),
    ],
    ids=lambda value: value if isinstance(value, str) else str(value[-1]),
)
def test_times_become_frames(read, name, time):
    assert_holds(read(timed(name, time)), FLAT)


@pytest.mark.parametrize("form", ["%d/%m/%y", "%m/%d/%y %H:%M", "%d-%b-%y"])
@pytest.mark.parametrize("start", ["1999-12-10", "1996-02-10", "2020-02-10"])
def test_a_year_of_two_digits_is_in_its_own_century(read, form, start):
    table = read(timed("date", (pd.Timestamp(start) + pd.to_timedelta(FRAME, "D")).strftime(form)))
    assert_holds(table, FLAT)
    assert f"frame 0 is at {start}" in notes(table)


def test_a_year_of_two_digits_that_comes_first_is_not_taken_for_the_day(read):
    with pytest.raises(mspd.MspdError, match="day or the year first"):
        read(timed("time", (HOURS + pd.Timedelta(days=2)).strftime("%y-%m-%d %H:%M")))


def test_a_date_and_a_time_of_day_in_two_columns(read):
    columns = {"date": HOURS.strftime("%Y-%m-%d"), "time": HOURS.strftime("%H:%M:%S")}
    assert_holds(read(csv(columns | {"id": TRACK, "x": X, "y": Y})), FLAT)


@pytest.mark.parametrize("name", ["frame", "step", "t"])
def test_whole_numbers_with_no_unit_stay_frame_numbers(read, name):
    assert set(read(timed(name, 10 * FRAME + 3)).frame) == set(10 * FRAME + 3)


@pytest.mark.parametrize("extra", [0.25, 0.4, 0.6, 0.75])
def test_a_last_time_between_two_frames_is_left_out(read, extra):
    frame = np.minimum(FRAME, 38 + extra)
    assert_holds(read(timed("t", frame / 2)), FLAT[:-1])
    assert set(read(timed("step", np.rint(100 * frame))).frame) == set(100 * np.arange(39))


def test_each_track_may_end_between_two_frames(read):
    time = np.minimum(FRAME, 38.3 + TRACK / 30) / 2
    assert_holds(read(timed("t", time)), FLAT[:-1])


@pytest.mark.parametrize("seed", range(30))
def test_rounded_times_with_gaps_give_their_frames(seed):
    random = np.random.default_rng(seed)
    rate = random.choice([7.5, 23.976, 24.9, 29.97, 30, 59.94, 120])
    carrier, frame = np.nonzero(random.random((5, 2000)) < random.uniform(0.6, 1))
    quantum = 0.001 if rate > 30 or seed % 2 else 0.01
    time = np.rint((frame / rate + 3) / quantum) * quantum
    frames = to_frames(carrier, time, "unknown")
    np.testing.assert_array_equal(frames.numbers, frame - frame.min())
    assert frames.off_grid is None or not frames.off_grid.any()


@pytest.mark.parametrize("seed", range(30))
def test_late_fixes_with_gaps_and_strays_give_their_frames(seed):
    random = np.random.default_rng(seed)
    hour = np.arange(3000)
    alive = abs(hour - random.uniform(0, 3000, (8, 1))) < random.uniform(100, 1000, (8, 1))
    carrier, frame = np.nonzero(alive & (random.random(alive.shape) < 0.8))
    stray = random.random(len(frame)) < 0.03
    late = random.integers(0, 90, len(frame)) + 60 * random.integers(0, 5, 8)[carrier]
    time = 1.6e9 + 3600 * frame + late + stray * random.integers(1200, 2400, len(frame))
    frames = to_frames(carrier, time, "dates")
    np.testing.assert_array_equal(frames.off_grid, stray)
    np.testing.assert_array_equal(frames.numbers[~stray], frame[~stray] - frame[~stray].min())


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (np.random.default_rng(0).exponential(size=40).cumsum()[FRAME], "even grid"),
        (np.where(FRAME == 20, 20.5, FRAME) / 2, "row 242: 'time' is 10.25"),
        ((HOURS - pd.Timedelta(days=9)).strftime("%d/%m/%Y %H:%M"), "row 2: .* day or the month"),
        (np.where(FRAME == 1, "soon", HOURS.astype(str)), "row 14: 'time' is 'soon'"),
    ],
    ids=["random", "stray", "day or month", "text"],
)
def test_unclear_times_are_refused(read, time, message):
    with pytest.raises(mspd.MspdError, match=message):
        read(timed("time", time))


@pytest.mark.parametrize(
    ("latitude", "east", "north"),
    [(0, 111_320, 110_574), (45, 78_847, 111_132), (75, 28_902, 111_618)],
)
def test_a_degree_has_its_published_length_even_over_the_date_line(read, latitude, east, north):
    places = [(179.5, latitude), (-179.5, latitude), (3, latitude - 0.5), (3, latitude + 0.5)]
    rows = "".join(f"{k // 2},{k % 2},{lon},{lat}\n" for k, (lon, lat) in enumerate(places))
    steps = np.diff(grid(read("id,frame,lon,lat\n" + rows)), axis=0)[0]
    # The shortest way along a parallel is up to 1.4 m less than the parallel itself.
    np.testing.assert_allclose(steps, [[east, 0], [0, north]], atol=1.5)


def test_movebank_with_other_sensors_and_outliers(read):
    fixes = {"timestamp": HOURS, "location_long": X / 1e3, "location_lat": 60 + Y / 1e3}
    fixes = pd.DataFrame(fixes | {"individual_local_identifier": TRACK, "visible": "true"})
    outliers = fixes[:3].assign(visible="false", location_lat=10)
    others = fixes[:50].assign(location_long=np.nan, location_lat=np.nan)
    others["timestamp"] += pd.Timedelta(minutes=7)
    table = read(csv(pd.concat([fixes, outliers, others, fixes[7:9]])))
    assert "3 rows marked in 'visible' left out" in notes(table)
    steps = np.diff(grid(table), axis=0)
    np.testing.assert_allclose(steps, np.diff(FLAT, axis=0) * [55.38, 111.42], rtol=0.006)
    named = read(csv(fixes), axes=["location_lat", "location_long"])
    np.testing.assert_array_equal(grid(named), grid(table))
    with pytest.raises(mspd.MspdError, match=r"row 2: .* not degrees"):
        read(csv(fixes.assign(location_lat=Y)))


@pytest.mark.parametrize("scale", [1, 70_001, 2**33, -1, 0.5])
def test_shuffled_rows_are_sorted_as_pandas_sorts_them(scale, tmp_path):
    random = np.random.default_rng(0)
    track, step = np.divmod(random.permutation(5 * 40), 40)
    x, y = random.normal(size=(2, len(step)))
    table = pd.DataFrame({"particle": track, "t": step * scale, "x": x, "y": y})
    table.to_csv(tmp_path / "rows.csv", index=False)
    found = mspd.read_tracks(tmp_path / "rows.csv")
    np.testing.assert_allclose(found["x"], table.sort_values(["particle", "t"])["x"])


@pytest.mark.parametrize(
    ("name", "time", "interval"),
    [
        ("frame", 10 * FRAME, None),
        ("time (s)", FRAME, 1),
        ("time (s)", 20 * FRAME, 20),
        ("t", (FRAME / 60).round(2), 1 / 60),
        ("t", np.minimum(FRAME, 38.4) / 2, 0.5),
        ("timestamp", HOURS, 3600),
    ],
    ids=range(6),
)
def test_the_interval_between_frames_is_kept(tmp_path, name, time, interval):
    (tmp_path / "a").write_text(timed(name, time))
    expected = None if interval is None else pytest.approx(interval, rel=0.01)
    assert load(tmp_path / "a").interval == expected
