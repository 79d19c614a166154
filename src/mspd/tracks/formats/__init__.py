"""Opening a file: its compression, and its format, which its first bytes tell.

Each format's module is loaded on demand. Its `read(source, options)` returns a `Table` of named
columns, or `Rows` of positions. One that holds arrays also has `arrays(source)`.
"""

import bz2
import gzip
import importlib
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow

from mspd import limits
from mspd.errors import MspdError
from mspd.tracks.observations import Reading
from mspd.tracks.tables import Table
from mspd.tracks.validator import Rows

FORMATS = {
    rb"<folder> .*/(zarr\.json|\.zarray|\.zgroup)/": ("zarr store", "stores"),
    rb"<folder> ": ("folder", "folder"),
    rb"<zip> .*/(xl/workbook\.(xml|bin)|content\.xml)/|\xd0\xcf\x11\xe0": ("workbook", "workbook"),
    rb"<zip> .*\.npy/": (".npz file", "stores"),
    rb"\x93NUMPY": (".npy file", "stores"),
    rb"\x89HDF": ("HDF5 file", "hdf5"),
    rb"PAR1": ("Parquet file", "parquet"),
    rb"\s*<(\?xml|!DOCTYPE|!--\s*|TrackMate|Tracks|root)\b": ("XML file", "trackmate"),
    rb"\s*ITEM: ": ("LAMMPS dump", "lammps"),
    rb"[^\0]*$": ("text table", "text"),
}
"""By a pattern for `Source.start`: what messages call a format, and the module that reads it."""
_STREAMS = (".npy file", "XML file", "LAMMPS dump", "text table")
_AS_A_TABLE = "save the tracks as CSV, Parquet or .npy"
_AS_A_DUMP = "export a LAMMPS dump, or a CSV table of track, frame and unwrapped x, y and z"
_AS_AN_ARRAY = "track it first, or save its frames as a (time, row, column) .npy array"
_REFUSED = {
    rb"GIF8[79]a|\0...(ftyp|moov)|RIFF....AVI |\x1aE\xdf\xa3|OggS": f"a film; {_AS_AN_ARRAY}",
    rb"II[*+]\0|MM\0[*+]": f"a TIFF image; {_AS_AN_ARRAY}",
    rb"\x89PNG|\xff\xd8\xff|RIFF....WEBP": f"a picture or a film; {_AS_AN_ARRAY}",
    rb"\x80[\x02-\x05]": f"a pickle, which is never loaded; {_AS_A_TABLE}",
    rb"MATLAB \d": f"a MATLAB file; {_AS_A_TABLE}",
    rb"SQLite format": f"an SQLite database; {_AS_A_TABLE}",
    rb"ARROW1": f"an Arrow or Feather file; {_AS_A_TABLE}",
    rb'\s*(\[\s*[{\[]|\{\s*")': f"JSON; {_AS_A_TABLE}",
    rb"X\n\0\0\0[\x02\x03]|RD[XA][23]\n": f"R's own data; {_AS_A_TABLE}",
    rb"CDF[\x01\x02\x05]": "classic netCDF; save it as netCDF-4 or zarr",
    rb"(T\0\0\0|\0\0\0T)CORD": f"a DCD trajectory; {_AS_A_DUMP}",
    rb"\0\0\x07[\xc9\xcb]": f"a GROMACS trajectory; {_AS_A_DUMP}",
    rb"(\xdf\x65){4}": f"a GSD trajectory; {_AS_A_DUMP}",
    rb" *\d+\s*?\n(?![^=\n]*x\s+\w*y\b|[-\d. \t]+\r?\n)[^\n]*\n *\w+([ \t]+-?\d\S*){3}": (
        f"an XYZ trajectory, which has no ids; {_AS_A_DUMP}"
    ),
    rb"MTrackJ [\d.]+ Data File": "MTrackJ's own data; save its table of points as CSV",
    rb"(\xff\xfe\0\0|\0{0,3})([\t-~]\0{1,3}){4}": "UTF-32 or unmarked UTF-16; save it as UTF-8",
}
_COMPRESSIONS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"\xfd7zXZ\0": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda path: io.BufferedReader(pyarrow.input_stream(path, "zstd")),
    rb"BZh\d1AY&SY": bz2.open,
}
_VISIBLE_FILE = re.compile("(^|/)[^./][^/]*$")
_BLOCK = 2**22


class Source:
    """A file or a folder. Whatever is entered in `resources` stays open until it has been read."""

    def __init__(self, path: Path, resources: ExitStack) -> None:
        self.path, self.resources, self.kind = path, resources, "file"
        self.open: Callable[[], Any] = partial(path.open, "rb")
        self.archive: Any = None

    def identify(self) -> None:
        """Set the `kind` of file, its `reader`, and how to `open` its content."""
        if self.path.exists() and not (self.path.is_file() or self.path.is_dir()):
            raise MspdError("a pipe or a device; save the tracks to a file first")
        start = self._start()
        # A spreadsheet's "Unicode text" says so in its first two bytes.
        self.encoding = "utf-16" if re.match(rb"\xfe\xff|\xff\xfe(?!\0\0)", start) else "utf-8-sig"
        if re.match(rb"\xfe\xff|\xff\xfe(?!\0\0)|\xef\xbb\xbf", start):
            start = start.decode(self.encoding, "replace").encode()
        for pattern, what in _REFUSED.items():
            if re.match(pattern, start, re.DOTALL):
                raise MspdError(f"the file is {what}")
        found = [each for pattern, each in FORMATS.items() if re.match(pattern, start, re.DOTALL)]
        if not found:
            raise MspdError(f"not a text table, nor any other known format; {_AS_A_TABLE}")
        self.is_packed = self.kind == "compressed file"
        if self.is_packed and found[0][0] not in _STREAMS:
            raise MspdError(f"a compressed {found[0][0]}; unpack it first")
        self.kind = found[0][0]
        self.reader = importlib.import_module(f"{__name__}.{found[0][1]}")

    def _start(self) -> bytes:
        """The content's first bytes, or '<folder>' or '<zip>' and the names inside it."""
        if self.path.is_dir():
            return b"<folder> /%b/" % b"/".join(bytes(Path(p.name)) for p in self.path.iterdir())
        with self.open() as stream:
            start = stream.read(16)
        for mark, unpack in _COMPRESSIONS.items():
            if re.match(mark, start):
                self.open, self.kind = partial(unpack, self.path), "compressed file"
        if start.startswith(b"PK\x03\x04"):
            self.archive = self.resources.enter_context(zipfile.ZipFile(self.path))
            files = list(filter(_VISIBLE_FILE.search, self.archive.namelist()))
            if len(files) != 1 or files[0].endswith(".npy"):
                return f"<zip> /{'/'.join(files)}/\0".encode()
            self.open, self.kind = partial(self.archive.open, files[0]), "compressed file"
        with self.open() as stream:
            return stream.read(2**16)

    def read(self, options: Reading) -> Table | Rows:
        """The content, as a table of named columns or as rows of positions."""
        if options.array is not None and self.kind in (*_STREAMS, "Parquet file"):
            raise MspdError("--array applies only to .npz, zarr and HDF5 files, and to workbooks")
        if options.named and self.kind in ("XML file", "LAMMPS dump"):
            raise MspdError(f"--track, --frame and --axes do not apply to this {self.kind}")
        return self.reader.read(self, options)

    def text(self, *, whole_lines: bool = True) -> Iterator[str]:
        """The text in blocks. A byte that is not UTF-8 is spelled out, so names stay distinct."""
        size, longest = 0, limits.MAX_LINE_CHARACTERS
        with io.TextIOWrapper(self.open(), self.encoding, "backslashreplace") as stream:
            while block := stream.read(_BLOCK):
                rest = stream.readline(longest) if whole_lines else ""
                if len(rest) == longest:
                    raise MspdError(f"a line is longer than the limit of {longest:,} characters")
                size += len(block) + len(rest)
                limits.check_bytes(size, "the text", limits.MAX_TEXT_BYTES)
                yield block + rest

    def count(self, *marks: str) -> int:
        """How often the commonest of some marks of a position occurs. Refuses too many at once."""
        limits.check_bytes(size := self.path.stat().st_size, "the text", limits.MAX_TEXT_BYTES)
        if not self.is_packed and size < 4 * limits.MAX_POSITIONS:
            return 0  # reading it is quick, and checks the limit too
        counts = dict.fromkeys(marks, -200)  # allowing for headings
        for block in self.text(whole_lines="\n" in marks):
            counts = {mark: count + block.count(mark) for mark, count in counts.items()}
            limits.check_positions(max(counts.values()))
            if not any(mark in block for mark in marks):
                break
        return max(0, *counts.values())


@contextmanager
def opened(path: Path, name: str = "") -> Iterator[Source]:
    """Open a file. Any error in reading it becomes one line that begins with its `name` or path."""
    with ExitStack() as resources:
        source = Source(path, resources)
        try:
            source.identify()
            yield source
            return
        except MspdError as error:
            reason = str(error)
        except MemoryError:
            reason = "too large for the memory that is free"
        except Exception as error:  # each library has its own ways to complain of a broken file
            reason = getattr(error, "strerror", "") or f"damaged {source.kind}: {str(error)[:150]}"
    raise MspdError(f"{name or path}: {' '.join(reason.splitlines())}")
