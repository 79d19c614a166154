"""NumPy's .npy and .npz files. Shapes and types are read first, and nothing is unpickled."""

import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO

import numpy as np
from numpy.lib import format as npy

from mspd.tracks.cells import Table
from mspd.tracks.formats.arrays import interpret
from mspd.tracks.formats.source import Source
from mspd.tracks.formats.stored import Stored
from mspd.tracks.observations import Tracks
from mspd.tracks.options import Reading


def read(source: Source, options: Reading) -> Table | Tracks:
    """An array of positions, or a table of equally long arrays as TRex writes."""
    return interpret(arrays(source), options)


def arrays(source: Source) -> dict[str, Stored]:
    """The arrays of an .npz file by name, or the one array of an .npy file under ''."""
    if not source.start.startswith(b"<zip>"):
        return {"": _stored(source.open)}
    archive = source.resources.enter_context(zipfile.ZipFile(source.path))
    return {
        member.removesuffix(".npy"): _stored(partial(archive.open, member))
        for member in archive.namelist()
        if member.endswith(".npy")
    }


def _stored(opener: Callable[[], IO[bytes]]) -> Stored:
    with opener() as stream:
        first = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)

    def fetch() -> np.ndarray:
        with opener() as stream:
            return npy.read_array(_Sequential(stream), allow_pickle=False)

    return Stored(shape, dtype, fetch)


class _Sequential:
    """Hides a stream's file number. Given one, NumPy would read the compressed file directly."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.read = stream.read
