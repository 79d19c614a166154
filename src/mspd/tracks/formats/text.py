"""Tables in delimited text. The header is found here, and Arrow parses the rows under it."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from mspd import limits
from mspd.errors import MspdError
from mspd.tracks import layout, names
from mspd.tracks.cells import MISSING, numbers
from mspd.tracks.formats import Source
from mspd.tracks.observations import Reading
from mspd.tracks.tables import Table

_NUMBER = re.compile(r"[-+−]?(?:[\d.,]*\d\.?(?:e[-+]?\d+)?|inf)", re.IGNORECASE)
_SPELLINGS = ["NaN", *(form for word in MISSING for form in (word, word.upper(), word.title()))]
_MOT = ["frame", "id", "bb_left", "bb_top", "bb_width", "bb_height", "conf"]
_COMMENT = ("#", "```")


def read(source: Source, options: Reading) -> Table:
    """Find the header of a text table. Its rows are read when they are asked for."""
    lines = next(source.text(), "").split("\n", 200)[:200]
    if not any(line.strip(" \t,;") for line in lines):
        raise MspdError("the file is empty")
    header, separator, skip = _find_header(lines, options.named)
    rows = {k: row for k, line in enumerate(lines) if any(row := _split(line, separator))}
    for k in [k for k in rows if lines[k].startswith(_COMMENT)]:
        if rows[k][0] == "#" or len(rows[k]) != len(header):  # else it has an id such as #1
            del rows[k]
    above, below = [rows[k] for k in rows if k < skip], [k for k in rows if k >= skip]
    # TrackMate writes three more rows of names and units under its header.
    skip = next((k for k in below[:4] if sum(map(_is_value, rows[k])) > 1), skip)
    sample = [rows[k] for k in below if k >= skip]

    def load(numeric: list[int], labels: list[int]) -> pd.DataFrame:
        plain = [i for i in numeric if all(_is_number(row[i]) for row in sample if i < len(row))]
        types = {str(i): pa.float64() if i in plain else pa.string() for i in numeric + labels}
        parts, total = [pd.DataFrame(columns=numeric + labels)], 0
        for at, block in _whole_rows(source, separator, skip):
            parts.append(_parse(block, at, table.header, separator, types, options.decimal or "."))
            limits.check_positions(total := total + len(parts[-1]))
        return pd.concat(parts[1:] or parts)

    # The rows may end in a separator that the header lacks.
    header += [""] * bool(header and sample and sample[0][len(header) :] == [""])
    table = Table(header, load, source.count("\n"))
    if not header:
        table.header, table.notes = _without_names(lines, sample, options)
    elif _is_deeplabcut(header):
        levels = [row for row in above if names.matching(row[:1], "individuals?|bodyparts?")]
        for row in levels:
            row += [""] * len(header)
            for i in range(2, len(header)):
                row[i] = row[i] or row[i - 1]  # a workbook merges the cells of one name
        titles, *columns = zip(*levels, header, strict=False)
        table.name_by_levels(titles, columns)
    return table


def _split(line: str, separator: str) -> list[str]:
    """The trimmed cells of one line. A space stands for any run of white space."""
    line = " ".join(line.split()) if separator == " " else line
    with suppress(csv.Error):  # a cell too long to be a name or a number
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in cells]
    return [line]


def _is_number(cell: str) -> bool:
    return cell.casefold() in MISSING or _NUMBER.fullmatch(cell) is not None


def _is_value(cell: str) -> bool:
    return bool(cell) and (_is_number(cell) or cell.lstrip("([ -")[:1].isdigit())


def _is_deeplabcut(cells: Sequence[str]) -> bool:
    return names.plain(cells[0]) == "coords" and "x" in map(names.plain, cells)


def _find_header(lines: Sequence[str], named: dict[str, str]) -> tuple[list[str], str, int]:
    """The names of the columns, the separator, and the number of lines before the rows.

    The header is the first line that, split at some separator, names most of the roles. Failing
    that, it is the line above the first row of numbers, or there is none.
    """
    filled = [(k, line) for k, line in enumerate(lines) if line.strip(" \t,;")]
    best, most, unnamed = ([filled[0][1].strip()], ",", 1), (0.0, False), None
    for n, (k, line) in enumerate(filled):
        below = next((other for _, other in filled[n + 1 :] if other[0] != "#"), line)
        for separator in "\t;,| ":
            cells = _split(line.lstrip("# ") if line[0] == "#" else line, separator)
            # A sentence has spaces too, and a comment may have tabs although the rows do not.
            in_doubt = separator == " " or (separator == "\t" and line[0] == "#")
            if len(cells) < 2 or (in_doubt and len(cells) != len(_split(below, separator))):
                continue
            is_counted = cells == list(map(str, range(len(cells))))  # as pandas names columns
            words = [cell for cell in cells if is_counted or not _is_number(cell)]
            filled_cells = sum(map(bool, cells))
            if not unnamed and line[0] != "#" and filled_cells > max(2, 2 * len(words)):
                before = _split(filled[n - 1][1], separator) if n else []
                is_header = len(before) == len(cells) < 2 * sum(map(bool, before))
                unnamed = (before if is_header and before[0][:1] != "#" else [], separator, k)
            claim = layout.claim(words, named) if words else 0
            if _is_deeplabcut(cells) or (claim == 4 and not named.get("x", "").isdecimal()):
                return cells, separator, k + 1
            if (claim, len(cells) > 2) > most:
                best, most = (cells, separator, k + 1), (claim, len(cells) > 2)
    return unnamed if unnamed and (most[0] < 2 or named.get("x", "").isdecimal()) else best


def _without_names(
    lines: Sequence[str], rows: list[list[str]], options: Reading
) -> tuple[list[str], list[str]]:
    """The names for columns that have none, and a note if they are those of a known layout."""
    numbered = [f"column {number + 1}" for number in range(len(rows[0]))]
    if options.named.get("x", "").isdecimal():
        return numbered, []
    if len(numbered) > 3 and re.search(r"(?im)^#.*framerate", "\n".join(lines)):
        note = "there is no header; read as a Jülich pedestrian file: id, frame, x, y"
        return ["id", "frame", "x", "y", *numbered[4:]], [note]
    with suppress(ValueError):  # which means rows of another kind
        values = np.array([[cell.replace(",", ".") for cell in row if cell] for row in rows], float)
        frame, track, _, _, width, height, score, kind, *rest = values.T
        is_unused = any((column == -1).all() for column in (score, kind, *rest))
        is_scored = (abs(score - 0.5) <= 0.5).all() and not ((kind % 1).any() and (score % 1).any())
        are_boxes = not np.any(np.nan_to_num([frame, track]) % 1) and min(*width, *height) >= 0
        if len(rest) in (1, 2) and are_boxes and (is_unused or is_scored):
            note = "there is no header; read as MOT Challenge boxes: frame, id, left, top and size"
            return [*_MOT, *numbered[7:]], [note]
    advice = ", or give the columns' numbers, as in --frame 1 --track 2 --axes 3,4"
    raise MspdError(
        "the table has no header; add a first row such as track,frame,x,y"
        + advice * (len(numbered) > 3)
    )


def _whole_rows(source: Source, separator: str, skip: int) -> Iterator[tuple[np.ndarray, bytes]]:
    """Yield the text after `skip` lines in blocks of whole rows, with its filled lines' numbers."""
    done, held = skip, ""
    for block in source.text():
        *skipped, block = (held + block).split("\n", skip)
        if len(skipped) < skip:
            return
        skip, held = 0, ""
        block = block.replace("\t", " ") if separator == " " else block
        if separator == " " and "  " in f" {block}".replace("\n", " "):
            while "  " in block:
                block = block.replace("  ", " ")
            block = block.replace(" \n", "\n").replace("\n ", "\n").strip(" ")
        if '"' in block and block.count('"') % 2:  # a quoted cell runs on into the next block
            lines = block.split("\n")
            last = max(k for k, line in enumerate(lines) if line.count('"') % 2)
            if f'{separator}"' in separator + lines[last]:
                block, held = "\n".join([*lines[:last], ""]), "\n".join(lines[last:])
        if data := block.encode():
            ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
            lengths = np.diff(ends, prepend=-1, append=len(data)) - 1
            yield done + 1 + np.flatnonzero(lengths), data
            done += len(ends)
        if held.count("\n") > 100:
            break
    if held:
        raise MspdError(f"row {done + 1} opens a quotation that is never closed")


def _parse(
    data: bytes,
    at: np.ndarray,
    header: list[str],
    separator: str,
    types: dict[str, Any],
    decimal: str,
) -> pd.DataFrame:
    """The columns of these `types` in a block whose filled lines have the numbers `at`."""
    odd: dict[int, pyarrow.csv.InvalidRow] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number - 1] = row
        return "skip"

    places = list(map(str, range(len(header))))
    reading = pyarrow.csv.ReadOptions(
        use_threads=False, block_size=len(data) + 1, column_names=places
    )
    parsing = pyarrow.csv.ParseOptions(delimiter=separator, invalid_row_handler=set_aside)
    converting = pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types))
    converting.null_values, converting.decimal_point = _SPELLINGS, decimal
    pool = pa.system_memory_pool()  # whose memory NumPy can use again
    try:
        table = pyarrow.csv.read_csv(pa.BufferReader(data), reading, parsing, converting, pool)
    except pa.ArrowInvalid:  # as text, the cell that is no number can be named
        converting.column_types = dict.fromkeys(types, pa.string())
        table = pyarrow.csv.read_csv(pa.BufferReader(data), reading, parsing, converting, pool)
    for k, row in odd.items():
        if row.text.strip(" \t,;") and not row.text.startswith(_COMMENT):
            fault = f"{row.actual_columns} cell(s) where the header has {len(header)}"
            raise MspdError(f"row {at[k]} has {fault}")
    part = pd.DataFrame({int(i): table[i].to_pandas() for i in types}, copy=False)
    part.index = np.delete(at, list(odd))[: len(part)]
    for i in (i for i in part if types[str(i)] != table[str(i)].type):
        part[i] = numbers(part[i], header[i], decimal)
    return part
