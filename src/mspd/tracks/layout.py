"""What the columns of a table mean, decided from its header alone."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mspd.errors import MspdError
from mspd.tracks import names
from mspd.tracks.names import matching, plain
from mspd.tracks.observations import AXES, Reading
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


class Layout(NamedTuple):
    """The places in a header of the columns to read."""

    points: Points
    """A table with a row per position has one point, which has no name."""
    roles: dict[str, list[int]]
    """For each role in `names.TRACKERS`, the columns with an equal claim to it. With no track, each
    point is a track of its own. With no frame, each row is the next frame."""
    notes: list[str]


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
    """The layout of a table, which for DeepLabCut has `levels`."""
    if levels and options.named:
        raise MspdError("--track, --frame and --axes do not apply to a DeepLabCut table")
    if levels:
        points, roles = _checked(_by_point(header), header), {"track": [], "frame": [0]}
    else:
        points, roles = _from_names(header, options.named)
    used = roles["track"][:1] + roles["frame"][:1]
    for role in ("seen", "unseen", "ignore", "recording", "part", "zone", "date", "time"):
        roles[role] = names.known(header, role, used)
    roles["link"] = [i for link in names.LINKS for i in matching(header, link)[:1]]
    if len(points) > 1:
        others = (fields for name, fields in _by_point(header).items() if name not in points)
        unread = [header[fields[axis]] for fields in others for axis in "xy" if axis in fields]
        notes = [f"not read as positions: {listed(unread, 6)}"] if unread else []
        return Layout(points, roles, notes)
    (point,) = points.values()
    # Only a pose tracker's point is left out by default, and not a detector's box.
    is_wanted = options.min_likelihood is not None or names.known(header, "part")
    if scores := matching(header, names.LIKELIHOOD if is_wanted else "likelihood"):
        point.setdefault("likelihood", scores[0])
    return Layout(points, roles, [])


def _from_names(
    header: Sequence[str], named: dict[str, str]
) -> tuple[Points, dict[str, list[int]]]:
    """The points and the roles in a header, or an error that names every role that it lacks."""
    found = names.match(header, named)
    if wrong := [f"{names.flag(r)} names {name!r}" for r, name in named.items() if r not in found]:
        raise MspdError(f"{joined(wrong)}, but the columns are {listed(header)}")
    first = {role: columns[0] for role, columns in found.items()}
    if len(set(places := list(first.values()))) < len(places):
        raise MspdError(f"column {header[max(places, key=places.count)]!r} is named twice")
    point = {axis: first[axis] for axis in AXES if axis in first}
    if names.are_degrees([header[i] for i in point.values()][1::-1]):
        point["x"], point["y"] = point["y"], point["x"]
    points = {"": point} if "x" in named else _points(header, point, "track" in found)
    roles: dict[str, list[int]] = {"track": [], "frame": [], **found}
    if points != {"": point}:
        roles = {role: roles[role] for role in ("track", "frame")}
    present = {*found, *(AXES if any(points.values()) else ())}
    if len(points) > 1:
        present.add("track")
        others = [name for name in header if name.strip() and not _by_point([name])]
        if not roles["track"] and not roles["frame"]:
            roles["frame"] = matching(header[:1], names.ROW_COUNTER)
            if roles["frame"] or all(any(p in name for p in points) for name in others):
                present.add("frame")
    if not (lacking := [role for role in _REQUIRED if role not in present]):
        return points, roles
    message = f"{joined(f'no {role} column' for role in lacking)} among {listed(header)}"
    if len(header) - len(found) >= len(lacking):  # a flag can name only a column that is there
        flags = joined(dict.fromkeys(map(names.flag, lacking)))
        message += f"; name {'it' if len(lacking) == 1 else 'them'} with {flags}"
    advice = "; if there is none, link the spots first, or name a folder with a file per track"
    raise MspdError(message + advice * (lacking == ["track"]))


def _points(header: Sequence[str], point: dict[str, int], is_tracked: bool) -> Points:
    """The points of each row, given the `point` that has well-known names, if there is one."""
    several = _places(header)
    if {"x", "y"} <= point.keys():
        own = [name for name, fields in several.items() if fields["x"] == point["x"]]
        is_scored = own and "likelihood" in several[own[0]]
        if not is_scored and not (len(several) > 1 and matching(own, "cent(?:er|re|roid)|head")):
            return {"": point}
    elif (box := _each(header, _BOX)) and (is_tracked or len(several) < 2):
        return {"": box}
    elif not several:
        return {"": _each(header, _CELL)}
    several = _checked(several, header)
    low, high = [*several.values(), {}][:2]
    if not high:
        return {"": low}
    if is_tracked and list(map(plain, several)) in (["1", "2"], ["min", "max"]) and len(low) == 2:
        return {"": {**low, "right": high["x"], "bottom": high["y"]}}
    are_parts = "likelihood" in low or len(matching([*several], _BODY)) > 1
    if is_tracked and not are_parts and not matching(header, "frameidx"):  # which is SLEAP's
        pairs = [f"{header[each['x']]},{header[each['y']]}" for each in several.values()]
        raise MspdError(f"any of {listed(pairs)} could be the position; choose with --axes")
    return several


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


def _checked(points: Points, header: Sequence[str]) -> Points:
    """The points with their axes and any shared likelihood. Refuses one that lacks an axis."""
    roles = list(AXES[: 3 if any("z" in fields for fields in points.values()) else 2])
    for point, fields in points.items():
        if "repeated" in fields:
            raise MspdError(f"two columns hold {header[fields['repeated']]!r}")
        if lacking := [axis for axis in roles if axis not in fields]:
            raise MspdError(f"point {point!r} has no {' or '.join(lacking)} column")
    roles += ["likelihood"] * all("likelihood" in fields for fields in points.values())
    return {point: {role: fields[role] for role in roles} for point, fields in points.items()}
