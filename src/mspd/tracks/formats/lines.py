"""The lines of delimited text as people save it: padded, quoted, and with comments between.

Rows are numbered as an editor numbers lines, from 1.
"""

import csv
from itertools import compress, repeat
from typing import IO

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import limits

_MOST_LINES_IN_A_CELL = 100


def next_line(stream: IO[str]) -> str:
    """The next line, or '' at the end. A line too long to be a row is refused unread."""
    line = stream.readline(limits.MAX_LINE_CHARACTERS)
    if len(line) == limits.MAX_LINE_CHARACTERS:
        raise MspdError(f"not a table: a line is longer than the limit of {len(line):,} characters")
    return line


def split(line: str, separator: str) -> list[str]:
    """The trimmed cells of a row. A space stands for any run of white space."""
    line = line.strip().replace("\t", " ") if separator == " " else line.rstrip("\n")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell too long to be a name or a number
        return [line]
    return [cell.strip() for cell in cells]


def rows_of(
    block: str, stream: IO[str], separator: str, *, done: int, width: int, least: int
) -> tuple[list[str], np.ndarray, int]:
    """Split a `block` that follows `done` lines. Returns its rows, their numbers and a new `done`.

    Blank lines and comments are passed over, and a quoted cell may run on into the `stream`. A row
    may omit cells after its first `least`, but may not fill more than the header's `width`, since
    its values would be under the wrong names.
    """
    lines = [line + "\n" for line in block.removesuffix("\n").split("\n")]
    if separator == " ":
        counts = np.fromiter(map(len, map(str.split, lines)), np.int64)
    else:
        counts = np.fromiter(map(str.count, lines, repeat(separator)), np.int64) + 1
    odd = counts != width
    if '"' in block:
        odd |= np.fromiter(map(str.count, lines, repeat('"')), np.int64) % 2 == 1
    if separator == " " and "#" in block:
        odd |= np.fromiter(map(str.startswith, lines, repeat("# ")), bool)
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
                more, done = next_line(stream), done + 1
            if not more or after > i + _MOST_LINES_IN_A_CELL:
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
    return list(compress(lines, keep.tolist())), numbers[keep], done


def _ends_in_quotes(line: str, separator: str) -> bool:
    """Whether a quoted cell runs on into the next line."""
    if line.count('"') % 2 == 0:
        return False
    return split(line.rstrip("\n") + separator + "next", separator)[-1] != "next"
