"""Finding the positions among a file's arrays, and reading them by the names of their axes."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from posixpath import basename, dirname
from typing import Any

import numpy as np
import xarray as xr

from mspd import limits
from mspd.errors import MspdError
from mspd.tracks import axis_order, layout, names
from mspd.tracks.clock import as_numbers
from mspd.tracks.observations import AXES, Reading
from mspd.tracks.tables import Table
from mspd.tracks.validator import Rows
from mspd.tracks.wording import text_of

CF = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "units", "calendar")
VALIDITY = ("valid_range", "valid_min", "valid_max")
BFLOAT16 = "bfloat16 has too few digits for small steps; compute and save positions as float32"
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
        holds = dict(self.dtype.metadata or ()).get("vlen")  # which is how HDF5 says text
        if self.dtype.hasobject and self.dtype.kind != "T" and holds not in (str, bytes):
            raise MspdError("holds pickled objects, which are never loaded; save numbers, or CSV")
        limits.check_bytes(math.prod(self.shape) * self.dtype.itemsize, "the array")
        limits.check_bytes(math.prod(self.chunk) * self.dtype.itemsize, "a chunk")
        values = self.fetch()
        return values if values.dtype.isnative else values.astype(values.dtype.newbyteorder("="))

    def decoded(self) -> np.ndarray:
        """The values unpacked by netCDF's CF conventions, with NaN where they are marked absent."""
        raw, attrs = self.load(), self.attrs
        if raw.dtype.kind not in "fiu" or not (attrs or self.fill):
            return raw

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

    def variable(self) -> xr.Variable:
        return xr.Variable(self.dims, self.decoded())


def interpret(arrays: dict[str, Stored], options: Reading) -> Table | Rows:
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
    limits.check_positions(math.prod(array.shape) // (3 if 3 in array.shape else 2))
    beside = {basename(key): arrays[key] for key in arrays if dirname(key) == dirname(name)}
    return read(array, name, beside, options)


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
        return Table.of(header, lambda i: _flat(stored[i].variable(), sizes), length)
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


def _flat(values: xr.Variable, sizes: Mapping[Any, int]) -> np.ndarray:
    """The `values` for each entry of an array that has the dimensions `sizes`."""
    return values.set_dims(sizes).to_numpy().ravel()


def _dataset(array: Stored, beside: dict[str, Stored]) -> xr.Dataset:
    """The array as `values`, with the labels, times and likelihoods that are stored `beside` it."""
    if array.dtype.str[1:] == "V2":  # as NumPy calls a type that it does not know
        raise MspdError(BFLOAT16)
    if not array.is_grid or array.dtype.kind not in "fiuO" or 0 in array.shape:
        wanted = "positions must be numbers of shape (time, carrier, dimension)"
        raise MspdError(f"{wanted}, not {array.dtype} of shape {array.shape}")
    dims = [dim or f"axis {k}" for k, dim in enumerate(array.dims or [""] * 3, 1)]
    if not any(array.dims) and array.shape[0] != array.shape[1]:  # H5MD has the times beside them
        fitting = [key for key, each in beside.items() if each.shape == array.shape[:1]]
        for i in names.matching(fitting, "times?|t|timestamps?")[:1]:
            dims[0] = fitting[i]
    data = xr.Dataset({"values": (dims, array.decoded())})
    for key, each in beside.items():
        each = each if each.has_names else replace(each, dims=[key])
        fits = tuple(map(data.sizes.get, each.dims)) == each.shape != array.shape
        is_time = names.dimension_role(key) == "time"
        if fits and (key in dims or is_time or names.matching([key], names.LIKELIHOOD)):
            data[key] = each.variable()
    return data


def read(array: Stored, name: str, beside: dict[str, Stored], options: Reading) -> Rows:
    """Read an array of positions. Each body part of each individual is a carrier, in its order.

    Messages call the index along time a row.
    """
    data = _dataset(array, beside)
    order, guesses = axis_order.by_role(data["values"], options)
    *carriers, time, space = order
    data = data.squeeze([dim for dim in data.dims if dim not in order], drop=True).transpose(*order)
    sizes = {dim: data.sizes[dim] for dim in order[:-1]}
    values = np.asarray(data["values"], np.float64).reshape(-1, sizes[time], data.sizes[space])
    labels = list(map(text_of, data[space].to_numpy())) if space in data.coords else []
    axes = axis_order.coordinates(values.swapaxes(0, 1), labels, options)
    if len(axes) > 3 and names.dimension_role(space) != "space":
        raise MspdError(
            f"the shape {array.shape} is not (time, carrier, 2 or 3), and boards and fields need "
            "mspd.score_lattice and mspd.score_field; pass --lattice or --field for those, or "
            "choose coordinates as in --axes 1,2"
        )
    carrier, frame = np.indices(values.shape[:2]).reshape(2, -1)
    positions = values.take(axes, axis=2).reshape(len(frame), -1)
    columns = {"track": "/".join(carriers), "frame": time}
    columns |= {axis: name for axis in AXES[: len(axes)] if name}
    rows = Rows(carrier, frame.astype(float), frame, _ids(data, carriers), positions, columns)
    rows.keeps_z = True
    rows.guesses = guesses
    rows.in_degrees = names.are_degrees([labels[k] for k in axes if labels])
    for k in names.matching(labels, names.LIKELIHOOD):
        rows.likelihood = values[..., k].ravel()
    for key in sorted(map(str, data.variables), key=time.__eq__):  # its own coordinate comes last
        each = data[key].variable
        if time in each.dims and space not in each.dims and each.dtype.kind in "fiuMm":
            if names.matching([key], names.LIKELIHOOD):
                rows.likelihood = _flat(each, sizes)
            else:
                rows.time, rows.clock = as_numbers(_flat(each, sizes), "times")
                columns["frame"] = key
    if names.dimension_role(carriers[-1]) == "part" or "likelihood" in labels:
        rows.cutoff = names.cutoff(array.attrs.get("source_software", ""))
    return rows


def _ids(data: xr.Dataset, dims: list[str]) -> np.ndarray:
    """A distinct id for each carrier, such as 7, 'fish' or 'fish/tail'."""
    labels = [data[dim].to_numpy() for dim in dims]
    ids = np.array(["/".join(map(text_of, each)) for each in product(*labels)], object)
    if len(set(ids)) < len(ids):
        return np.arange(len(ids))
    return labels[0].astype(np.int64) if len(dims) == 1 and labels[0].dtype.kind in "iu" else ids
