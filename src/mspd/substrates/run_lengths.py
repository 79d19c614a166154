"""Patterns of cells in run-length encoding (RLE), as Golly and Chan's Lenia write them.

A pattern is a text of runs, row by row from the top. A run is an optional count and then a mark:
`b` or `.` for empty cells, `o` for full ones, or `$` for the end of a row. The levels 1 to 24 are
`A` to `X`, and a prefix from `p` to `y` adds 24 to 240. The text may end in `!`.
"""

import re
from functools import lru_cache

import numpy as np

from mspd.errors import MspdError

LONGEST_SIDE = 2048
_RUN = re.compile(r"([0-9]{0,9})([b.o$]|[p-x]?[A-X]|y[A-O])|(.)")


@lru_cache(maxsize=8)
def decode(text: str, full: int) -> np.ndarray:
    """The read-only (row, column) uint8 levels of a pattern whose highest level is `full`."""
    runs, row, column = [], 0, 0
    for found in _RUN.finditer("".join(text.split()).removesuffix("!")):
        if found[3]:
            raise MspdError(f"the cells are not in RLE, at {found.string[found.start() :][:12]!r}")
        count, mark = int(found[1] or 1), found[2]
        if mark == "$":
            row, column = row + count, 0
            continue
        level = full if mark == "o" else _level(mark)
        if level > full:
            raise MspdError(f"{mark} is the state {level}, but the rule's highest is {full}")
        if level:
            runs.append((row, column, column + count, level))
        column += count
    if not runs:
        raise MspdError("there is no live cell")
    rows, columns = runs[-1][0] + 1, max(run[2] for run in runs)
    if max(rows, columns) > LONGEST_SIDE:
        raise MspdError(f"{columns} × {rows} cells are more than {LONGEST_SIDE} a side")
    cells = np.zeros((rows, columns), np.uint8)
    for row, first, stop, level in runs:
        cells[row, first:stop] = level
    cells.setflags(write=False)
    return cells


def _level(mark: str) -> int:
    if mark in ("b", "."):
        return 0
    prefix = ord(mark[0]) - ord("p") + 1 if len(mark) == 2 else 0
    return 24 * prefix + ord(mark[-1]) - ord("A") + 1


def centred(text: str, full: int, size: int) -> np.ndarray:
    """A pattern's levels in the middle of an empty (size, size) grid."""
    cells = decode(text, full)
    return np.pad(cells, [((size - side) // 2, (size - side + 1) // 2) for side in cells.shape])


def check_fit(text: str, full: int, size: int) -> None:
    """Raise `MspdError` unless the text is a pattern that fits a grid of `size` cells a side."""
    rows, columns = decode(text, full).shape
    if max(rows, columns) > size:
        raise MspdError(f"{columns} × {rows} cells do not fit a world whose size is {size}")
