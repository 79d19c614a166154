"""Where the header of a text table is, or what stands in for one that is missing."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from mspd.errors import MspdError
from mspd.tracks import layout, names
from mspd.tracks.formats.lines import split
from mspd.tracks.ids import MISSING, tidy

SEPARATORS = ("\t", ";", ",", "|", " ")
_BLANK = " \t\n,;"
_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_ONLY_A_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,:/ eE+−-]*")
_MOT = ["frame", "id", "bb_left", "bb_top", "bb_width", "bb_height"]


@dataclass
class Header:
    """The names of a table's columns, and how to get at the rows under them."""

    names: list[str]
    separator: str
    skip: int
    """The number of lines before the first row."""
    levels: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def find(lines: Sequence[str], named: dict[str, str]) -> Header:
    """Find the header among a file's first lines. It is the first line that names most roles."""
    if not any(line.strip(_BLANK) for line in lines):
        raise MspdError("the file is empty")
    if _is_xyz(lines):
        raise MspdError(
            "an XYZ trajectory, which is not read, as it has no ids; export a LAMMPS dump, or a "
            "CSV table of track, frame, x, y and z with unwrapped positions"
        )
    by_number = named.get("x", "").isdecimal()
    if by_number and (header := _by_number(lines, named)):
        return header
    best, most = Header([lines[0].strip()], ",", 1), (-1.0, False)
    numbers: list[tuple[int, str]] = []  # the lines that are mostly numbers, and their separators
    for at, separator, cells in _splittings(lines):
        if names.plain(cells[0]) == "coords" and "x" in map(names.plain, cells):
            return _deeplabcut(lines[: at + 1], separator)
        words = [cell for cell in cells if by_number or not _ONLY_A_NUMBER.fullmatch(cell)]
        claim = layout.claim(words, named)
        if claim < 2 and len(cells) > max(2, 2 * len(words)):
            numbers.append((at, separator))
        if (claim, len(cells) > 2) > most:
            best, most = Header(cells, separator, at + 1), (claim, len(cells) > 2)
        if claim == len(layout.REQUIRED) or (most[0] >= 3 and len(numbers) > 20):
            break
    if numbers and most[0] < 2:
        return _without_names(lines, *numbers[0])
    found = names.match(best.names, named)
    telling = [i for places in found.values() for i in places] if "x" in found else None
    best.skip += _subheadings(lines[best.skip :], best.separator, telling)
    return best


def _is_xyz(lines: Sequence[str]) -> bool:
    """Whether the lines are a count of atoms, a comment, and an atom's element and position."""
    if len(lines) < 3 or not lines[0].strip().isdecimal():
        return False
    is_header = layout.claim(lines[1].split(), {}) >= 3 and "=" not in lines[1]
    atom = lines[2].split()
    is_row = _are_numbers(lines[1].split())
    return len(atom) > 3 and _are_numbers(atom[1:4]) and not is_header and not is_row


def _splittings(lines: Sequence[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Yield (line index, separator, cells) for each plausible way to split each line."""
    filled = [(at, line) for at, line in enumerate(lines) if line.strip(_BLANK)]
    for k, (at, line) in enumerate(filled):
        below = next((other for _, other in filled[k + 1 :] if not other.startswith("#")), line)
        is_comment = line.startswith("#")
        for separator in SEPARATORS:
            cells = split(line.lstrip("# ") if is_comment else line, separator) or [""]
            # A sentence has spaces too, and a comment may have tabs although the rows do not. Such
            # a split counts only if it gives as many cells as the line below.
            in_doubt = separator == " " or (separator == "\t" and is_comment)
            if not in_doubt or len(cells) == len(split(below, separator)):
                yield at, separator, cells


def _are_numbers(cells: Sequence[str]) -> bool:
    numbers = [cell for cell in cells if cell.casefold() not in MISSING]
    return bool(numbers) and all(_NUMBER.match(cell) for cell in numbers)


def _subheadings(lines: Sequence[str], separator: str, columns: Sequence[int] | None) -> int:
    """How many lines under the header are more names or units, of which TrackMate writes three."""
    left = 3
    for at, line in enumerate(lines):
        row = split(line, separator)
        left -= any(row)
        cells = [row[i] for i in columns or range(len(row)) if i < len(row)]
        all_lost = any(cells) and all(cell.casefold() in MISSING for cell in cells)
        if left < 0 or all_lost or any(map(_NUMBER.match, cells)):
            return at
    return len(lines)


def _deeplabcut(lines: Sequence[str], separator: str) -> Header:
    """DeepLabCut's rows of names, which end in `coords`."""
    rows = [row for line in lines if any(row := split(line, separator))]
    levels = {row[0]: row for row in rows}
    above = [row for row in rows[:-1] if names.plain(row[0]).startswith(("individual", "bodypart"))]
    for row in above:
        for i in range(2, min(len(row), len(rows[-1]))):
            row[i] = row[i] or row[i - 1]  # a workbook merges the cells of one name
    titles = [
        "/".join(row[i] for row in above if i < len(row)) + f" {coord}"
        for i, coord in enumerate(rows[-1])
    ]
    return Header(["frame", *titles[1:]], separator, len(lines), levels)


def _numbered(width: int) -> list[str]:
    return [f"column {number}" for number in range(1, width + 1)]


def _by_number(lines: Sequence[str], named: dict[str, str]) -> Header | None:
    """The header for columns that were given by number. Returns None if numbers are its names."""
    axes = [named[axis] for axis in ("x", "y")]
    if not all(number.isdecimal() and len(number) < 9 and int(number) for number in axes):
        return None
    above: dict[str, list[str]] = {}
    for at, separator, cells in _splittings(lines):
        if len(cells) > 2 and cells == [str(i) for i in range(len(cells))]:
            return None  # as pandas names columns
        chosen = [cells[int(number) - 1] for number in axes if int(number) <= len(cells)]
        if len(chosen) == 2 and _are_numbers(chosen) and not lines[at].startswith("#"):
            has_names = len(above.get(separator, ())) == len(cells)
            return Header(above[separator] if has_names else _numbered(len(cells)), separator, at)
        if len(cells) > 2 and not _are_numbers(cells):
            above[separator] = cells
    for at, separator, cells in _splittings(lines):
        if len(cells) > 2 and _are_numbers(cells):
            return Header(_numbered(len(cells)), separator, at)
    return None


def _without_names(lines: Sequence[str], at: int, separator: str) -> Header:
    """The header to use if the numbers begin at line `at`, and no known name is above them."""
    width = len(split(lines[at], separator))
    for line in reversed(lines[:at]):
        cells = split(line.lstrip("# "), separator)
        if len(cells) == width < 2 * sum(map(bool, cells)) and not line.startswith("#"):
            return Header(cells, separator, at)  # a header whose names are all unknown
    if width > 3 and any(line.startswith("#") and "framerate" in line.lower() for line in lines):
        note = "there is no header; read as a Jülich pedestrian file: id, frame, x, y"
        return Header(["id", "frame", "x", "y", *_numbered(width)[4:]], separator, at, notes=[note])
    rows = [
        row for line in lines[at:] if line[0] not in "#`" and any(row := split(line, separator))
    ]
    if header := _mot_challenge(rows):
        note = (
            "there is no header; read as MOT Challenge boxes: frame, id, left, top, width, height"
        )
        return Header(header, separator, at, notes=[note])
    message = "the table has no header; add a first row such as track,frame,x,y"
    if width > 3:
        message += ", or give the columns' numbers, as in --frame 1 --track 2 --axes 3,4"
    raise MspdError(message)


def _mot_challenge(rows: Sequence[Sequence[str]]) -> list[str] | None:
    """The names of the columns, if all these rows are boxes as the MOT Challenge lays them out."""
    try:
        frame, track, _, _, width, height, *rest = zip(
            *([float(tidy(cell).replace(",", ".")) for cell in row if cell] for row in rows),
            strict=True,
        )
    except ValueError:
        return None
    counted = all(value % 1 == 0 and value >= -1 for value in (*frame, *track))
    if not counted or min(*width, *height) < 0 or len(rest) not in (3, 4):
        return None
    unused = any(set(column) == {-1} for column in rest)
    sure = all(0 <= value <= 1 for value in rest[0])
    has_class = all(value % 1 == 0 for value in rest[1])
    if not (unused or (sure and (has_class or set(rest[0]) <= {0, 1}))):
        return None
    return [*_MOT, "conf", *_numbered(len(rows[0]))[7:]]
