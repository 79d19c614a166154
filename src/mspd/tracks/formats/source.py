"""A file to read from, which is decompressed on the way if need be."""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

from mspd.errors import MspdError
from mspd.tracks import limits

_HEAD_BYTES = 2**16
_BLOCK_BYTES = 2**22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BROKEN_STREAM = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)
# What libraries raise about a binary file that is not as its first bytes promise.
_BROKEN_FILE = (ValueError, KeyError, TypeError, IndexError, OverflowError, RuntimeError)
_BROKEN_HEADER = (SyntaxError, TokenError)


def _open_zstd(path: Path) -> Any:
    import pyarrow

    return io.BufferedReader(pyarrow.CompressedInputStream(str(path), "zstd"))


_COMPRESSIONS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": _open_zstd,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "backslashreplace"), error.end


codecs.register_error("mspd.windows", _as_windows)


@dataclass
class Source:
    """A path, and how to get at its content."""

    path: Path
    resources: ExitStack
    """Whatever a reader opens and enters here stays open until the reading is over."""
    open: Callable[[], IO[bytes]]
    """Opens the content afresh, at its start."""
    start: bytes
    """The content's first bytes, as UTF-8 if it is text. For a folder or a zip archive, '<folder>'
    or '<zip>', a space, and the names inside it, each between slashes."""
    encoding: str = "utf-8"
    compressed: bool = False

    @staticmethod
    def at(path: Path, resources: ExitStack) -> "Source":
        """Look at the start of a file or folder."""
        opener: Callable[[], Any] = partial(path.open, "rb")
        if path.is_dir():
            names = [entry.name for entry in path.iterdir()]
            return Source(path, resources, opener, _listing("folder", names))
        if path.exists() and not path.is_file():
            raise MspdError("a pipe or a device; save the tracks to a file first")
        with opener() as stream:
            start = stream.read(16)
        resources.enter_context(_damage("compressed file", _BROKEN_STREAM))
        unpackers = [each for mark, each in _COMPRESSIONS.items() if start.startswith(mark)]
        compressed = bool(unpackers)
        if unpackers:
            opener = partial(unpackers[0], path)
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with _damage("zip archive", _BROKEN_FILE):
                archive = resources.enter_context(zipfile.ZipFile(path))
                names = [name for name in archive.namelist() if _is_content(name)]
                if len(names) != 1 or names[0].endswith(".npy"):
                    return Source(path, resources, opener, _listing("zip", names))
                opener, compressed = partial(archive.open, names[0]), True
                opener().close()  # fails here if it needs a password or an unknown method
        with opener() as stream:
            start = stream.read(_HEAD_BYTES)
        encoding = _encoding(start)
        if encoding != "utf-8":
            start = start.decode(encoding, "replace").encode()
        return Source(path, resources, opener, start, encoding, compressed)

    def text(self) -> IO[str]:
        """Open the content as text. Bytes that do not decode are read as Windows-1252."""
        return io.TextIOWrapper(self.open(), encoding=self.encoding, errors="mspd.windows")

    def count_ahead(self, *marks: bytes) -> int:
        """Estimate the number of positions before parsing, and refuse a file that is too large.

        Each of the `marks` occurs at most once for each position. Returns the largest of their
        counts, which may be too low, and is 0 for a small file. A reader must still check as it
        goes.
        """
        if not self.compressed:
            size = self.path.stat().st_size
            limits.check_text_bytes(size)
            if size < 4 * limits.MAX_POSITIONS:
                return 0
        size, counts = 0, [0] * len(marks)
        with self.open() as stream:
            while block := stream.read(_BLOCK_BYTES):
                size += len(block)
                counts = [n + block.count(mark) for n, mark in zip(counts, marks, strict=True)]
                limits.check_text_bytes(size)
                limits.check_positions(max(counts) - 200)  # allowing for headings
                if not any(mark in block for mark in marks):
                    break  # such as in an endless line, which the reader refuses at once
        return max(0, max(counts) - 200)

    def blame_damage_on(self, kind: str) -> None:
        """From now on, report a library's complaints about a binary file as damage to it."""
        faults = (*_BROKEN_STREAM, *_BROKEN_FILE, *_BROKEN_HEADER, OSError)
        self.resources.enter_context(_damage(kind, faults))


@contextmanager
def _damage(kind: str, faults: tuple[type[Exception], ...]) -> Iterator[None]:
    try:
        yield
    except MspdError:
        raise
    except faults as error:
        raise MspdError(f"damaged {kind}: {' '.join(str(error).split())[:150]}") from None


def _is_content(name: str) -> bool:
    """Whether a member of an archive is a file, and not one that an operating system added."""
    return not name.endswith("/") and not Path(name).name.startswith(".")


def _listing(kind: str, names: list[str]) -> bytes:
    return f"<{kind}> /{'/'.join(names)}/".encode(errors="replace")


def _encoding(head: bytes) -> str:
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    if head[:4].count(0) == 2:  # no binary format that is read here begins so
        for name, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
            if head[high::2].count(0) > len(head) / 4 > 10 * head[low::2].count(0):
                return name
    return "utf-8"
