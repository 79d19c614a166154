"""Delimited text as people save it: its encoding, its separator and its rows.

Rows are numbered as an editor numbers lines, from 1.
"""

import codecs
import csv
from collections.abc import Iterator
from itertools import compress, islice, repeat
from pathlib import Path
from typing import TextIO

import numpy as np

from mspd.errors import MspdError
from mspd.tracks.observations import MAX_OBSERVATIONS, check_size

SEPARATORS = ("\t", ";", ",", "|", " ")
MAX_BYTES = 8 * 2**30
_HEAD_BYTES = 2**20
_BLOCK_CHARACTERS = 2**24
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _encoding(head: bytes) -> str:
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    for name, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 > 10 * head[low::2].count(0):
            return name
    return "utf-8"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "backslashreplace"), error.end


def open_text(path: Path) -> TextIO:
    """Open a table of a permitted size. Bytes that do not decode are read as Windows-1252."""
    size = path.stat().st_size
    if size > MAX_BYTES:
        raise MspdError(f"larger than the limit of {MAX_BYTES // 2**30} GiB; keep fewer columns")
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
        encoding = _encoding(head)
        start = head.decode(encoding, "replace")
        if "\0" in start:
            raise MspdError("not a text table, .npy, .npz or zarr; export the tracks as CSV")
        if size > _HEAD_BYTES and "\n" not in start and "\r" not in start:
            raise MspdError("not a table: its first line is over 1 MiB long")
        # A row takes at least 8 bytes. Counting lines is far quicker than parsing them.
        lines = head.count(b"\n")
        while size > 8 * MAX_OBSERVATIONS and (block := stream.read(_BLOCK_CHARACTERS)):
            lines += block.count(b"\n")
            check_size(lines - 100)
    codecs.register_error("mspd.windows", _as_windows)
    return path.open(encoding=encoding, errors="mspd.windows")


def head(stream: TextIO, count: int) -> list[str]:
    lines = list(islice(stream, count))
    stream.seek(0)
    return lines


def split(line: str, separator: str) -> list[str]:
    """The trimmed cells of a row. A space stands for any run of white space."""
    line = line.strip().replace("\t", " ") if separator == " " else line.rstrip("\n")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell too long to be a name or a number
        return [line]
    return [cell.strip() for cell in cells]


def blocks(
    stream: TextIO, separator: str, *, skip: int, width: int, least: int
) -> Iterator[tuple[list[str], np.ndarray]]:
    """The rows after the first `skip` lines, a block at a time, and their numbers.

    Blank lines and comments are passed over. A row may omit cells after its first `least`, but may
    not fill more than the header's `width`, since its values would be under the wrong names.
    """
    done = sum(1 for _ in islice(stream, skip))
    while lines := stream.readlines(_BLOCK_CHARACTERS):
        if separator == " ":
            counts = np.fromiter(map(len, map(str.split, lines)), np.int64)
        else:
            counts = np.fromiter(map(str.count, lines, repeat(separator)), np.int64) + 1
        odd = counts != width
        if '"' in "".join(lines):
            odd |= np.fromiter(map(str.count, lines, repeat('"')), np.int64) % 2 == 1
        numbers = done + 1 + np.arange(len(lines))
        done += len(lines)
        keep = np.ones(len(lines), bool)
        for i in np.flatnonzero(odd).tolist():
            if not keep[i] or lines[i].lstrip().startswith(("#", "```")):
                keep[i] = False
                continue
            after = i + 1
            while _ends_in_quotes(lines[i], separator):
                if after < len(lines):
                    more, keep[after] = lines[after], False
                else:
                    more, done = stream.readline(), done + 1
                if not more or after > i + 100:
                    raise MspdError(f"row {numbers[i]} opens a quotation that is never closed")
                lines[i], after = lines[i].rstrip("\n") + " " + more, after + 1
            cells = split(lines[i], separator)
            if not any(cells):
                keep[i] = False
            elif len(cells) < (width if separator == " " else least) or any(cells[width:]):
                raise MspdError(
                    f"row {numbers[i]} has {len(cells)} cell(s) where the header has {width}: "
                    f"{lines[i].strip()[:60]!r}"
                )
        if keep.any():
            yield list(compress(lines, keep.tolist())), numbers[keep]


def _ends_in_quotes(line: str, separator: str) -> bool:
    """Whether a quoted cell runs on into the next line."""
    if line.count('"') % 2 == 0:
        return False
    return split(line.rstrip("\n") + separator + "next", separator)[-1] != "next"
