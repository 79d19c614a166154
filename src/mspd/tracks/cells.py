"""`Table`, the form of any file of columns, and reading its cells as numbers, times or labels."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import dates
from mspd.tracks.ids import MISSING, Labels
from mspd.tracks.limits import check_positions

_WRAPPING = re.compile(r"(?:np\.|numpy\.)?(?:float\d*|int\d*|array|point(?: z)?)\s*\(|[()\[\]{}]")


class Block(NamedTuple):
    """Some rows of the columns that were asked for."""

    lines: np.ndarray
    """(row,) the number by which a message should call each row."""
    cells: dict[int, np.ndarray | Labels]
    """(row,) arrays of any type, by place in the header."""
    decimal: str = "."
    """The decimal mark of any numbers that are still text."""


@dataclass
class Table:
    """Named columns that have not been read yet."""

    header: list[str]
    blocks: Callable[[Sequence[int], Sequence[int]], Iterator[Block]]
    """Yields the rows in blocks, given the places of the columns of numbers and of labels."""
    length: int = 0
    """The number of rows, if that is known without reading them."""
    levels: dict[str, list[str]] = field(default_factory=dict)
    """DeepLabCut's rows of column names, such as `bodyparts` and `coords`, each a full row."""
    notes: list[str] = field(default_factory=list)
    pickled: Sequence[int] = ()
    """The places of any columns that are stored as pickles, and so cannot be read."""


class Kind(Enum):
    """What to read a column as."""

    NUMBER = auto()
    """(row,) float64."""
    TIME = auto()
    """(row,) float64, datetime64 or timedelta64."""
    POINT = auto()
    """(row, 3) float64 from cells such as '(1.5, 2)', with NaN for a z that is not there."""
    LABEL = auto()
    """`Labels`."""


def gather(
    table: Table, wanted: dict[int, Kind], positions_per_row: int = 1
) -> tuple[np.ndarray, dict[int, Any]]:
    """Read the `wanted` columns. Returns the rows' (row,) numbers, and the columns by place."""
    check_positions(table.length * positions_per_row)
    as_labels = [i for i, kind in wanted.items() if kind is Kind.LABEL]
    parts: dict[int, list[Any]] = {i: [] for i in wanted}
    # The code of each value met so far, for columns of labels and of dates that are still text.
    seen: dict[int, dict[Any, int]] = {i: {} for i in as_labels}
    lines: list[np.ndarray] = []
    total = 0
    for block in table.blocks([i for i in wanted if i not in as_labels], as_labels):
        total += len(block.lines)
        check_positions(total * positions_per_row)
        for i, kind in wanted.items():
            cells, name = block.cells[i], table.header[i]
            if kind is Kind.TIME and not lines and _holds_dates(cells):
                seen[i] = {}
            if i in seen:
                part = labels(cells)
                codes = [seen[i].setdefault(value, len(seen[i])) for value in part.values]
                parts[i].append(part.spread(codes, np.int32(-1)))
            elif kind is Kind.POINT:
                parts[i].append(_points(labels(cells), name, block.lines))
            elif kind is Kind.TIME and isinstance(cells, np.ndarray) and cells.dtype.kind in "Mm":
                parts[i].append(cells)
            else:
                parts[i].append(numbers(cells, name, block.lines, block.decimal))
        lines.append(block.lines)
    if not total:
        raise MspdError("the table has a header but no rows")
    rows = np.concatenate(lines)
    columns: dict[int, Any] = {i: np.concatenate(parts.pop(i)) for i in wanted}
    for i, values in seen.items():
        last = block.cells[i]
        columns[i] = Labels(columns[i], list(values), isinstance(last, Labels) and last.ordered)
        if wanted[i] is Kind.TIME:
            columns[i] = dates.parse(columns[i], table.header[i], rows)
    return rows, columns


def labels(cells: np.ndarray | Labels) -> Labels:
    """Convert (row,) cells of any type to their distinct values and a code for each row."""
    if isinstance(cells, Labels):
        return cells
    if cells.dtype.kind in "fiu":
        return Labels.of_numbers(cells)
    import pandas as pd

    try:
        codes, values = pd.factorize(cells.astype(object))
    except TypeError:  # lists or arrays in the cells
        codes, values = pd.factorize(np.array([_spelled(cell) for cell in cells], object))
    found = [value.item() if isinstance(value, np.generic) else value for value in values]
    return Labels(codes, [v.decode(errors="replace") if isinstance(v, bytes) else v for v in found])


def _spelled(cell: Any) -> str:
    return str(cell.tolist() if isinstance(cell, np.ndarray) else cell)


def _holds_dates(cells: np.ndarray | Labels) -> bool:
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiuMm":
        return False
    texts = (str(value) for value in labels(cells).values)
    first = next((text for text in texts if text.strip().casefold() not in MISSING), "")
    return dates.LOOKS_LIKE.match(first) is not None


def numbers(
    cells: np.ndarray | Labels, name: str, lines: np.ndarray, decimal: str = "."
) -> np.ndarray:
    """Convert cells to (row,) float64, with NaN where empty. Refuses a cell that is no number."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu":
        return cells.astype(np.float64, copy=False)
    import pandas as pd

    column = labels(cells)
    texts = pd.Series([str(value) for value in column.values], dtype="string")
    texts = texts.str.normalize("NFKC").str.strip()
    texts = texts.mask(texts.str.casefold().isin(MISSING), "nan").str.replace("−", "-")
    # In "1,000.5" the comma separates thousands. In "1,000" it might not, so that is refused.
    other = "," if decimal == "." else "."
    grouped = texts.str.fullmatch(
        rf"[-+]?\d{{1,3}}(?:(?:[{other} ']\d{{3}})+[{decimal}]\d+|(?:[ ']\d{{3}})+)"
    )
    texts[grouped] = texts[grouped].str.replace(f"[{other} ']", "", regex=True)
    digits = rf"(?:[0-9]+[{decimal}]?[0-9]*|[{decimal}][0-9]+)(?:e[-+]?[0-9]+)?"
    valid = texts.str.fullmatch(rf"[-+]?(?:{digits}|nan|inf|infinity)", case=False).to_numpy(bool)
    if (faulty := column.spread(~valid, False)).any():
        cell = texts.iloc[column.codes[faulty.argmax()]]
        hint = ""
        if re.fullmatch(r"[-+]?\d[\d.,' ]*\d", cell):
            hint = f" with {decimal!r} as the decimal mark and no thousands separator"
        raise MspdError(
            f"row {lines[faulty.argmax()]}: {name!r} is {cell[:40]!r}, not a number{hint}"
        )
    texts = texts.where(valid, "nan").str.replace(",", ".")
    return column.spread(texts.to_numpy(object).astype(np.float64), np.nan)


def _points(column: Labels, name: str, lines: np.ndarray) -> np.ndarray:
    """Convert cells such as '(1, 2)', '[1 2 3]' and 'POINT (1 2)' to (row, 3) coordinates."""
    points = np.full((len(column.values) + 1, 3), np.nan)
    for code, value in enumerate(column.values):
        text = _WRAPPING.sub(" ", str(value).casefold()).strip().replace("−", "-")
        if text in MISSING:
            continue
        if ";" in text:
            text = text.replace(",", ".").replace(";", " ")
        parts = text.replace(",", " ").split()
        try:
            x, y, *z = (np.nan if part in MISSING else float(part) for part in parts)
            points[code] = x, y, *(z or [np.nan])
        except ValueError:
            raise MspdError(
                f"row {lines[np.argmax(column.codes == code)]}: {name!r} is {str(value)[:60]!r}, "
                "not a point such as (1.5, 2); name the columns of coordinates with --axes"
            ) from None
    return points[column.codes]
