"""Which axes of an array are time, carriers and space, and which coordinates are the position."""

import numpy as np
import xarray as xr

from mspd.errors import MspdError
from mspd.tracks import names
from mspd.tracks.observations import AXES, Reading
from mspd.tracks.wording import listed, text_of

_FEWEST_FRAMES = 8
_SAMPLE = 64
_SAY_WHICH = "; say which axes are time and carriers, counted from 1, as in --frame 1 --track {}"


def by_role(array: xr.DataArray, options: Reading) -> tuple[list[str], list[str]]:
    """The dimensions as (individual, [body part,] time, space), and any guess that this needed.

    Those whose names and labels say nothing take the free roles in the order time, track, space.
    """
    dims, roles = list(map(str, array.dims)), {}
    for role, name in (("time", options.frame), ("track", options.track)):
        if name is not None:
            if not (found := names.called(dims, str(name))):
                raise MspdError(f"no axis is {name!r}; counted from 1, they are {listed(dims)}")
            roles[role] = dims[found[0]]
    for dim in dims:
        if dim not in roles.values() and (said := _role(array[dim])):
            roles.setdefault(said, dim)
    is_stated = bool(roles.keys() - {"space"})
    unknown = [dim for dim in dims if dim not in roles.values()]
    unknown = [dim for dim in unknown if array.sizes[dim] > 1 or len(dims) == 3]
    free = [role for role in ("time", "track", "space") if role not in roles]
    if "part" in roles and "track" in free and len(unknown) < len(free):
        free.remove("track")  # the body parts of one animal
    if len(unknown) != len(free) or (len(unknown) > 1 and len(dims) > 3):
        raise MspdError(
            f"the dimensions are {listed(dims)}, but must be time, space, individuals and perhaps "
            "keypoints; rename them, or select one value of any other dimension"
        )
    roles |= zip(free, unknown, strict=True)
    guesses = [] if is_stated else _swapped(array.transpose(..., roles["space"]).values)
    wanted = ("time", "track", "space") if guesses else ("track", "part", "time", "space")
    return [roles[role] for role in wanted if role in roles], guesses


def _role(coordinate: xr.DataArray) -> str | None:
    if coordinate.dtype.kind in "Mm":
        return "time"
    labels = list(map(text_of, coordinate.to_numpy())) if coordinate.size <= 4 else []
    is_space = {"x", "y"} <= names.match(labels, {}).keys()
    return "space" if is_space else names.dimension_role(coordinate.name)


def coordinates(values: np.ndarray, labels: list[str], options: Reading) -> list[int]:
    """The places of x, y and any z along the last axis of (time, carrier, coordinate) `values`."""
    count = values.shape[2]
    if options.axes:
        labels = labels or [*AXES, *[""] * count][:count]
        axes = [k for name in options.axes for k in names.called(labels, str(name))[:1]]
        if len(set(axes)) < len(options.axes):
            raise MspdError(f"--axes must name different coordinates, counted from 1 to {count}")
        return axes
    if {"x", "y"} <= (found := names.match(labels, {})).keys():
        return [found[axis][0] for axis in AXES if axis in found]
    _refuse_heading(values)
    return list(range(count))


@np.errstate(all="ignore")
def _swapped(values: np.ndarray) -> list[str]:
    """A note if the first axis is carriers and the second is time. Refuses a doubtful order.

    Along time, neighbouring entries are much closer than distant ones. Along carriers they are not.
    """
    doubt = f"the order of axes in the shape {values.shape} is in doubt"
    if values.shape[2] > 3 and {2, 3} & set(values.shape[:2]):
        raise MspdError(f"{doubt}, as the coordinates are not last{_SAY_WHICH.format(3)}")
    values = values.astype(np.float64, copy=False)
    if values.shape[0] < 2 or values.shape[1] < _FEWEST_FRAMES:
        return []
    across = values.swapaxes(0, 1)
    step_0, step_1 = _distance(values, 1), _distance(across, 1)
    far_0, far_1 = _distance(values, len(values) // 2), _distance(across, len(across) // 2)
    if not (0 < 2 * step_1 < step_0 and 1.5 * step_1 < far_1):
        return []
    reason = f"positions move by {step_0:.3g} along axis 1 and only {step_1:.3g} along axis 2"
    # If the steps along one axis are the same all along the other, they outline a rigid shape.
    corner = values[:_SAMPLE, :_SAMPLE]
    if far_0 < 2 * step_0 and _distance(np.diff(corner, axis=1), 1) > step_1 / 2:
        return [f"the order of axes is taken as (carrier, time, dimension), since {reason}"]
    # Both axes are orderly, as with the beads of a chain or carriers that start on a grid.
    raise MspdError(f"{doubt}, as {reason}{_SAY_WHICH.format(2)}")


@np.errstate(all="ignore")
def _refuse_heading(values: np.ndarray) -> None:
    """Refuse (time, carrier, 3) positions whose z is the direction of their steps in x and y."""
    if values.shape[2] != 3:
        return
    sample = values[: 8 * _SAMPLE, :_SAMPLE]
    steps = np.diff(sample[..., 0] + 1j * sample[..., 1], axis=0)
    course = np.ma.masked_where(~(np.abs(steps) > 0), np.exp(1j * np.angle(steps)))
    if course.count() < _SAMPLE:
        return
    # It may be written before or after its step, and in radians, degrees or compass degrees.
    for z in (sample[1:, :, 2], sample[:-1, :, 2]):
        for angle in (z, np.radians(z), np.radians(90 - z)):
            heading = np.ma.array(np.exp(1j * np.nan_to_num(angle)), mask=course.mask)
            turns = course - course.mean(axis=0), heading - heading.mean(axis=0)
            if min(_likeness(course, heading), _likeness(*turns)) > 0.5:
                raise MspdError(
                    "the third coordinate follows the direction of the steps, as a heading does, "
                    "so keep only x and y; --axes 1,2 does so, and --axes 1,2,3 takes it as z"
                )


def _likeness(one: np.ndarray, other: np.ndarray) -> float:
    """The cosine between two masked arrays of complex numbers."""
    one, other = np.ma.filled(one, 0), np.ma.filled(other, 0)
    return np.vdot(one, other).real / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-9)


def _distance(values: np.ndarray, lag: int) -> float:
    """The median of the nonzero distances between entries `lag` apart on the first axis."""
    starts, others = (
        np.linspace(0, size - 1, min(size, _SAMPLE)).astype(int)
        for size in (len(values) - lag, values.shape[1])
    )
    moves = values[np.ix_(starts + lag, others)] - values[np.ix_(starts, others)]
    lengths = np.linalg.norm(moves, axis=-1)
    lengths = lengths[(lengths > 0) & (lengths < np.inf)]
    return float(np.median(lengths)) if len(lengths) else np.nan
