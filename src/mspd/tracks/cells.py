"""The columns of a text table as numbers and ids, in a frame indexed by row number."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mspd.errors import MspdError
from mspd.tracks import text
from mspd.tracks.observations import check_size

_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "none", "null"}
_SPELLINGS = sorted({form for word in _MISSING for form in (word, word.upper(), word.title())})
# From 3.1, pandas rounds correctly without being asked, and warns if it is.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_FRACTION = re.compile(r"[-+−]?\d*(?:[.,'\s]\d{3})*([.,])\d+(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def numbers(column: pd.Series, name: str, decimal: str = ".") -> pd.Series:
    """A column as float64 with NaN where it is empty, or an error naming the first text in it."""
    if column.dtype.kind in "fiu":
        return column.astype(np.float64)
    cells = column.astype("string").fillna("").str.normalize("NFKC").str.strip()
    cells = cells.mask(cells.str.casefold().isin(_MISSING), "nan").str.replace("−", "-")
    # The other mark separates thousands only where the decimal mark follows to prove it.
    other = "," if decimal == "." else "."
    grouped = cells.str.fullmatch(
        rf"[-+]?\d{{1,3}}(?:(?:[{other} ']\d{{3}})+[{decimal}]\d+|(?:[ ']\d{{3}})+)"
    )
    cells[grouped] = cells[grouped].str.replace(f"[{other} ']", "", regex=True)
    valid = cells.str.fullmatch(
        rf"nan|[-+]?(?:(?:[0-9]+[{decimal}]?[0-9]*|[{decimal}][0-9]+)(?:e[-+]?[0-9]+)?|inf)",
        case=False,
    ).to_numpy(bool)
    if not valid.all():
        cell = cells.iloc[valid.argmin()]
        hint = ""
        if re.fullmatch(r"[-+]?\d[\d.,' ]*\d", cell):
            hint = f" with {decimal!r} as the decimal mark and no thousands separator"
        raise MspdError(
            f"row {column.index[valid.argmin()]}: {name!r} is {cell[:40]!r}, not a number{hint}"
        )
    values = cells.str.replace(",", ".").to_numpy(object).astype(np.float64)
    return pd.Series(values, column.index)


def _decimal_mark(
    lines: Sequence[str], rows: np.ndarray, separator: str, columns: Sequence[int]
) -> str | None:
    """The mark that the first telling cell uses, or None if all are whole numbers."""
    doubtful = None
    marks = ".," if separator != "," else '."'
    for line, row in zip(lines, rows, strict=True):
        if marks[0] not in line and marks[1] not in line:
            continue
        cells = text.split(line, separator)
        for cell in (cells[i] for i in columns if i < len(cells)):
            if separator != ";" and _GROUPED.fullmatch(cell):
                doubtful = doubtful or (row, cell)
            elif found := _FRACTION.fullmatch(cell):
                return found[1]
    if doubtful:
        raise MspdError(
            f"row {doubtful[0]}: the comma in {doubtful[1]!r} may mark decimals or thousands; "
            "pass --decimal , or save the numbers without thousands separators"
        )
    return None


def _parse(lines: list[str], separator: str, width: int, **options: Any) -> pd.DataFrame:
    # A header of the full width lets every row of a block omit its last cells.
    header = separator.join(map(str, range(width)))
    table = pd.read_csv(
        io.BytesIO("".join([header, "\n", *lines]).encode()),
        sep=r"\s+" if separator == " " else separator,
        index_col=False,
        skipinitialspace=True,
        skip_blank_lines=False,
        na_values=_SPELLINGS,
        low_memory=False,
        **_EXACT,
        **options,
    )
    return table.rename(columns=int)


def read(
    blocks: Iterable[tuple[list[str], np.ndarray]],
    separator: str,
    header: Sequence[str],
    *,
    numeric: Sequence[int],
    ids: Sequence[int] = (),
    decimal: str | None = None,
    positions_per_row: int = 1,
) -> pd.DataFrame:
    """The `numeric` and `ids` columns, labelled by their place in the header."""
    parts, total = [], 0
    for lines, rows in blocks:
        total += len(lines) * positions_per_row
        check_size(total)
        decimal = decimal or _decimal_mark(lines, rows, separator, numeric)
        mark = decimal or "."
        try:
            part = _parse(lines, separator, len(header), usecols=[*numeric, *ids], decimal=mark)
        except pd.errors.ParserError:
            part = pd.DataFrame()
        if len(part) != len(rows):
            raise MspdError(f"rows {rows[0]} to {rows[-1]} hold a quotation that is never closed")
        for i in ids:
            # As numbers, the ids 1.1 and 1.10 would be one, and so would long ids that differ late.
            if part[i].dtype.kind == "f" and ((part[i] % 1 > 0) | (part[i].abs() > 2**53)).any():
                part[i] = _parse(lines, separator, len(header), usecols=[i], dtype=str)[i]
        part.index = rows
        for i in numeric:
            part[i] = numbers(part[i], header[i], mark)
        parts.append(part.dropna(how="all"))
    if not any(map(len, parts)):
        raise MspdError("the table has a header but no rows")
    return pd.concat(parts)
