"""`Table`, the form of any file of columns, and reading its cells as numbers, times or ids."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from mspd.errors import MspdError
from mspd.tracks.limits import check_positions
from mspd.tracks.names import matching
from mspd.tracks.wording import natural, text_of

MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "nat", "none", "null", "ø"}
"""What tools write in a cell that has no value. The last is TrackMate's."""
_NO_TRACK = MISSING | {"unassigned", "untracked", "total", "sum", "mean", "average"}
_DATE = re.compile(r"\s*(\w+([-/. ])\w+,?\2\d|\d+:\d\d)")
_WRAPPING = re.compile(r"(?:np\.|numpy\.)?(?:float\d*|int\d*|array|point(?: z)?)\s*\(|[()\[\]{},;]")


@dataclass(frozen=True)
class Labels:
    """A column in which few values repeat many times."""

    codes: np.ndarray
    """(row,) indices into `values`, or -1 where the cell is empty."""
    values: list[Any]
    ordered: bool = False
    """Whether `values` are distinct and already in the order that carriers should have."""

    def spread(self, by_value: Any, empty: Any) -> np.ndarray:
        """(row,) the entry of `by_value` for each row's value, and `empty` for empty cells."""
        return np.append(np.asarray(by_value, np.asarray(empty).dtype), empty)[self.codes]


Cells = np.ndarray | Labels
Blocks = Iterator[tuple[np.ndarray, dict[int, Cells]]]
Kind = Literal["number", "time", "point", "label"]


@dataclass
class Table:
    """Named columns that have not been read yet."""

    header: list[str]
    blocks: Callable[[Sequence[int], Sequence[int]], Blocks]
    """Given the places of the columns of numbers and of labels, yields blocks of rows: the (row,)
    numbers by which messages call them, and their cells by place."""
    length: int = 0
    """The number of rows, if that is known without reading them."""
    levels: str = ""
    """For DeepLabCut, the rows of names that are joined in the header: 'mouse/nose x'."""
    notes: list[str] = field(default_factory=list)
    pickled: Sequence[int] = ()
    """The places of any columns that are stored as pickles, and so cannot be read."""
    decimal: str = "."
    track: int | None = None
    """The place of the column of tracks, if the format itself says which it is."""

    @staticmethod
    def of(header: list[str], column: Callable[[int], Cells], length: int) -> "Table":
        """A table whose `column` at each place is loaded whole. Messages count its rows from 0."""

        def blocks(numeric: Sequence[int], labels: Sequence[int]) -> Blocks:
            yield np.arange(length), {i: column(i) for i in (*numeric, *labels)}

        return Table(header, blocks, length)

    def name_by_levels(self, titles: Sequence[str], columns: Sequence[Sequence[Any]]) -> None:
        """Name DeepLabCut's `columns` after the first, each of which has a name for each level."""
        used = matching(titles, "individuals?|bodyparts?")
        if not used:
            raise MspdError("a DeepLabCut table needs a 'bodyparts' row above its 'coords' row")
        self.levels = "/".join(titles[k] for k in used)
        self.header = ["", *("/".join(str(c[k]) for k in used) + f" {c[-1]}" for c in columns)]

    def read(self, wanted: dict[int, Kind], points: int = 1) -> tuple[np.ndarray, dict[Any, Any]]:
        """The rows' numbers, and the `wanted` columns by place. A row holds so many `points`.

        A label gives `Labels`, a point (row, axis) float64, and a time may give datetime64.
        """
        check_positions(self.length * points)
        texts = [i for i in wanted if wanted[i] in ("label", "point")]
        parts: dict[int, list[Any]] = {i: [] for i in wanted}
        rows, total = [], 0
        for lines, block in self.blocks([i for i in wanted if i not in texts], texts):
            check_positions(total := total + len(lines) * points)
            for i, cells in block.items():
                if wanted[i] == "time" and not rows and _holds_dates(cells):
                    texts.append(i)
                if i in texts:
                    cells = as_labels(cells)
                elif isinstance(cells, Labels) or cells.dtype.kind not in "Mm":
                    cells = self._numbers(i, cells, lines)
                parts[i].append(cells)
            rows.append(lines)
        if not total:
            raise MspdError("the table has a header but no rows")
        lines = np.concatenate(rows)
        columns: dict[int, Any] = {}
        for i, kind in wanted.items():
            columns[i] = _joined(parts.pop(i)) if i in texts else np.concatenate(parts.pop(i))
            if kind == "point":
                columns[i] = _points(columns[i], self.header[i], lines)
            elif kind == "time" and i in texts:
                from mspd.tracks import dates

                columns[i] = dates.parse(columns[i], self.header[i], lines)
            elif kind == "number" and columns[i].dtype.kind in "Mm":
                raise MspdError(f"{self.header[i]!r} holds times, not numbers")
        return lines, columns

    def _numbers(self, place: int, cells: Cells, lines: np.ndarray) -> np.ndarray:
        """Convert cells to (row,) float64, with NaN where empty. Refuses one that is no number."""
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu":
            return cells.astype(np.float64, copy=False)
        column = as_labels(cells)
        numbers = [_number(value, self.decimal) for value in column.values]
        if (faulty := column.spread([number is None for number in numbers], False)).any():
            cell = _cleaned(column.values[column.codes[faulty.argmax()]])
            fault = f"row {lines[faulty.argmax()]}: {self.header[place]!r} is {cell[:40]!r}, not "
            if not re.fullmatch(r"[-+]?\d[\d.,' ]*\d(?i:e[-+]?\d+)?", cell):
                raise MspdError(f"{fault}a number")
            fault += (
                f"a number with {self.decimal!r} as the decimal mark and no thousands separator"
            )
            may_be_decimal = self.decimal == "." and _number(cell, ",") is not None
            raise MspdError(fault + "; for decimal commas, pass --decimal ," * may_be_decimal)
        return column.spread(numbers, np.nan)


def _cleaned(value: Any) -> str:
    text = unicodedata.normalize("NFKC", str(value)).replace("−", "-")
    return " ".join(text.split()).strip('"')


def tidy(value: Any) -> str:
    """A label as text, without extra spaces, quotes, variant Unicode forms or a final '.0'."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", _cleaned(value))


def _number(value: Any, decimal: str) -> float | None:
    text = _cleaned(value).casefold()
    if text in MISSING:
        return np.nan
    try:
        return None if decimal == "," and "." in text else float(text.replace(decimal, "."))
    except ValueError:
        return None


def _holds_dates(cells: Cells) -> bool:
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiuMm":
        return False
    filled = (text for text in map(tidy, as_labels(cells).values) if text.casefold() not in MISSING)
    return _DATE.match(next(filled, "")) is not None


def _points(column: Labels, name: str, lines: np.ndarray) -> np.ndarray:
    """Convert cells such as '(1, 2)', '[1 2 3]' and 'POINT (1 2)' to (row, axis) coordinates."""
    points = np.full((len(column.values) + 1, 3), np.nan)
    for code, value in enumerate(column.values):
        text = str(value).casefold().replace("−", "-")
        text = text.replace(",", ".") if ";" in text else text
        parts = _WRAPPING.sub(" ", text).split()
        try:
            if not MISSING.issuperset(parts):
                x, y, *z = (np.nan if part in MISSING else float(part) for part in parts)
                points[code] = x, y, *(z or [np.nan])
        except ValueError:
            raise MspdError(
                f"row {lines[np.argmax(column.codes == code)]}: {name!r} is {str(value)[:60]!r}, "
                "not a point such as (1.5, 2); name the columns of coordinates with --axes"
            ) from None
    return points[column.codes, : 2 if np.isnan(points[:, 2]).all() else 3]


def as_labels(cells: Cells) -> Labels:
    """Convert (row,) cells of any type to their distinct values and a code for each row."""
    if isinstance(cells, Labels):
        return cells
    if cells.dtype.kind in "fiu":
        values, codes = np.unique(cells, return_inverse=True)
        known = values[~np.isnan(values)]
        return Labels(np.where(codes < len(known), codes, -1), known.tolist())
    import pandas as pd

    try:
        codes, values = pd.factorize(cells.astype(object))
    except TypeError:  # lists or arrays in the cells
        codes, values = pd.factorize(np.array([str(np.asarray(c).tolist()) for c in cells], object))
    return Labels(codes, [v if type(v) in (int, float) else text_of(v) for v in values])


def _joined(parts: list[Labels]) -> Labels:
    seen: dict[Any, int] = {}
    codes = [
        part.spread([seen.setdefault(value, len(seen)) for value in part.values], np.int32(-1))
        for part in parts
    ]
    return Labels(np.concatenate(codes), list(seen), parts[0].ordered)


def as_ids(cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Each row's index into the track ids, or -1 if it has none, and those ids.

    Their order depends neither on the order of rows nor on the file's format.
    """
    labels = as_labels(cells)
    keys = labels.values
    if labels.ordered:
        return labels.codes, np.array(keys, object if any(type(k) is str for k in keys) else None)
    if all(type(key) is str and key.isdecimal() and len(key) < 19 for key in keys):
        keys = list(map(int, keys))  # the usual case, in which nothing needs tidying
    elif any(type(key) is str for key in keys):
        keys = [None if text.casefold() in _NO_TRACK else text for text in map(tidy, keys)]
        # Other numbers stay text, since the ids 1.1 and 1.10 would become one.
        if all(re.fullmatch(r"[-+]?\d{1,18}|-?\d\.\d+e[-+]\d\d?", key) for key in keys if key):
            keys = [key and (float(key) if "e" in key else int(key)) for key in keys]
    known = {key for key in keys if key is not None}
    if any(type(key) is str for key in known):
        ids = np.array(sorted(known, key=natural), object)
    else:
        is_whole = all(key % 1 == 0 and abs(key) < 2**63 for key in known)
        ids = np.array(sorted(known), np.int64 if is_whole else None)
    places = {name: place for place, name in enumerate(ids.tolist())}
    return labels.spread([places.get(key, -1) for key in keys], -1), ids
