"""Arrays with named dimensions are read by those names, from files and from memory."""

from itertools import permutations

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr

import mspd
from mspd.tracks.memory import from_memory, time_first
from mspd.tracks.read import load
from tests.tracks.recording import (
    CARRIERS,
    FLAT,
    FRAMES,
    HOLED,
    LOST,
    MISREADS,
    SOLID,
    assert_holds,
    grid,
)

POSITION = xr.DataArray(FLAT, dims=["time", "individuals", "space"], name="position")
POSES = xr.Dataset(
    {
        "position": (("time", "individual", "keypoint", "space"), FLAT.reshape(FRAMES, 4, 3, 2)),
        "confidence": (("time", "individual", "keypoint"), np.full((FRAMES, 4, 3), 0.9)),
    },
    {
        "time": np.arange(FRAMES) / 30,
        "individual": list("dcba"),
        "keypoint": ["nose", "center", "tail"],
        "space": ["x", "y"],
    },
).transpose("time", "space", "keypoint", "individual")


def write_netcdf(data, path):
    """A Dataset as netCDF-4 lays it out, with a dimension scale for each dimension."""
    with h5py.File(path, "w") as file:
        file.attrs.update(data.attrs)
        for name, variable in data.variables.items():
            is_text = variable.dtype.kind in "UO"
            file[name] = variable.to_numpy().astype(
                h5py.string_dtype() if is_text else variable.dtype
            )
            file[name].attrs.update({key: np.ravel(v) for key, v in variable.attrs.items()})
        for dim, size in data.sizes.items():
            if dim in file:
                file[dim].make_scale(dim)
            else:
                scale = file.create_dataset(dim, (size,), "f4")
                scale.make_scale(f"This is a netCDF dimension but not a netCDF variable. {size}")
        for name in set(data.variables) - set(data.sizes):
            for axis, dim in zip(file[name].dims, data[name].dims, strict=True):
                axis.attach_scale(file[dim])


@pytest.fixture(params=["netcdf", "zarr 2", "zarr 3", "memory"])
def through(request, tmp_path):
    """Read a Dataset as a table of tracks, from a file or directly."""

    def read(data, **options):
        if request.param == "memory":
            tracks = from_memory(data)
            columns = {"track": tracks.names[tracks.carrier], "frame": tracks.frame}
            return pd.DataFrame(columns | dict(zip("xyz", tracks.positions.T, strict=False)))
        if request.param == "netcdf":
            write_netcdf(data, tmp_path / "a")
        else:
            texts = {
                key: data[key].astype(object) for key in data.coords if data[key].dtype.kind == "U"
            }
            version = int(request.param[-1])
            data.assign_coords(texts).to_zarr(
                tmp_path / "a", mode="w", zarr_format=version, consolidated=False
            )
        return mspd.read_tracks(tmp_path / "a", **options)

    return read


def test_movement_s_poses(through):
    table = through(POSES.assign(velocity=-POSES.position))
    assert_holds(table, FLAT)
    assert list(table.track.unique()[:4]) == ["d/nose", "d/center", "d/tail", "c/nose"]


def test_movement_s_boxes(through):
    boxes = POSITION.transpose("time", "space", ...).to_dataset().assign(shape=POSITION * 0 + 9)
    assert_holds(through(boxes), FLAT)


def test_unlikely_points_are_left_out_at_their_tracker_s_cutoff(through):
    confidence = xr.DataArray(np.where(LOST, 0.5, 0.9).reshape(FRAMES, 4, 3))
    poses = POSES.assign(confidence=(("time", "individual", "keypoint"), confidence.values))
    assert_holds(through(poses), HOLED)
    assert_holds(through(poses.assign_attrs(source_software="SLEAP")), FLAT)


def test_the_labels_of_space_give_the_order_of_axes(through):
    values = np.dstack([FLAT[..., ::-1], np.ones(LOST.shape)])
    data = xr.DataArray(values, {"coords": ["y", "x", "likelihood"]}, ["frame", "fish", "coords"])
    assert_holds(through(data.to_dataset(name="walk")), FLAT)


def test_times_that_are_skipped_stay_gaps_and_uneven_ones_are_refused(through):
    expected = FLAT.copy()
    expected[5:9] = np.nan
    assert_holds(through(POSES.drop_isel(time=range(5, 9))), expected)
    with pytest.raises(mspd.MspdError, match=r"even grid of times; resample the tracks$"):
        through(POSES.assign_coords(time=1.2 ** np.arange(FRAMES)))


@pytest.mark.parametrize(
    "attrs", [{"_FillValue": np.int32(-7)}, {"missing_value": np.int32(-7)}, {"valid_min": 0}]
)
def test_packed_and_absent_values(through, attrs):
    packed = np.where(LOST[..., None], -7, np.rint((FLAT - 50) * 1000)).astype(np.int32)
    data = POSITION.copy(data=packed).assign_attrs(attrs, scale_factor=0.001, add_offset=50.0)
    assert_holds(through(data.to_dataset()), HOLED)


def test_x_and_y_as_separate_variables(through):
    dims = ("particles", "time")
    x, y = np.nan_to_num(HOLED, nan=-5e5).T
    marked = {"missing_value": -5e5}
    assert_holds(
        through(xr.Dataset({"x": (dims, x, marked), "y": (dims[::-1], y.T, marked)})), HOLED
    )


def test_longitude_and_latitude_become_metres(through):
    degrees = POSITION / 1e3 + [0, 60]
    separate = xr.Dataset({"lon": degrees[..., 0], "lat": degrees[..., 1]})
    for data in (degrees.assign_coords(space=["lon", "lat"]).to_dataset(), separate):
        steps = np.diff(grid(through(data)), axis=0)
        np.testing.assert_allclose(steps, np.diff(FLAT, axis=0) * [55.38, 111.42], rtol=0.006)


def test_degrees_in_an_array_that_has_no_name():
    degrees = (POSITION / 1e3).assign_coords(space=["lon", "lat"])
    unnamed = xr.DataArray(degrees.values, degrees.coords, degrees.dims)
    np.testing.assert_array_equal(from_memory(unnamed).positions, from_memory(degrees).positions)


def test_entries_that_were_never_written(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", FLAT.shape, "f8", fillvalue=9.969209968386869e36)[:30] = FLAT[:30]
    stored = zarr.create_array(tmp_path / "a.zarr", shape=FLAT.shape, dtype="f8", fill_value=-5)
    stored[:30] = FLAT[:30]
    for name in ("a.h5", "a.zarr"):
        assert_holds(mspd.read_tracks(tmp_path / name), FLAT[:30])


def test_times_beside_an_array_without_names(tmp_path):
    kept = np.arange(FRAMES) != 7
    np.savez(tmp_path / "a.npz", walk=FLAT[kept], times=np.arange(FRAMES)[kept] / 2)
    assert_holds(mspd.read_tracks(tmp_path / "a.npz"), np.where(kept[:, None, None], FLAT, np.nan))


def test_any_order_of_dimensions_scores_as_the_table_does():
    table = pd.read_csv(MISREADS / "clean.csv")
    labels = {"individuals": np.unique(table["track"])}
    positions = xr.DataArray(grid(table), labels, POSITION.dims)
    expected = mspd.score(table)
    for order in permutations(POSITION.dims):
        xr.testing.assert_identical(mspd.score(positions.transpose(*order)), expected)
    xr.testing.assert_identical(
        mspd.score(table.set_index(["frame", "track"]).to_xarray()), expected
    )
    xr.testing.assert_identical(mspd.score(table.to_xarray()), expected)


@pytest.mark.parametrize(
    "data",
    [
        xr.DataArray(SOLID * [1, 1, 0]),
        POSITION.assign_coords(time=10 * np.arange(FRAMES)),
        POSITION.assign_coords(time=pd.date_range("2020", periods=FRAMES, freq="h")),
        POSITION.assign_coords(individuals=["fish"] * CARRIERS),
        POSITION.expand_dims("trial"),
    ],
    ids=["no names", "steps", "dates", "equal labels", "one trial"],
)
def test_an_array_in_the_usual_order_is_read_as_its_values(data):
    tracks, expected = from_memory(data), from_memory(data.squeeze().to_numpy())
    for field in ("carrier", "frame", "positions", "names"):
        np.testing.assert_array_equal(getattr(tracks, field), getattr(expected, field))


def test_more_than_three_coordinates_need_a_name():
    values = np.dstack([SOLID, FLAT])
    named = xr.DataArray(values, dims=["step", "carrier", "dimension"])
    np.testing.assert_array_equal(from_memory(named).positions[:FRAMES], values[:, 0])
    for data in (values, xr.DataArray(values, dims=["time", "row", "column"])):
        with pytest.raises(mspd.MspdError, match="boards"):
            from_memory(data)


def test_an_order_that_no_name_states_is_a_guess():
    with pytest.warns(UserWarning, match="order of axes"):
        assert len(from_memory(xr.DataArray(FLAT.swapaxes(0, 1))).names) == CARRIERS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (POSITION.expand_dims(trial=2), "dimensions are 'trial', 'time'"),
        (POSITION[0], "not float64 of shape"),
        (xr.Dataset({"raw": POSITION, "smooth": POSITION}), "'raw' .* pass one recording"),
        (pd.DataFrame([[1] * 4], columns=list("abxy")), "no track column"),
    ],
)
def test_a_refusal_of_data_in_memory_names_no_flag(data, message):
    with pytest.raises(mspd.MspdError, match=message) as caught:
        mspd.score(data)
    assert "--" not in str(caught.value)


def test_boards_are_read_with_time_first():
    assert time_first(xr.DataArray(SOLID, dims=["y", "x", "time"])).dims == ("time", "y", "x")


@pytest.mark.parametrize(("calendar", "interval"), [("standard", 5400), ("360_day", 90)])
def test_a_unit_of_time_is_decoded(tmp_path, calendar, interval):
    write_netcdf(POSES.assign_coords(time=90 * np.arange(FRAMES)), tmp_path / "a")
    with h5py.File(tmp_path / "a", "r+") as file:
        file["time"].attrs.update(units=np.bytes_("minutes since 2020-01-01"), calendar=calendar)
    assert load(tmp_path / "a").interval == interval
    assert_holds(mspd.read_tracks(tmp_path / "a"), FLAT)
    assert from_memory(POSITION).interval is None
