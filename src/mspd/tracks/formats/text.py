"""Tables in delimited text, a block at a time.

A block whose rows are all regular goes straight to Arrow's parser. Any other is tidied line by line
and parsed by pandas, which is slower, and which can say what is wrong in which row.
"""

import io
import re
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.csv

from mspd.errors import MspdError
from mspd.tracks import limits
from mspd.tracks.cells import Block, Table
from mspd.tracks.formats import arrow, header, lines
from mspd.tracks.formats.header import Header
from mspd.tracks.formats.source import Source
from mspd.tracks.ids import MISSING, Labels
from mspd.tracks.options import Reading

_HEAD_LINES = 200
_BLOCK_CHARACTERS = 2**21
_SPELLINGS = sorted(
    {"NaN", *(form for word in MISSING for form in (word, word.upper(), word.title()))}
)
_FRACTION = re.compile(r"[-+−]?\d*(?:[.,'\s]\d{3})*([.,])\d+(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def read(source: Source, options: Reading) -> Table:
    """Find the header of a text table. Its rows are read when they are asked for."""
    if b"\0" in source.start:
        raise MspdError("not a text table, nor any other known format; export the tracks as CSV")
    head: list[str] = []
    with source.text() as stream:
        while len(head) < _HEAD_LINES and sum(map(len, head)) < 2 * limits.MAX_LINE_CHARACTERS:
            if not (line := lines.next_line(stream)):
                break
            head.append(line)
    length = source.count_ahead(b"\n", b"\r")
    found = header.find(head, options.named)
    blocks = partial(_blocks, source, found, options.decimal)
    return Table(found.names, blocks, length, found.levels, found.notes)


def _blocks(
    source: Source, top: Header, decimal: str | None, numeric: Sequence[int], labels: Sequence[int]
) -> Iterator[Block]:
    size = 0
    with source.text() as stream:
        done = sum(bool(lines.next_line(stream)) for _ in range(top.skip))
        while text := stream.read(_BLOCK_CHARACTERS):
            text += lines.next_line(stream)
            limits.check_text_bytes(size := size + len(text))
            filled = text.rstrip("\n")
            count = filled.count("\n") + 1
            cells = _parse_regular(filled, count, top, numeric, labels, decimal or ".")
            if cells is not None:
                numbers = np.arange(done + 1, done + 1 + count, dtype=np.int32)
                done += count - 1 + len(text) - len(filled)
                if not decimal and any(_has_fractions(cells[i]) for i in numeric):
                    decimal = "."
            else:
                least = max(numeric, default=0) + 1
                rows, numbers, done = lines.rows_of(
                    text, stream, top.separator, done=done, width=len(top.names), least=least
                )
                if not rows:
                    continue
                decimal = decimal or _decimal_mark(rows, numbers, top.separator, numeric)
                cells = _parse_tidied(rows, numbers, top, numeric, labels, decimal or ".")
            yield Block(numbers, cells, decimal or ".")


def _parse_regular(
    text: str, count: int, top: Header, numeric: Sequence[int], labels: Sequence[int], decimal: str
) -> dict[int, np.ndarray | Labels] | None:
    """The columns of `count` lines, or None unless each is one full row with plain numbers."""
    if top.separator == " ":
        text = text.replace("\t", " ")
        if text.startswith(" ") or any(mark in text for mark in ("  ", "\n ", " \n", "#")):
            return None
    if decimal == top.separator or ('"' in text and text.count('"') % 2):
        return None
    data = text.encode()
    types = {str(i): pa.float64() for i in numeric}
    types |= {str(i): pa.dictionary(pa.int32(), pa.string()) for i in labels}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(
                use_threads=False,
                block_size=len(data) + 1,
                column_names=[str(i) for i in range(len(top.names))],
            ),
            pyarrow.csv.ParseOptions(delimiter=top.separator),
            pyarrow.csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=_SPELLINGS,
                decimal_point=decimal,
            ),
            memory_pool=pa.system_memory_pool(),  # whose memory NumPy can use again
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != count:
        return None
    return {int(name): arrow.cells(table[name]) for name in types}


def _has_fractions(column: np.ndarray | Labels) -> bool:
    return isinstance(column, np.ndarray) and bool((column > np.floor(column)).any())


def _decimal_mark(
    rows: Sequence[str], numbers: np.ndarray, separator: str, columns: Sequence[int]
) -> str | None:
    """The decimal mark of the first cell that clearly has one. None if all are whole numbers."""
    doubtful = None
    marks = ".," if separator != "," else '."'
    for row, number in zip(rows, numbers, strict=True):
        if marks[0] not in row and marks[1] not in row:
            continue
        cells = lines.split(row, separator)
        for cell in (cells[i] for i in columns if i < len(cells)):
            if separator != ";" and _GROUPED.fullmatch(cell):
                doubtful = doubtful or (number, cell)
            elif found := _FRACTION.fullmatch(cell):
                return found[1]
    if doubtful:
        raise MspdError(
            f"row {doubtful[0]}: the comma in {doubtful[1]!r} may mark decimals or thousands; "
            "pass --decimal , or save the numbers without thousands separators"
        )
    return None


def _parse_tidied(
    rows: list[str],
    numbers: np.ndarray,
    top: Header,
    numeric: Sequence[int],
    labels: Sequence[int],
    decimal: str,
) -> dict[int, np.ndarray | Labels]:
    """The columns of rows that fit the header. One that is not all numbers comes back as text."""
    import pandas as pd

    # From 3.1, pandas rounds correctly without being asked, and warns if it is.
    is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    # A header of the full width lets every row of a block omit its last cells.
    names = top.separator.join(map(str, range(len(top.names))))
    try:
        table = pd.read_csv(
            io.BytesIO("".join([names, "\n", *rows]).encode()),
            sep=r"\s+" if top.separator == " " else top.separator,
            usecols=[*numeric, *labels],
            dtype={str(i): object for i in labels},
            na_values={str(i): _SPELLINGS for i in numeric},
            keep_default_na=False,
            decimal=decimal,
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **({} if is_exact else {"float_precision": "round_trip"}),
        )
    except pd.errors.ParserError:
        table = pd.DataFrame()
    if len(table) != len(rows):
        raise MspdError(f"rows {numbers[0]} to {numbers[-1]} hold a quotation that is never closed")
    return {i: table[str(i)].to_numpy() for i in (*numeric, *labels)}
