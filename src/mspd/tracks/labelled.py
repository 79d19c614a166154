"""Arrays whose dimensions have names, such as (time, space, keypoints, individuals)."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import product

import numpy as np
import xarray as xr

from mspd.errors import MspdError
from mspd.tracks import axis_order, names
from mspd.tracks.clock import Clock, as_numbers
from mspd.tracks.ids import Labels
from mspd.tracks.observations import Tracks
from mspd.tracks.options import AXES, Reading
from mspd.tracks.rows import Rows, settle
from mspd.tracks.wording import listed, text_of


def read(positions: xr.DataArray, likelihood: xr.DataArray | None, options: Reading) -> Tracks:
    """Read positions by the names and coordinates of their dimensions.

    Each body part of each individual is a carrier, in the array's order. Messages call the index
    along time a row.
    """
    positions, guesses = _in_order(positions)
    positions, among_axes, in_degrees = _by_axis(positions)
    likelihood = among_axes if likelihood is None else likelihood
    *carriers, time, space = positions.dims
    sizes = {dim: positions.sizes[dim] for dim in (*carriers, time)}

    def for_each_row(values: xr.DataArray) -> np.ndarray:
        return values.variable.set_dims(sizes).to_numpy().ravel()

    stamps = _times(positions, time)
    clock = Clock.TIMES if stamps.name in positions.coords else Clock.FRAMES
    times, clock = as_numbers(for_each_row(stamps), clock)
    labels = _carrier_labels(positions, carriers)
    rows = Rows(
        track=Labels(np.repeat(np.arange(len(labels)), sizes[time]), labels, ordered=True),
        time=times,
        positions=np.asarray(positions, np.float64).reshape(len(times), positions.sizes[space]),
        lines=np.tile(np.arange(sizes[time]), len(labels)),
        columns={"track": "/".join(map(str, carriers)), "frame": str(stamps.name)}
        | dict.fromkeys(AXES[: positions.sizes[space]], str(positions.name or "array")),
        clock=clock,
        in_degrees=in_degrees,
        notes=guesses,
    )
    if likelihood is not None and set(likelihood.dims) <= set(sizes):
        rows.likelihood = for_each_row(likelihood)
    # Naming all axes keeps a constant z, as it is kept in any other array.
    tracks = settle(rows, replace(options, axes=AXES))
    return replace(tracks, guesses=(*guesses, *tracks.guesses))


def _role(positions: xr.DataArray, dim: Hashable) -> str | None:
    """Whether a dimension is "time", "track", "part" or "space", by its coordinate or its name."""
    coordinate = positions[dim]
    if coordinate.dtype.kind in "Mm":
        return "time"
    if coordinate.size <= 4 and {"x", "y"} <= names.match(_texts(coordinate), {}).keys():
        return "space"
    return names.dimension_role(str(dim))


def _in_order(positions: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    """The array as (individual, [body part,] time, space), and any guess that this order needed.

    Dimensions whose names say nothing take the free roles in the order time, carrier, space.
    """
    described = listed(positions.dims)
    if positions.dtype.kind not in "fiu" or positions.ndim < 3 or not positions.size:
        raise MspdError(
            "positions must be numbers along time, carriers and space, not "
            f"{positions.dtype} of shape {positions.shape} along {described}"
        )
    roles: dict[str, Hashable] = {}
    for dim in positions.dims:
        if role := _role(positions, dim):
            roles.setdefault(role, dim)
    order_is_stated = bool(roles.keys() - {"space"})
    for dim in positions.dims:
        if positions.ndim > 3 and positions.sizes[dim] == 1 and dim not in roles.values():
            positions = positions.squeeze(dim, drop=True)
    unknown = [dim for dim in positions.dims if dim not in roles.values()]
    free = [role for role in ("time", "track", "space") if role not in roles]
    if positions.ndim == 3 and "part" in roles and "track" in free:
        free.remove("track")  # the body parts of one animal
    if len(unknown) != len(free) or (positions.ndim > 3 and len(unknown) > 1):
        raise MspdError(
            f"the dimensions are {described}, but must be time, space, individuals and perhaps "
            "keypoints; rename them, or select one value of any other dimension"
        )
    roles |= zip(free, unknown, strict=True)
    guesses: list[str] = []
    if not order_is_stated:
        values = positions.transpose(roles["time"], roles["track"], ...).to_numpy()
        swapped, guesses = axis_order.judge(np.where(np.isfinite(values), values, np.nan))
        if swapped:
            roles["time"], roles["track"] = roles["track"], roles["time"]
    order = [roles[role] for role in ("track", "part", "time", "space") if role in roles]
    return positions.transpose(*order), guesses


def _by_axis(positions: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray | None, bool]:
    """Put the last dimension in the order x, y, z, if its labels allow.

    Returns the positions, any likelihood that was stored beside them, and whether they are degrees.
    """
    space = positions.dims[-1]
    labels = _texts(positions[space])
    degrees = names.matching(labels, names.LONGITUDE) + names.matching(labels, names.LATITUDE)
    found = names.match(labels, {})
    axes = degrees if len(degrees) == 2 else [*found.get("x", []), *found.get("y", [])]
    axes = axes + found.get("z", [])
    scores = names.matching(labels, names.LIKELIHOOD)
    if len(axes) < 2 or len(axes) + len(scores) != len(labels):
        return positions, None, False
    likelihood = positions.isel({space: scores[0]}) if scores else None
    return positions.isel({space: axes}), likelihood, len(degrees) == 2


def _times(positions: xr.DataArray, time: Hashable) -> xr.DataArray:
    """The times or dates along the dimension `time`, or its indices if it has none."""
    others = [key for key in positions.coords if names.dimension_role(str(key)) == "time"]
    for key in (time, *others):
        coordinate = positions.coords[key]
        if key in positions.coords and time in coordinate.dims and coordinate.dtype.kind in "fiuMm":
            return coordinate
    return xr.DataArray(np.arange(positions.sizes[time]), dims=[time], name=time)


def _carrier_labels(positions: xr.DataArray, dims: list[Hashable]) -> list[str] | list[int]:
    """A distinct label for each carrier, such as 7, 'fish' or 'fish/tail'."""
    labels = ["/".join(each) for each in product(*(_texts(positions[dim]) for dim in dims))]
    if len(set(labels)) < len(labels):
        return list(range(len(labels)))
    if len(dims) == 1 and positions[dims[0]].dtype.kind in "iu":
        return list(map(int, labels))
    return labels


def _texts(coordinate: xr.DataArray) -> list[str]:
    return [text_of(value) for value in coordinate.to_numpy()]
