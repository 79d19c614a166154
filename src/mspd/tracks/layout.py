"""What the columns of a table mean, decided from its header alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from mspd.errors import MspdError
from mspd.tracks import names, points
from mspd.tracks.cells import Table
from mspd.tracks.names import matching, plain
from mspd.tracks.options import AXES
from mspd.tracks.wording import joined, listed

REQUIRED = ("track", "frame", "x", "y")
_POINT_CELL = ".*(?:pos|position|location|coordinates?|coords)|xyz?|loc|geometry|centroid|center"
_BOX = ["(?:bb|bbox|box)?" + side for side in ("left", "top", "(?:width|w)", "(?:height|h)")]
_CORNERS = [("1", "2"), ("min", "max")]
_ROW_COUNTER = "|unnamed0|index|coords|scorer"


class Form(Enum):
    """How a point's columns give its position."""

    AXES = auto()
    """A column for each of x, y and perhaps z."""
    DEGREES = auto()
    """The same, where x is longitude and y is latitude."""
    ONE_CELL = auto()
    """All coordinates in the cell of the x column."""
    CORNER_AND_SIZE = auto()
    """The centre of a box that has its corner at x and y, a `width` and a `height`."""
    TWO_CORNERS = auto()
    """The centre of a box from x and y to `right` and `bottom`."""


@dataclass
class Layout:
    """The places in a header of the columns to read."""

    track: int | None
    """None if each point is a track of its own, or the table holds a single track."""
    frame: int | None
    """None if each row is the next frame."""
    points: points.Points
    """A table with a row per position has one point, which has no name."""
    form: Form = Form.AXES
    rivals: dict[str, list[int]] = field(default_factory=dict)
    """For each role, the columns with an equal claim to it. They must agree."""
    described: dict[str, str] = field(default_factory=dict)
    """What the report says of a role, where that is not the name of one column."""
    notes: list[str] = field(default_factory=list)

    def columns(self) -> set[int]:
        """The places of all columns that have a role."""
        used = {i for i in (self.track, self.frame) if i is not None}
        used |= {i for fields in self.points.values() for i in fields.values()}
        return used | {i for rivals in self.rivals.values() for i in rivals}


def claim(header: Sequence[str], named: dict[str, str]) -> float:
    """A score from 0 to 4 of how well a row names a track, a frame, an x and a y."""
    found = names.match(header, named)
    roles = sum(role in found for role in REQUIRED)
    if "x" in found or "y" in found or "x" in named:
        return roles
    several = points.in_names(header)
    if len(several) > 1:
        return 3 + roles / 4
    return roles + 1.5 * bool(several or _one_point(header, several))


def recognise(table: Table, named: dict[str, str], *, one_track: bool = False) -> Layout:
    """The layout of a table, or an error that names every column that it lacks."""
    header = table.header
    if table.levels:
        if named:
            raise MspdError("--track, --frame and --axes do not apply to a DeepLabCut table")
        several, source = points.in_levels(table.levels)
        described = {"track": source, "frame": "first column"} | {axis: axis for axis in AXES}
        return Layout(None, 0, several, described=described)
    found = names.match(header, named)
    first = {role: columns[0] for role, columns in found.items()}
    if len(set(first.values())) < len(first):
        places = list(first.values())
        raise MspdError(f"column {header[max(places, key=places.count)]!r} is named twice")
    layout = Layout(first.get("track"), first.get("frame"), {}, rivals=found)
    if "x" in found and "y" in found and ("x" in named or not _is_one_of_several(layout, header)):
        layout.points = {"": {axis: first[axis] for axis in AXES if axis in first}}
        _notice_degrees(layout, header)
    elif "x" not in named:
        _other_positions(layout, header, one_track)
    present = {*found, *(("x", "y") if layout.points else ())}
    if one_track or len(layout.points) > 1:
        present.add("track")
    if layout.frame is None and layout.track is None and len(layout.points) > 1:
        if matching(header[:1], _ROW_COUNTER):
            layout.frame, layout.described["frame"] = 0, "first column"
        if layout.frame == 0 or _only_points(header, layout.points):
            present.add("frame")
    _require(header, named, found, present)
    return layout


def _is_one_of_several(layout: Layout, header: Sequence[str]) -> bool:
    """Whether the x that was found, such as `center.x`, belongs to one body part among others."""
    several = points.in_names(header)
    own = [name for name, fields in several.items() if fields["x"] == layout.rivals["x"][0]]
    if own and points.are_scored(several):
        return True
    if len(several) < 2 or not matching(own, "cent(?:er|re|roid)|head"):
        return False
    if layout.track is None or points.are_body_parts(several, header):
        return True
    others = points.passed_over(header, {own[0]: several[own[0]]})
    layout.notes.append(f"not read as positions: {listed(others, 6)}")
    return False


def _notice_degrees(layout: Layout, header: Sequence[str]) -> None:
    """If x and y are longitude and latitude, in either order, record that in the layout."""
    point = layout.points[""]
    for east, north in ((point["x"], point["y"]), (point["y"], point["x"])):
        if east in matching(header, names.LONGITUDE) and north in matching(header, names.LATITUDE):
            layout.form, point["x"], point["y"] = Form.DEGREES, east, north


def _one_point(header: Sequence[str], several: points.Points) -> tuple[Form, dict[str, int]] | None:
    """The form and columns of a position given as degrees, as a box, or in one cell; else None."""
    sought = [
        (Form.DEGREES, {"x": names.LONGITUDE, "y": names.LATITUDE}),
        (Form.CORNER_AND_SIZE, dict(zip(("x", "y", "width", "height"), _BOX, strict=True))),
        *([] if several else [(Form.ONE_CELL, {"x": _POINT_CELL})]),
    ]
    for form, patterns in sought:
        found = {role: matching(header, pattern) for role, pattern in patterns.items()}
        if all(len(columns) == 1 for columns in found.values()):
            return form, {role: columns[0] for role, columns in found.items()}
    return None


def _other_positions(layout: Layout, header: Sequence[str], one_track: bool) -> None:
    """Find the positions of a table that has no plain x and y."""
    several = points.in_names(header)
    tracked = layout.track is not None or one_track
    if (single := _one_point(header, several)) and (tracked or len(several) < 2):
        layout.form, layout.points = single[0], {"": single[1]}
    elif len(several) == 1:
        layout.points = {"": next(iter(several.values()))}
    elif tracked and (corners := _two_corners(several)):
        layout.form, layout.points = Form.TWO_CORNERS, {"": corners}
    elif several and tracked and not points.are_body_parts(several, header):
        pairs = [f"{header[each['x']]},{header[each['y']]}" for each in several.values()]
        raise MspdError(f"any of {listed(pairs)} could be the position; choose with --axes")
    elif several:
        layout.points = several
        first, *_, last = several.values()
        spans = {
            a: f"{header[first[a]]} … {header[last[a]]}" for a in AXES if a in first.keys() & last
        }
        parts = "points of each row" if layout.track is None else f"{header[layout.track]}/point"
        layout.described = {"track": parts, **spans}
        if others := points.passed_over(header, several):
            layout.notes.append(f"not read as positions: {listed(others, 6)}")
    if layout.points:
        layout.rivals = {role: found for role, found in layout.rivals.items() if role not in AXES}


def _two_corners(several: points.Points) -> dict[str, int] | None:
    """The columns of a box such as x1, y1, x2, y2. Returns None for any other points."""
    if len(several) != 2 or any(set(each) != {"x", "y"} for each in several.values()):
        return None
    (one, low), (other, high) = several.items()
    if (plain(one), plain(other)) not in _CORNERS:
        return None
    return {**low, "right": high["x"], "bottom": high["y"]}


def _only_points(header: Sequence[str], several: points.Points) -> bool:
    """Whether every column belongs to one of the points. If so, the table has no time column."""
    used = {i for fields in several.values() for i in fields.values()}
    others = (name for i, name in enumerate(header) if i not in used and name.strip())
    return all(any(point in name for point in several) for name in others)


def _require(
    header: Sequence[str], named: dict[str, str], found: dict[str, list[int]], present: set[str]
) -> None:
    """Refuse a table that lacks a role. The message names every such role, and every column."""
    wrong = [f"{names.flag(role)} names {named[role]!r}" for role in named if role not in found]
    lacking = [role for role in REQUIRED if role not in present and role not in named]
    absent = joined(f"no {role} column" for role in lacking) if lacking else ""
    advice = ""
    # A flag can name only a column that is there.
    if lacking and len(header) - len(found) >= len(lacking):
        flags = joined(dict.fromkeys(map(names.flag, lacking)))
        advice = f"; name {'it' if len(lacking) == 1 else 'them'} with {flags}"
    if lacking == ["track"]:
        advice += "; if there is none, link the spots first, or name a folder with a file per track"
    if wrong:
        also = f", with {absent}" if lacking else ""
        raise MspdError(f"{joined(wrong)}, but the columns are {listed(header)}{also}{advice}")
    if lacking:
        raise MspdError(f"{absent} among {listed(header)}{advice}")
