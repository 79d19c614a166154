"""The file formats. Each is recognised by its first bytes, and its module is loaded on demand.

Each module has `read(source, options)`, which returns a `Table` of named columns, `Rows` of
positions, or `Tracks`. One that holds arrays also has `arrays(source)`.
"""

import importlib
import re
from types import ModuleType
from typing import NamedTuple

import numpy as np

from mspd.errors import MspdError
from mspd.tracks.cells import Table
from mspd.tracks.formats.source import Source
from mspd.tracks.observations import Tracks
from mspd.tracks.options import Reading
from mspd.tracks.rows import Rows


class Format(NamedTuple):
    """A kind of file."""

    name: str
    """What messages call it."""
    module: str
    """The module here that reads it."""
    start: bytes
    """A pattern for `Source.start`."""
    has_parts: bool = False
    """Whether it may hold several arrays, tables or sheets, of which `--array` chooses one."""
    streams: bool = False
    """Whether it can be read while it is being decompressed."""


FORMATS = (
    Format("zarr store", "zarr_store", rb"<folder> .*/(zarr\.json|\.zarray|\.zgroup)/", True),
    Format("folder", "folder", rb"<folder> ", has_parts=True),
    Format("workbook", "workbook", rb"<zip> .*/(xl/workbook\.(xml|bin)|content\.xml)/", True),
    Format("workbook", "workbook", rb"\xd0\xcf\x11\xe0", True),
    Format(".npz file", "numpy_files", rb"<zip> .*\.npy/", True),
    Format(".npy file", "numpy_files", rb"\x93NUMPY", streams=True),
    Format("HDF5 file", "hdf5", rb"\x89HDF", True),
    Format("Parquet file", "parquet", rb"PAR1"),
    Format(
        "XML file",
        "trackmate",
        rb"\s*<(\?xml|!DOCTYPE|!--\s*|TrackMate|Tracks|root)\b",
        streams=True,
    ),
    Format("LAMMPS dump", "lammps", rb"\s*ITEM: ", streams=True),
)
_TEXT = Format("text table", "text", b"", streams=True)
_OWN_PARSERS = ("text", "lammps", "trackmate", "folder", "workbook")
"""These modules raise `MspdError` for every bad file, so their other exceptions are bugs."""
_AS_A_TABLE = "save the tracks as CSV, Parquet or .npy"
_AS_A_DUMP = "export a LAMMPS dump, or unwrapped positions as a (time, atom, 3) .npy array"
# The first bytes of files that are not read, with what they are and what to do.
_REFUSED = {
    rb"\x80[\x02-\x05]": f"a pickle, which is never loaded; {_AS_A_TABLE}",
    rb"<zip> ": f"a zip archive that holds neither arrays nor a single file; {_AS_A_TABLE}",
    rb"MATLAB \d": f"a MATLAB file; {_AS_A_TABLE}",
    rb"SQLite format": f"an SQLite database; {_AS_A_TABLE}",
    rb"ARROW1": f"an Arrow or Feather file; {_AS_A_TABLE}",
    rb'\s*(\[\s*[{\[]|\{\s*")': f"JSON; {_AS_A_TABLE}",
    rb"X\n\0\0\0[\x02\x03]|RD[XA][23]\n": f"R's own data; {_AS_A_TABLE}",
    rb"CDF[\x01\x02\x05]": "classic netCDF; save it as netCDF-4 or zarr, or open it with xarray "
    "and give the Dataset to mspd.score",
    rb"(T\0\0\0|\0\0\0T)CORD": f"a DCD trajectory; {_AS_A_DUMP}",
    rb"\0\0\x07[\xc9\xcb]": f"a GROMACS trajectory; {_AS_A_DUMP}",
    rb"\xdf\x65\xdf\x65\xdf\x65\xdf\x65": f"a GSD trajectory; {_AS_A_DUMP}",
    rb"MTrackJ [\d.]+ Data File": "MTrackJ's own data; save its table of points as CSV",
    rb"II[*+]\0|MM\0[*+]": f"a TIFF image; track it first, and {_AS_A_TABLE}",
}


def identify(source: Source) -> Format:
    """The format of a file. Whatever is not known to be something else is a text table."""
    found = next((each for each in FORMATS if re.match(each.start, source.start, re.DOTALL)), None)
    if found is None:
        for start, message in _REFUSED.items():
            if re.match(start, source.start):
                raise MspdError(f"the file is {message}")
        return _TEXT
    if source.compressed and not found.streams:
        raise MspdError(f"a compressed {found.name}; unpack it first")
    return found


def _module(found: Format) -> ModuleType:
    return importlib.import_module(f"{__name__}.{found.module}")


def read(source: Source, options: Reading) -> Table | Rows | Tracks:
    """Open a file as a table of named columns, as rows of positions, or as finished tracks."""
    found = identify(source)
    if options.array is not None and not found.has_parts:
        raise MspdError("--array applies only to .npz, zarr and HDF5 files, and to workbooks")
    if found.module not in _OWN_PARSERS:
        source.blame_damage_on(found.name)
    content = _module(found).read(source, options)
    has_columns = isinstance(content, Table) or found.module == "folder"
    if not has_columns and (options.named or options.decimal):
        raise MspdError(
            f"this {found.name} holds no table, so the options for columns of tables do not apply"
        )
    return content


def read_lattice(source: Source, name: str | None) -> np.ndarray:
    """The (time, row, column) array of a file of arrays."""
    from mspd.tracks.formats.arrays import lattice

    found = identify(source)
    if found.module not in ("numpy_files", "zarr_store", "hdf5"):
        raise MspdError(
            f"a {found.name}, but a lattice must be an array of shape (time, row, column) in "
            ".npy, .npz, zarr or HDF5"
        )
    source.blame_damage_on(found.name)
    return lattice(_module(found).arrays(source), name)
