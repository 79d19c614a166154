"""What the columns of a table mean, decided from its header alone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from mspd.errors import MspdError
from mspd.tracks import names
from mspd.tracks.names import matching, plain
from mspd.tracks.options import AXES, Reading
from mspd.tracks.wording import joined, listed, natural

Points = dict[str, dict[str, int]]
"""For each point, the places of its x, y, and any z and likelihood. A box has a `width` and a
`height`, or a `right` and a `bottom`. A point such as '(1, 2)' has only a `cell`."""

_REQUIRED = ("track", "frame", "x", "y")
_FIELD = "(?P<field>(?i:[xyz]|likelihood|score|confidence|conf|probability|prob|p))"
_SPELLINGS = (
    rf"(?P<point>.+?)[\s._:/#-]+{_FIELD}",  # nose_x, thorax.score
    rf"{_FIELD}[\s._:/#-]+(?P<point>.+)",  # X_Arena0_Ind1
    rf"{_FIELD}(?P<point>\d+|min|max)",  # x1
    rf"(?P<point>.*\d){_FIELD}",  # fish1x
    r"(?P<point>.*[a-z])(?P<field>[XYZ])",  # noseX
)
_UNIT = r"\s*(\([^()]*\)|\[[^\[\]]*\]|[_/](px|[cmuµ]?m))$"
_NO_PLACE = (
    r"(?i)(^|[\W_])(vel|velocity|speed|acc|accel|acceleration|force|disp|displacement|delta"
    r"|dir|direction|heading|orientation|size|scale|sigma|std|sd|var|err|error|uncertainty"
    r"|trajectory|movement|drift|offset)($|[\W_\d])"
)
_BODY = ".*(nose|snout|head|neck|ear|eye|thorax|abdomen|body|spine|tail|wing|leg|paw|hip).*"
_CELL = {
    "cell": ".*(?:pos|position|location|coordinates?|coords)|xyz?|loc|geometry|centroid|center"
}
_SIDES = {"x": "left", "y": "top", "width": "(?:width|w)", "height": "(?:height|h)"}
_BOX = {role: f"(?:bb|bbox|box)?{side}" for role, side in _SIDES.items()}


@dataclass
class Layout:
    """The places in a header of the columns to read."""

    track: int | None
    """None if each point is a track of its own."""
    frame: int | None
    """None if each row is the next frame."""
    points: Points
    """A table with a row per position has one point, which has no name."""
    rivals: dict[str, list[int]] = field(default_factory=dict)
    """For each role, the columns with an equal claim to it. They must agree."""
    notes: list[str] = field(default_factory=list)

    def columns(self) -> set[int | None]:
        """The places of all columns that have a role."""
        used = {i for fields in self.points.values() for i in fields.values()}
        return {self.track, self.frame, *used, *(i for each in self.rivals.values() for i in each)}


def claim(header: Sequence[str], named: dict[str, str]) -> float:
    """A score from 0 to 4 of how well a row names a track, a frame, an x and a y."""
    found = names.match(header, named)
    roles = sum(role in found for role in _REQUIRED)
    if "x" in found or "y" in found or "x" in named:
        return roles
    several = _places(header)
    if len(several) > 1:
        return 3 + roles / 4
    return roles + 1.5 * bool(several or _each(header, _BOX) or _each(header, _CELL))


def recognise(header: Sequence[str], options: Reading, levels: str = "") -> Layout:
    """The layout of a table, or an error that names every column that it lacks."""
    named = options.named
    if levels:
        if named:
            raise MspdError("--track, --frame and --axes do not apply to a DeepLabCut table")
        return Layout(None, 0, _checked(_by_point(header), header), {"frame": [0]})
    found = names.match(header, named)
    first = {role: columns[0] for role, columns in found.items()}
    if len(set(places := list(first.values()))) < len(places):
        raise MspdError(f"column {header[max(places, key=places.count)]!r} is named twice")
    layout = Layout(first.get("track"), first.get("frame"), {}, found)
    point = {axis: first[axis] for axis in AXES if axis in first}
    if "x" not in named:
        layout.points = _positions(header, point, layout)
    elif {"x", "y"} <= point.keys():
        if names.are_degrees([header[point["y"]], header[point["x"]]]):
            point["x"], point["y"] = point["y"], point["x"]
        layout.points = {"": point}
    if layout.points != {"": point}:
        layout.rivals = {role: each for role, each in found.items() if role not in AXES}
    if lone := layout.points.get(""):
        layout.notes += ["positions are the centres of the boxes"] * bool(
            {"width", "right"} & {*lone}
        )
        # Only a pose tracker's point is left out by default, and not a detector's box.
        scores = "likelihood" if options.min_likelihood is None else names.LIKELIHOOD
        scores = names.LIKELIHOOD if matching(header, names.BODY_PART) else scores
        for i in matching(header, scores)[:1]:
            lone.setdefault("likelihood", i)
    present = {*found, *(AXES if layout.points else ()), *["track"] * (len(layout.points) > 1)}
    if len(layout.points) > 1 and layout.frame is None and layout.track is None:
        if matching(header[:1], names.ROW_COUNTER):
            layout.frame, layout.rivals["frame"] = 0, [0]
        others = [name for i, name in enumerate(header) if i not in layout.columns()]
        has_no_clock = all(any(p in name for p in layout.points) for name in others if name.strip())
        present |= {"frame"} if layout.frame == 0 or has_no_clock else set()
    _require(header, named, found, [role for role in _REQUIRED if role not in {*present, *named}])
    return layout


def _positions(header: Sequence[str], point: dict[str, int], layout: Layout) -> Points:
    """The points of each row, given the `point` that has well-known names, if there is one."""
    several, is_tracked = _places(header), layout.track is not None
    is_scored = all("likelihood" in fields for fields in several.values())
    # Otherwise the points in one animal's row may be rival measures of its place.
    are_parts = is_scored or len(matching([*several], _BODY)) > 1 or matching(header, "frameidx")
    if {"x", "y"} <= point.keys():
        own = {name: fields for name, fields in several.items() if fields["x"] == point["x"]}
        is_part = len(several) > 1 and matching([*own], "cent(?:er|re|roid)|head")
        if not (own and is_scored) and not (is_part and (are_parts or not is_tracked)):
            layout.notes += _passed_over(header, own) if is_part else []
            return {"": point}
    elif (box := _each(header, _BOX)) and (is_tracked or len(several) < 2):
        return {"": box}
    elif not several:
        return {"": cell} if (cell := _each(header, _CELL)) else {}
    if len(several) == 1:
        return {"": next(iter(_checked(several, header).values()))}
    low, high, *_ = several.values()
    if is_tracked and list(map(plain, several)) in (["1", "2"], ["min", "max"]) and len(low) == 2:
        return {"": {**low, "right": high["x"], "bottom": high["y"]}}
    if is_tracked and not are_parts:
        pairs = [f"{header[each['x']]},{header[each['y']]}" for each in several.values()]
        raise MspdError(f"any of {listed(pairs)} could be the position; choose with --axes")
    layout.notes += _passed_over(header, several)
    return _checked(several, header)


def _each(header: Sequence[str], patterns: dict[str, str]) -> dict[str, int]:
    """The one column that fits each of the patterns, or nothing."""
    found = {role: matching(header, pattern) for role, pattern in patterns.items()}
    is_whole = all(len(columns) == 1 for columns in found.values())
    return {role: columns[0] for role, columns in found.items() if is_whole}


def _by_point(header: Sequence[str]) -> Points:
    """Group the columns by the point that they name. A second x, y or z is put under `repeated`."""
    points: Points = {}
    for i, name in enumerate(header):
        name = name.strip()[:500]
        if name.startswith("('"):  # the levels of a name, as pandas writes them to Parquet
            name = "/".join(re.findall("'(.*?)'", name)[1:])
        name = re.sub(_UNIT, "", name)
        if found := next(filter(None, (re.fullmatch(each, name) for each in _SPELLINGS)), None):
            role = found["field"].lower() if found["field"].lower() in AXES else "likelihood"
            if points.setdefault(found["point"], {}).setdefault(role, i) != i and role in AXES:
                points[found["point"]]["repeated"] = i
    return points


def _places(header: Sequence[str]) -> Points:
    """The points that are places, in the columns' order unless they differ only in numbers."""
    pairs = {point: each for point, each in _by_point(header).items() if {"x", "y"} <= {*each}}
    # `a_x` and `v_x` are an acceleration and a velocity, unless other letters name animals too.
    letters = {point.casefold() for point in pairs if len(point) == 1 and point.isalpha()}
    vectors = letters if letters <= set("vadf") else set()
    vectors |= {f"{point}_{letter}".casefold() for point in pairs for letter in "va"}
    places = [
        point
        for point, fields in pairs.items()
        if "likelihood" in fields
        or not (re.search(_NO_PLACE, point) or point.casefold() in vectors)
    ]
    if len({re.sub(r"\d+", "0", point) for point in places}) == 1:
        places.sort(key=natural)
    return {point: pairs[point] for point in places}


def _passed_over(header: Sequence[str], points: Points) -> list[str]:
    """A note of any columns that are named like an x or a y, but belong to none of the `points`."""
    others = (fields for point, fields in _by_point(header).items() if point not in points)
    unread = [header[fields[axis]] for fields in others for axis in "xy" if axis in fields]
    return [f"not read as positions: {listed(unread, 6)}"] if unread else []


def _checked(points: Points, header: Sequence[str]) -> Points:
    """The points with the axes and any likelihood that all share. Refuses one that lacks an axis."""
    roles = list(AXES[: 3 if any("z" in fields for fields in points.values()) else 2])
    if not points:
        raise MspdError("the 'coords' row names no x and y")
    for point, fields in points.items():
        if "repeated" in fields:
            raise MspdError(f"two columns hold {header[fields['repeated']]!r}")
        if lacking := [axis for axis in roles if axis not in fields]:
            raise MspdError(f"point {point!r} has no {' or '.join(lacking)} column")
    roles += ["likelihood"] * all("likelihood" in fields for fields in points.values())
    return {point: {role: fields[role] for role in roles} for point, fields in points.items()}


def _require(
    header: Sequence[str], named: dict[str, str], found: dict[str, list[int]], lacking: list[str]
) -> None:
    """Refuse a table that lacks a role. The message names every such role, and every column."""
    wrong = [f"{names.flag(role)} names {named[role]!r}" for role in named if role not in found]
    if wrong:
        raise MspdError(f"{joined(wrong)}, but the columns are {listed(header)}")
    if not lacking:
        return
    message = f"{joined(f'no {role} column' for role in lacking)} among {listed(header)}"
    if len(header) - len(found) >= len(lacking):  # a flag can name only a column that is there
        flags = joined(dict.fromkeys(map(names.flag, lacking)))
        message += f"; name {'it' if len(lacking) == 1 else 'them'} with {flags}"
    if lacking == ["track"]:
        message += (
            "; if there is none, link the spots first, or name a folder with a file per track"
        )
    raise MspdError(message)
