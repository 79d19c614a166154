"""Finding the positions among a file's arrays, for .npy, .npz, zarr and HDF5."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from posixpath import basename, dirname

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import layout, limits, names
from mspd.tracks.cells import Block, Table
from mspd.tracks.formats.stored import Stored
from mspd.tracks.observations import Tracks, from_grid, refuse_bfloat16
from mspd.tracks.options import Reading
from mspd.tracks.wording import counted

_POSITIONS = re.compile(r"positions|(.*/)?(positions?|trajectories)(/value)?", re.IGNORECASE)
_SHAPE = "(time, carrier, 2 or 3)"


def interpret(arrays: dict[str, Stored], options: Reading) -> Table | Tracks:
    """Read a file's array of positions, its array of records, or several arrays as columns."""
    if options.array is None and (table := _as_columns(arrays, options)):
        return table
    grids = [key for key, each in arrays.items() if _is_grid(each)]
    records = [key for key, each in arrays.items() if each.dtype.names]
    by_name = [key for key in grids or records if _POSITIONS.fullmatch(key)]
    preferences = [
        [key for key in by_name if key.casefold() == "positions"],
        by_name,
        [key for key in grids if arrays[key].shape[-1] in (2, 3)],
        grids,
        [key for key in records if layout.claim(arrays[key].dtype.names or (), {}) >= 3],
        records,
    ]
    name = _choose(arrays, options.array, preferences, "positions", _SHAPE)
    array = arrays[name]
    if array.dtype.names and len(array.shape) == 1:
        limits.check_positions(array.shape[0])
        rows = array.load()
        fields = [key for key in array.dtype.names if rows[key].ndim == 1]
        return table_of(fields, [rows[key].copy for key in fields], len(rows))
    refuse_bfloat16(array.dtype)
    is_usable = _is_grid(array) and array.dtype.kind in "fiu" and {2, 3} & set(array.shape)
    if not is_usable and not array.dtype.hasobject:  # `load` has a message for objects
        raise _wrong_shape(array)
    return _positions(arrays, name, options)


def lattice(arrays: dict[str, Stored], name: str | None) -> np.ndarray:
    """The (time, row, column) array among a file's arrays."""
    solid = [key for key, each in arrays.items() if len(each.shape) == 3]
    array = arrays[_choose(arrays, name, [solid], "boards", "(time, row, column)")]
    if not array.dtype.hasobject and (len(array.shape) != 3 or array.dtype.kind not in "biuf"):
        raise MspdError(
            f"holds {array.dtype} of shape {array.shape}, not states of shape (time, row, column)"
        )
    return np.moveaxis(array.load(), names.time_axis(array.dims), 0)


def table_of(header: list[str], columns: Sequence[Callable[[], np.ndarray]], length: int) -> Table:
    """A table whose (row,) columns are each loaded by a function. Messages count rows from 0."""

    def blocks(numeric: Sequence[int], labels: Sequence[int]) -> Iterator[Block]:
        yield Block(np.arange(length), {i: columns[i]() for i in (*numeric, *labels)})

    return Table(header, blocks, length)


def _has_names(array: Stored) -> bool:
    return len(set(filter(None, array.dims))) == len(array.shape) > 0


def _is_grid(array: Stored) -> bool:
    """Whether an array has three axes, or more whose names could say what they are."""
    return len(array.shape) == 3 or (len(array.shape) > 3 and _has_names(array))


def _choose(
    arrays: dict[str, Stored], name: str | None, preferences: list[list[str]], what: str, shape: str
) -> str:
    """The array that the user named, or else the one in the first list that has exactly one."""

    def described(keys: Sequence[str]) -> str:
        return ", ".join(f"{key!r} {arrays[key].shape}" for key in sorted(keys)[:30]) or "none"

    if name is not None:
        if list(arrays) == [""]:
            raise MspdError("--array does not apply to a file that is a single array")
        if name.strip("/") not in arrays:
            raise MspdError(f"--array names {name!r}, but the arrays are {described([*arrays])}")
        return name.strip("/")
    candidates = next(filter(None, preferences), [])
    if len(candidates) > 1:
        raise MspdError(
            f"several arrays could be the {what}: {described(candidates)}; choose with --array"
        )
    if not candidates and len(arrays) != 1:
        raise MspdError(f"no array has the shape {shape}; there are {described([*arrays])}")
    return (candidates or list(arrays))[0]


def _wrong_shape(array: Stored) -> MspdError:
    return MspdError(
        f"holds {array.dtype} of shape {array.shape}, not numbers of shape {_SHAPE}; "
        "reshape it to that order of axes, or save a row per observation as CSV with a header"
    )


def _as_columns(arrays: dict[str, Stored], options: Reading) -> Table | None:
    """The arrays as a table, if x and y are separate arrays. Returns None if they are not."""
    labelled = {key: each for key, each in arrays.items() if _has_names(each)}
    keys = [key for key, each in labelled.items() if len(each.shape) > 1]
    x = names.match(keys, options.named).get("x") or names.matching(keys, names.LONGITUDE)
    if x and not any(map(_POSITIONS.fullmatch, arrays)):
        return _broadcast(labelled, labelled[keys[x[0]]])
    lengths = Counter(
        each.shape for each in arrays.values() if len(each.shape) == 1 and not each.dtype.names
    )
    shape, count = max(lengths.items(), key=lambda item: item[::-1], default=((0,), 0))
    has_grid = any(_is_grid(each) or each.dtype.names for each in arrays.values())
    if count < 3 or (has_grid and not options.named):
        return None
    columns = {key: each.decoded for key, each in arrays.items() if each.shape == shape}
    return table_of(list(columns), list(columns.values()), shape[0])


def _broadcast(arrays: dict[str, Stored], x: Stored) -> Table:
    """A table with a row for each entry of `x`, such as x(particle, time)."""
    import xarray as xr

    sizes = dict(zip(x.dims, x.shape, strict=True))

    def column(dims: Sequence[str], load: Callable[[], np.ndarray]) -> np.ndarray:
        return xr.Variable(dims, load()).set_dims(sizes).to_numpy().ravel()

    columns = {dim: partial(column, [dim], partial(np.arange, sizes[dim])) for dim in sizes}
    for key, each in arrays.items():
        if set(each.dims) <= set(sizes):
            columns[key] = partial(column, each.dims, each.decoded)
    header = list(columns)
    if "track" not in names.match(header, {}):
        header = ["track" if names.dimension_role(key) == "track" else key for key in header]
    return table_of(header, list(columns.values()), math.prod(x.shape))


def _positions(arrays: dict[str, Stored], name: str, options: Reading) -> Tracks:
    """Read an array of positions, by the names of its dimensions if it has them."""
    array = arrays[name]
    limits.check_positions(math.prod(array.shape) // (3 if 3 in array.shape else 2))
    beside = {basename(key): each for key, each in arrays.items() if dirname(key) == dirname(name)}
    if any(array.dims):
        dims = [dim or f"axis {k}" for k, dim in enumerate(array.dims)]
        tracks = _labelled(replace(array, dims=dims), name, beside, options)
    elif times := _times_beside(array, beside):
        array = replace(array, dims=[times, "axis 1", "axis 2"])
        tracks = _labelled(array, name, {times: replace(beside[times], dims=[times])}, options)
    else:
        tracks = _unlabelled(array, name or "array", options)
    if tracks.positions.shape[1] not in (2, 3):
        raise _wrong_shape(array)
    return replace(tracks, notes=(*array.notes, *tracks.notes))


def _times_beside(array: Stored, beside: dict[str, Stored]) -> str | None:
    """The name of an array that gives a time for each entry of the first axis, as H5MD's does."""
    fitting = [key for key, each in beside.items() if each.shape == array.shape[:1]]
    found = names.matching(fitting, "times?|t|timestamps?")
    # With as many carriers as times, the first axis could be either.
    return fitting[found[0]] if found and array.shape[0] != array.shape[1] else None


def _labelled(array: Stored, name: str, beside: dict[str, Stored], options: Reading) -> Tracks:
    """Read an array with the coordinates and likelihoods that are stored `beside` it."""
    import xarray as xr

    from mspd.tracks import labelled

    sizes = set(zip(array.dims, array.shape, strict=True))
    coordinates, likelihood = {}, None
    for key, each in beside.items():
        dims = each.dims if _has_names(each) else [key]
        if len(dims) != len(each.shape) or not set(zip(dims, each.shape, strict=True)) < sizes:
            continue
        if key in array.dims or names.dimension_role(key) == "time":
            coordinates[key] = (dims, each.decoded())
        elif names.matching([key], names.LIKELIHOOD):
            likelihood = xr.DataArray(each.decoded(), dims=dims)
    positions = xr.DataArray(array.decoded(), coordinates, array.dims, name)
    return labelled.read(positions, likelihood, options)


def _unlabelled(array: Stored, name: str, options: Reading) -> Tracks:
    if options.min_likelihood is not None:
        raise MspdError("holds an array with no likelihoods, so --min-likelihood does not apply")
    values, notes = array.decoded().astype(np.float64, copy=False), []
    if values.shape[-1] not in (2, 3):
        raise _wrong_shape(array)
    if (infinite := np.isinf(values)).any():
        notes.append(f"{counted(infinite.any(axis=2).sum(), 'position')} with inf taken as NaN")
        values = np.where(infinite, np.nan, values)
    return from_grid(values, name=name, notes=notes, lost=options.lost)
