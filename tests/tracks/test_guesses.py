"""Placeholders and swapped axes are found, and real data that resemble them are left alone."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mspd
from mspd.tracks.memory import from_memory
from tests.tracks.recording import (
    FLAT,
    HOLED,
    LOST,
    PLAIN,
    SOLID,
    TRACK,
    assert_holds,
    csv,
    notes,
    rows_of,
)


@pytest.mark.parametrize("value", [0, -1, -999, 9999, np.inf, -np.inf])
@pytest.mark.parametrize("scale", [1, 1e-3])
def test_lost_points_are_left_out_of_tables_and_arrays(read, tmp_path, value, scale):
    marked = np.where(LOST[..., None], value, scale * FLAT)
    np.save(tmp_path / "a.npy", marked)
    for table in (read(csv(rows_of(marked))), mspd.read_tracks(tmp_path / "a.npy")):
        assert_holds(table, scale * HOLED)
        assert f"{LOST.sum()} positions" in notes(table)


def test_lost_points_among_coordinates_of_both_signs(read):
    assert_holds(read(csv(rows_of(np.where(LOST[..., None], 0, FLAT - 250)))), HOLED - 250)


@pytest.mark.parametrize("value", [0, -1])
def test_lost_points_in_a_field_that_is_crossed_in_a_few_steps(read, value):
    positions = np.where(
        LOST[..., None], np.nan, np.random.default_rng(0).uniform(1, 30, FLAT.shape)
    )
    assert_holds(read(csv(rows_of(np.nan_to_num(positions, nan=value)))), positions)


def test_lost_points_do_not_make_a_fixed_z_move(read):
    z = np.where(LOST.ravel(), 0, 7)
    assert_holds(read(csv(rows_of(np.nan_to_num(HOLED)) | {"z": z})), HOLED)


def test_a_tracker_that_starts_with_every_point_lost(read):
    assert_holds(read(csv(rows_of(np.concatenate([0 * FLAT[:3], FLAT])))), FLAT)


def test_an_animal_that_is_never_found(read):
    assert_holds(read(csv(rows_of(np.hstack([FLAT, 0 * FLAT[:, :1] - 1])))), FLAT)
    still = np.hstack([FLAT, 0 * FLAT[:, :1]])
    table = read(csv(rows_of(still)))
    assert_holds(table, still)
    assert "pass --lost 0" in notes(table)


def test_the_user_may_name_the_placeholder_or_deny_it(read):
    assert_holds(read(csv(rows_of(np.nan_to_num(HOLED, nan=512))), lost=512), HOLED)
    marked = np.nan_to_num(HOLED)
    assert_holds(read(csv(rows_of(marked)), lost="none"), marked)
    with pytest.raises(mspd.MspdError, match="finite number or 'none'"):
        read(csv(PLAIN), lost="nan")


def real_recordings(seed):
    random = np.random.default_rng(seed)
    shape = (int(random.integers(10, 120)), int(random.integers(2, 60)), 2)
    steps, hops = random.normal(size=shape), random.integers(-1, 2, shape)
    walk, time = steps.cumsum(0) - steps[0], np.arange(shape[0])[:, None, None]
    return {
        "from the origin": walk,
        "through the origin": walk - walk[shape[0] // 2],
        "unequal speeds": walk * random.lognormal(0, 1.5, (shape[1], 1)),
        "an explosion": steps[0] * (1 - 0.6**time),
        "a grid": hops.cumsum(0),
        "a grid with pauses": (hops * (random.random(shape[:2]) < 0.05)[..., None]).cumsum(0),
        "a periodic grid": hops.cumsum(0) % random.integers(5, 200),
        "walls": np.clip(walk + 1, 0, 20),
        "a flock": 10 * time + walk,
        "noise": steps,
        "jitter in place": 100 * steps[0] + steps,
    }


@pytest.mark.parametrize("seed", range(25))
def test_real_recordings_are_read_as_they_are(seed):
    for name, positions in real_recordings(seed).items():
        with warnings.catch_warnings(action="ignore"):
            tracks = from_memory(positions.astype(float))
        assert np.array_equal(tracks.positions, positions.swapaxes(0, 1).reshape(-1, 2)), name


@pytest.mark.parametrize("seed", range(25))
def test_swapped_axes_are_found_in_any_shape(seed):
    random = np.random.default_rng(seed)
    shape = (int(random.integers(30, 200)), int(random.integers(3, 200)), 2)
    positions = random.normal(size=shape).cumsum(0) + seed % 2 * random.uniform(0, 500, shape[1:])
    with pytest.warns(UserWarning, match="order of axes"):
        tracks = from_memory(positions.swapaxes(0, 1))
    np.testing.assert_array_equal(tracks.positions, positions.swapaxes(0, 1).reshape(-1, 2))
    assert "(carrier, time, dimension)" in tracks.notes[0]


def test_the_id_minus_one_is_no_track_unless_others_are_negative(read):
    assert_holds(read(csv(PLAIN | {"track": TRACK - 1})), FLAT[:, 1:])
    assert_holds(read(csv(PLAIN | {"track": TRACK - 1.0})), FLAT[:, 1:])
    assert_holds(read(csv(PLAIN | {"track": TRACK - 1}), lost="none"), FLAT)
    assert_holds(read(csv(PLAIN | {"track": TRACK - 5})), FLAT)
    assert_holds(read(csv(PLAIN | {"track": np.where(TRACK, TRACK, -999)})), FLAT[:, 1:])


def test_a_track_0_of_stray_detections_is_pointed_out(read):
    positions = FLAT.copy()
    positions[:, 0] = np.random.default_rng(0).uniform(100, 400, positions[:, 0].shape)
    assert "track 0 jumps about" in notes(read(csv(rows_of(positions))))
    positions[:, 0] = 30 * FLAT[:, 0]
    assert not notes(read(csv(rows_of(positions))))


def test_a_guess_about_data_in_memory_is_a_warning():
    with pytest.warns(UserWarning, match="order of axes"):
        from_memory(SOLID.swapaxes(0, 1))
    with pytest.warns(UserWarning, match="0,0 left out"):
        assert len(from_memory(np.nan_to_num(HOLED)).frame) == (~LOST).sum()
    with pytest.warns(UserWarning, match="track id -1"):
        assert len(from_memory(pd.DataFrame(PLAIN | {"track": TRACK - 1})).names) == 11


def test_what_a_user_kept_is_not_guessed_at_again(read):
    table = read(csv(rows_of(np.nan_to_num(HOLED)) | {"track": TRACK - 1}), lost="none")
    assert len(from_memory(table).frame) == len(table) == LOST.size
