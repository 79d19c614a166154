"""Reading a file as one recording, as several, or as a history of boards."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from mspd.errors import MspdError
from mspd.tracks import formats, names
from mspd.tracks.observations import AXES, Reading, Tracks
from mspd.tracks.tables import recordings


def read_tracks(
    path: str | os.PathLike[str],
    *,
    track: str | None = None,
    frame: str | None = None,
    axes: Sequence[str] | None = None,
    array: str | None = None,
    decimal: str | None = None,
    min_likelihood: float | None = None,
    lost: float | Literal["none"] | None = None,
) -> pd.DataFrame:
    """Read trajectories from a file, for `mspd.score`.

    Reads the tables of common trackers and simulators (text, Excel, Parquet or HDF5), TrackMate's
    XML, LAMMPS dumps, (time, carrier, 2 or 3) arrays, and arrays with named dimensions such as
    movement's, of up to 20 million positions. The format is recognised from the content, and text
    may be compressed. Positions keep the file's units, except that longitude and latitude become
    metres. A position that was lost or has no track id has no row, and nothing is interpolated.

    Args:
        path: A file, a zarr store, or a folder with a file for each track.
        track: The column of track ids, if it is not recognised: its name, or its number from 1.
            In an array, the axis of carriers.
        frame: The column of frame numbers, or of evenly spaced times or dates, or the axis of time.
        axes: The 2 or 3 columns of coordinates, or those of an array, counted from 1.
        array: The array, table or sheet to take from a file that has several.
        decimal: "," if the table has decimal commas.
        min_likelihood: Leave out points whose likelihood or score is less than this. For pose
            points the default is 0.6, or 0.2 for a score. 0 keeps all.
        lost: The number that stands for x and y where a point was lost. By default, points
            such as 0,0 and -1,-1 count as lost if tracks leap to them. "none" keeps every such
            point, and the track id -1 too.

    Returns:
        A row per observation, sorted, with the columns `track`, `frame`, `x`, `y` and, in three
        dimensions, `z`. `attrs["columns"]` says where they came from, and `attrs["notes"]` what
        was left out or converted.

    Raises:
        MspdError: The file is unreadable, broken or ambiguous. The message names the cause and
            the row, and refers to these options as the command's flags.

    Example:
        >>> table = mspd.read_tracks("spots.csv", track="cell")  # doctest: +SKIP
        >>> mspd.score(table).mspd  # doctest: +SKIP
    """
    options = {"array": array, "decimal": decimal, "min_likelihood": min_likelihood, "lost": lost}
    tracks = load(Path(path), track=track, frame=frame, axes=axes, **options)
    if tracks.names.dtype == object:
        ids = pd.Categorical.from_codes(tracks.carrier, tracks.names.tolist())
    else:
        ids = tracks.names[tracks.carrier]
    coordinates = dict(zip(AXES, tracks.positions.T, strict=False))
    table = pd.DataFrame({"track": ids, "frame": tracks.frame, **coordinates}, copy=False)
    table.attrs = {"columns": tracks.columns, "notes": list(tracks.notes)}
    return table


def load(path: Path, **options: Any) -> Tracks:
    """`read_tracks` in the internal form, with the same options. Messages begin with the path."""
    return load_groups(path, (), **options)[""]


def load_groups(path: Path, by: str | Sequence[str], **options: Any) -> dict[str, Tracks]:
    """A recording for each value of the column `by`, in natural order, with `load`'s options.

    Track ids may repeat between recordings. With several columns, a key joins their values by "/".
    """
    reading = Reading(**options, by=[by] if isinstance(by, str) else by)
    with formats.opened(Path(path)) as source:
        found = recordings(source.read(reading), reading)
        if any(tracks.positions.shape[1] > len(AXES) for tracks in found.values()):
            raise MspdError("a position has up to 3 coordinates; choose them as in --axes 1,2")
        return found


def load_lattice(path: Path, array: str | None = None) -> np.ndarray:
    """A (time, row, column) history of boards in .npy, .npz, zarr or HDF5, its values unchecked."""
    from mspd.tracks.arrays import choose

    shape = "(time, row, column)"
    with formats.opened(Path(path)) as source:
        if not hasattr(source.reader, "arrays"):
            raise MspdError(f"a {source.kind}, not an array {shape} in .npy, .npz, zarr or HDF5")
        stored = source.reader.arrays(source)
        solid = [key for key, each in stored.items() if len(each.shape) in (3, 4)]
        boards = stored[choose(stored, array, solid, shape)]
        if len(boards.shape) not in (3, 4):
            raise MspdError(f"holds an array of shape {boards.shape}, not states of shape {shape}")
        return np.moveaxis(boards.load(), names.time_axis(boards.dims), 0)
