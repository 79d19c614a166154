"""Finding the positions among a file's arrays, and reading them by the names of their axes."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from posixpath import basename, dirname
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import axis_order, layout, limits, names
from mspd.tracks.clock import Clock, as_numbers
from mspd.tracks.columns import Table
from mspd.tracks.observations import Tracks, refuse_bfloat16
from mspd.tracks.options import AXES, Reading
from mspd.tracks.validator import Rows, settle
from mspd.tracks.wording import listed, text_of

CF = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "units", "calendar")
VALIDITY = ("valid_range", "valid_min", "valid_max")
_POSITIONS = re.compile(r"positions|(.*/)?(positions?|trajectories)(/value)?", re.IGNORECASE)


@dataclass
class Stored:
    """An array in a file, not yet loaded."""

    shape: tuple[int, ...]
    dtype: np.dtype
    fetch: Callable[[], np.ndarray]
    """Reads the array without any check."""
    dims: Sequence[str] = ()
    """The names of its axes, if the file gives them."""
    chunk: tuple[int, ...] = ()
    """The shape of the pieces that are unpacked whole, which may exceed the array's own."""
    attrs: dict[str, Any] = field(default_factory=dict)
    fill: Any = 0
    """The value of entries that were never written. 0 is every format's default, and no mark."""

    @property
    def has_names(self) -> bool:
        return len(set(filter(None, self.dims))) == len(self.shape) > 0

    @property
    def is_grid(self) -> bool:
        return len(self.shape) == 3 or (len(self.shape) > 3 and self.has_names)

    def load(self) -> np.ndarray:
        """The values as they are stored. Refuses pickles, and arrays that take too much memory."""
        is_text = self.dtype.kind == "T" or dict(self.dtype.metadata or ()).get("vlen") in (
            str,
            bytes,
        )
        if self.dtype.hasobject and not is_text:
            raise MspdError("holds pickled objects, which are never loaded; save plain numbers")
        limits.check_loaded_bytes(math.prod(self.shape) * self.dtype.itemsize, "the array")
        limits.check_loaded_bytes(math.prod(self.chunk) * self.dtype.itemsize, "a chunk")
        return self.fetch()

    def decoded(self) -> np.ndarray:
        """The values unpacked by netCDF's CF conventions, with NaN where they are marked absent."""
        raw, attrs = self.load(), self.attrs
        if raw.dtype.kind not in "fiu" or not (attrs or self.fill):
            return raw
        import xarray as xr

        # xarray applies neither the valid range nor the storage's own fill value.
        absent = (raw == self.fill) & bool(self.fill)
        if "_Unsigned" not in attrs:
            bounds = attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)
            low, high = attrs.get("valid_range", bounds)
            absent |= (raw < low) | (raw > high)
        stored = xr.DataArray(raw, attrs={key: attrs[key] for key in CF if key in attrs})
        with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
            data = xr.decode_cf(stored.to_dataset(name="values"), decode_times=False)
            data = data.where(xr.DataArray(~absent)) if absent.any() else data
            with suppress(ValueError):  # a model's 360-day years are no dates, but are even times
                dates = xr.coders.CFDatetimeCoder(use_cftime=False)
                data = xr.decode_cf(data, decode_times=dates, decode_timedelta=False).load()
        return data["values"].to_numpy()


def interpret(arrays: dict[str, Stored], options: Reading) -> Table | Tracks:
    """Read a file's array of positions, its array of records, or several arrays as columns."""
    if options.array is None and (table := _as_columns(arrays, options)):
        return table
    grids = [key for key, each in arrays.items() if each.is_grid]
    records = [key for key, each in arrays.items() if each.dtype.names]
    by_name = [key for key in grids or records if _POSITIONS.fullmatch(key)]
    candidates = (
        [key for key in by_name if key.casefold() == "positions"]
        or by_name
        or [key for key in grids if arrays[key].shape[-1] in (2, 3)]
        or grids
        or [key for key in records if layout.claim(arrays[key].dtype.names or (), {}) >= 3]
        or records
    )
    name = choose(arrays, options.array, candidates, "(time, carrier, 2 or 3)")
    array = arrays[name]
    if array.dtype.names and len(array.shape) == 1:
        limits.check_positions(array.shape[0])
        rows = array.load()
        header = [key for key in array.dtype.names if rows[key].ndim == 1]
        return Table.of(header, lambda i: rows[header[i]].copy(), len(rows))
    refuse_bfloat16(array.dtype)
    limits.check_positions(math.prod(array.shape) // (3 if 3 in array.shape else 2))
    if array.is_grid and array.dtype.kind in "fiuO" and (options.axes or {2, 3} & {*array.shape}):
        beside = {basename(key): arrays[key] for key in arrays if dirname(key) == dirname(name)}
        if (tracks := read(array, name, beside, options)).positions.shape[1] in (2, 3):
            return tracks
    raise MspdError(
        f"holds {array.dtype} of shape {array.shape}, not numbers of shape (time, carrier, 2 or 3)"
        "; choose 2 or 3 coordinates as in --axes 1,2, or pass --lattice if these are boards"
    )


def choose(arrays: dict[str, Stored], name: str | None, candidates: list[str], shape: str) -> str:
    """The array that the user named, or else the only one of the `candidates`."""

    def described(keys: Sequence[str]) -> str:
        return ", ".join(f"{key!r} {arrays[key].shape}" for key in sorted(keys)[:30]) or "none"

    if name is not None and name.strip("/") not in arrays:
        raise MspdError(f"--array names {name!r}, but the arrays are {described([*arrays])}")
    if name is None and len(candidates) > 1:
        raise MspdError(f"several arrays would do: {described(candidates)}; choose with --array")
    if name is None and not candidates and len(arrays) != 1:
        raise MspdError(f"no array has the shape {shape}; there are {described([*arrays])}")
    return (candidates or list(arrays))[0] if name is None else name.strip("/")


def _as_columns(arrays: dict[str, Stored], options: Reading) -> Table | None:
    """The arrays as a table, if x and y are separate arrays. Returns None if they are not."""
    named = {role: name for role, name in options.named.items() if name in arrays}
    keys = [key for key, each in arrays.items() if each.has_names and len(each.shape) > 1]
    if (x := names.match(keys, named).get("x")) and not any(map(_POSITIONS.fullmatch, arrays)):
        sizes = dict(zip(arrays[keys[x[0]]].dims, arrays[keys[x[0]]].shape, strict=True))
        columns = {dim: in_memory(np.arange(size), [dim]) for dim, size in sizes.items()}
        columns |= {k: a for k, a in arrays.items() if a.has_names and {*a.dims} <= {*sizes}}
        header, stored = list(columns), list(columns.values())
        if "track" not in names.match(header, {}):
            header = ["track" if names.dimension_role(key) == "track" else key for key in header]
        length = math.prod(sizes.values())
        return Table.of(header, lambda i: _flat(stored[i].dims, stored[i].decoded(), sizes), length)
    lengths = Counter(a.shape for a in arrays.values() if len(a.shape) == 1 and not a.dtype.names)
    shape, count = max(lengths.items(), key=lambda item: item[::-1], default=((0,), 0))
    if count < 3 or (any(a.is_grid or a.dtype.names for a in arrays.values()) and "x" not in named):
        return None
    header = [key for key, each in arrays.items() if each.shape == shape]
    return Table.of(header, lambda i: arrays[header[i]].decoded(), shape[0])


def in_memory(values: np.ndarray, dims: Sequence[str]) -> Stored:
    """An array that is loaded already, with any objects as text."""
    if values.dtype.hasobject:
        values = np.reshape([text_of(value) for value in values.ravel()], values.shape)
    return Stored(values.shape, values.dtype, lambda: values, dims)


def _flat(dims: Sequence[str], values: np.ndarray, sizes: dict[str, int]) -> np.ndarray:
    """`values`, which lie along `dims`, for each entry of an array of the dimensions `sizes`."""
    import xarray as xr

    return xr.Variable(dims, values).set_dims(sizes).to_numpy().ravel()


def read(array: Stored, name: str, beside: dict[str, Stored], options: Reading) -> Tracks:
    """Read an array of positions, with the labels, times and likelihoods that are `beside` it.

    Each body part of each individual is a carrier, in the array's order. Messages call the index
    along time a row.
    """
    given = array.dims or [""] * len(array.shape)
    dims = [dim or f"axis {k + 1}" for k, dim in enumerate(given)]
    if not any(given) and array.shape[0] != array.shape[1]:  # H5MD keeps the times beside them
        fitting = [key for key, each in beside.items() if each.shape == array.shape[:1]]
        for i in names.matching(fitting, "times?|t|timestamps?")[:1]:
            dims[0] = fitting[i]
    values, sizes = array.decoded(), dict(zip(dims, array.shape, strict=True))
    if not values.size or values.dtype.kind not in "fiu" or values.ndim < 3:
        raise MspdError(
            "positions must be numbers along time, carriers and space, not "
            f"{values.dtype} of shape {values.shape} along {listed(dims)}"
        )
    along = {key: list(each.dims) if each.has_names else [key] for key, each in beside.items()}
    along = {k: d for k, d in along.items() if tuple(map(sizes.get, d)) == beside[k].shape != ()}
    labels = {dim: beside[dim].decoded() for dim in dims if along.get(dim) == [dim]}
    order, guesses = axis_order.by_role(values, dims, labels, options)
    *carriers, time, space = order
    values = np.moveaxis(values, list(map(dims.index, order)), range(len(order)))
    values = values.reshape(-1, sizes[time], sizes[space]).astype(np.float64, copy=False)
    texts = {dim: list(map(text_of, labels.get(dim, range(sizes[dim])))) for dim in carriers}
    coordinates = list(map(text_of, labels.get(space, ())))
    axes, score = axis_order.coordinates(values.swapaxes(0, 1), coordinates, options)
    grid = {dim: sizes[dim] for dim in dims if dim not in order} | {d: sizes[d] for d in order[:-1]}

    def for_each_row(key: str) -> np.ndarray:
        return _flat(along[key], beside[key].decoded(), grid)

    ids = np.array(["/".join(each) for each in product(*texts.values())], object)
    if len(set(ids)) < len(ids):
        ids = np.arange(len(ids))
    elif len(carriers) == 1 and labels.get(carriers[0], np.arange(1)).dtype.kind in "iu":
        ids = ids.astype(np.int64)
    carrier, frame = np.indices(values.shape[:2]).reshape(2, -1)
    rows = Rows(carrier, frame * 1.0, frame, ids, values.reshape(len(frame), -1)[:, axes], {})
    rows.columns = {"track": "/".join(carriers), "frame": time}
    rows.columns |= dict.fromkeys(AXES[: len(axes)], name or "array")
    rows.in_degrees = names.are_degrees([coordinates[k] for k in axes if coordinates])
    rows.notes, rows.likelihood = guesses, None if score is None else values[..., score].ravel()
    for key in sorted((key for key in along if space not in along[key]), key=time.__eq__):
        is_clock = key == time or (names.dimension_role(key) == "time" and time in along[key])
        if is_clock and beside[key].dtype.kind in "fiuMm":
            rows.time, rows.clock = as_numbers(for_each_row(key), Clock.TIMES)
            rows.columns["frame"] = key
        elif names.matching([key], names.LIKELIHOOD):
            rows.likelihood = for_each_row(key)
    if len(carriers) > 1 or names.dimension_role(carriers[0]) == "part" or score is not None:
        rows.cutoff = names.cutoff(array.attrs.get("source_software", ""))
    # Naming all axes keeps a constant z, as it is kept in any other array.
    tracks = settle(rows, replace(options, axes=AXES))
    return replace(tracks, guesses=(*guesses, *tracks.guesses))
