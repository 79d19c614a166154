"""An array whose axes are in doubt is refused, and the flags that the message names settle it."""

import io
from itertools import permutations

import numpy as np
import pytest
import xarray as xr

import mspd
from mspd.tracks.memory import from_memory
from tests.tracks.recording import FLAT, SOLID, assert_holds


def npy(values):
    stream = io.BytesIO()
    np.save(stream, values)
    return stream.getvalue()


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_the_user_may_say_which_axis_is_which(read, order):
    content = npy(FLAT.transpose(order))
    frame, track = (str(order.index(axis) + 1) for axis in (0, 1))
    assert_holds(read(content, frame=frame, track=track), FLAT)
    if order[2] != 2:
        with pytest.raises(mspd.MspdError, match=r"in doubt.*--frame 1 --track 3"):
            read(content)
        with pytest.raises(mspd.MspdError, match="in doubt"):
            from_memory(FLAT.transpose(order))


def test_a_chain_is_orderly_along_both_axes(read):
    steps = np.random.default_rng(0).normal(size=(80, 30, 2))
    chain = steps[0].cumsum(0) + 5 * steps[:, :1].cumsum(0) + 0.1 * steps
    with pytest.raises(mspd.MspdError, match=r"in doubt.*--frame 1 --track 2"):
        read(npy(chain))
    assert_holds(read(npy(chain), frame="1", track="2"), chain)


def test_axes_chooses_coordinates(read):
    content = npy(np.dstack([-SOLID, FLAT]))
    assert_holds(read(content, axes=["4", "5"]), FLAT)
    assert_holds(read(content, axes=["x", "y"]), -FLAT)
    with pytest.raises(mspd.MspdError, match="--axes 1,2"):
        read(content)
    for wrong in (["0", "1"], ["5", "6"], ["1", "x"]):
        with pytest.raises(mspd.MspdError, match="counted from 1 to 5"):
            read(content, axes=wrong)


@pytest.mark.parametrize(
    "written",
    [lambda a: a, lambda a: a % (2 * np.pi), np.degrees, lambda a: (90 - np.degrees(a)) % 360],
    ids=["radians", "wrapped", "degrees", "compass"],
)
@pytest.mark.parametrize("turning", [0.05, 0.3, 3])
def test_a_heading_is_not_taken_for_z(read, written, turning):
    random = np.random.default_rng(0)
    angle = random.uniform(-3, 3, 24) + random.normal(0, turning, (200, 24)).cumsum(0)
    plane = random.uniform(0, 10, (24, 2)) + np.dstack([np.cos(angle), np.sin(angle)]).cumsum(0)
    values = np.dstack([plane, written(angle)])
    with pytest.raises(mspd.MspdError, match=r"heading.*--axes 1,2 "):
        read(npy(values))
    with pytest.raises(mspd.MspdError, match="heading"):
        from_memory(values)
    assert_holds(read(npy(values), axes=["1", "2"]), plane)
    assert_holds(read(npy(values), axes=["1", "2", "3"]), values)


@pytest.mark.parametrize("seed", range(20))
def test_a_real_z_is_no_heading(seed):
    random = np.random.default_rng(seed)
    steps = random.normal(size=(random.integers(20, 200), random.integers(4, 30), 3))
    walk = steps.cumsum(0) * 10 ** random.uniform(-3, 1)
    for values in (walk, walk.cumsum(0), walk + np.arange(len(walk))[:, None, None] * [1, 0, 0]):
        assert (
            from_memory(xr.DataArray(values, dims=["time", "id", "axis"])).positions.shape[1] == 3
        )
