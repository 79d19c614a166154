"""Tables in which a row holds several points, each with its own columns of coordinates."""

import re
from collections.abc import Sequence

from mspd.errors import MspdError
from mspd.tracks.names import plain
from mspd.tracks.options import AXES
from mspd.tracks.wording import natural

Points = dict[str, dict[str, int]]
"""For each point, the places of its x, y, and any z and likelihood."""

_FIELD = "(?P<field>(?i:[xyz]|likelihood|score|confidence|conf|probability|prob|p))"
_SPELLINGS = [
    re.compile(spelling)
    for spelling in (
        rf"(?P<point>.+?)[\s._:/#-]+{_FIELD}",  # nose_x, thorax.score
        rf"{_FIELD}[\s._:/#-]+(?P<point>.+)",  # X_Arena0_Ind1
        rf"{_FIELD}(?P<point>\d+|min|max)",  # x1
        rf"(?P<point>.*\d){_FIELD}",  # fish1x
        r"(?P<point>.*[a-z])(?P<field>[XYZ])",  # noseX
    )
]
_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\]|[_/](px|[cmuµ]?m))$")
# Pairs of x and y that are not places.
_DERIVED = re.compile(
    r"(^|[\W_])(vel|velocity|speed|acc|accel|acceleration|force|disp|displacement|delta"
    r"|dir|direction|heading|orientation|size|scale|sigma|std|sd|var|err|error|uncertainty"
    r"|trajectory|movement|drift|offset)($|[\W_\d])",
    re.IGNORECASE,
)
_BODY = re.compile("nose|snout|head|neck|ear|eye|thorax|abdomen|body|spine|tail|wing|leg|paw|hip")


def in_names(header: Sequence[str]) -> Points:
    """The points that have both an x and a y among names such as `x1`, `nose_x` and `X_Ind0`.

    They keep the columns' order, unless their names differ only in numbers.
    """
    pairs = {
        point: fields for point, fields in _by_point(header).items() if {"x", "y"} <= {*fields}
    }
    # `a_x` and `v_x` are an acceleration and a velocity, unless other letters name animals too.
    letters = {point.casefold() for point in pairs if len(point) == 1 and point.isalpha()}
    vectors = letters if letters <= set("vadf") else set()
    vectors |= {f"{point}_{letter}".casefold() for point in pairs for letter in "va"}
    places = [
        point
        for point, fields in pairs.items()
        if "likelihood" in fields or not (_DERIVED.search(point) or point.casefold() in vectors)
    ]
    if len({re.sub(r"\d+", "0", point) for point in places}) == 1:
        places.sort(key=natural)
    return {point: pairs[point] for point in places}


def passed_over(header: Sequence[str], points: Points) -> list[str]:
    """The columns that are named like an x or a y, but belong to none of the `points`."""
    others = (fields for point, fields in _by_point(header).items() if point not in points)
    return [header[fields[axis]] for fields in others for axis in "xy" if axis in fields]


def _by_point(header: Sequence[str]) -> Points:
    """Group the columns by the point that they name. A second x, y or z is put under `repeated`."""
    points: Points = {}
    for i, name in enumerate(header):
        name = name.strip()[:500]
        if name.startswith("('"):  # the levels of a name, as pandas writes them to Parquet
            name = "/".join(re.findall("'(.*?)'", name)[1:])
        name = _UNIT.sub("", name)
        found = next(filter(None, (spelling.fullmatch(name) for spelling in _SPELLINGS)), None)
        if found:
            field = found["field"].lower() if found["field"].lower() in AXES else "likelihood"
            first = points.setdefault(found["point"], {}).setdefault(field, i)
            if first != i and field in AXES:
                points[found["point"]]["repeated"] = i
    return points


def in_levels(levels: dict[str, list[str]]) -> tuple[Points, str]:
    """The points of a DeepLabCut table, and the titles of the header rows that name them."""
    coords = [plain(cell) for name in levels if plain(name) == "coords" for cell in levels[name]]
    used = [name for name in levels if re.fullmatch("individuals?|bodyparts?", plain(name))]
    if not used or any(any(coords[len(levels[name]) :]) for name in used):
        raise MspdError("a DeepLabCut table needs a full 'bodyparts' row above its 'coords' row")
    points: Points = {}
    for i, coord in enumerate(coords):
        if coord in (*AXES, "likelihood"):
            point = "/".join(levels[name][i] for name in used)
            if points.setdefault(point, {}).setdefault(coord, i) != i:
                raise MspdError(f"two columns hold {f'{point} {coord}'!r}")
    if not points:
        raise MspdError("the 'coords' row names no x and y")
    return points, "/".join(used)


def shared_fields(points: Points, header: Sequence[str]) -> list[str]:
    """The axes to read, and any shared likelihood. Refuses a point that lacks an axis."""
    axes = [axis for axis in AXES if axis != "z" or any("z" in each for each in points.values())]
    for point, fields in points.items():
        if "repeated" in fields:
            raise MspdError(f"two columns hold {header[fields['repeated']]!r}")
        if lacking := [axis for axis in axes if axis not in fields]:
            raise MspdError(f"point {point!r} has no {' or '.join(lacking)} column")
    return [*axes, "likelihood"] if are_scored(points) else axes


def are_scored(points: Points) -> bool:
    """Whether every point has a likelihood, as the body parts from a pose tracker do."""
    return all("likelihood" in fields for fields in points.values())


def are_body_parts(points: Points, header: Sequence[str]) -> bool:
    """Whether the points in one animal's row are its parts, and not rival measures of its place."""
    anatomical = sum(bool(_BODY.search(point.casefold())) for point in points) > 1
    is_sleap = "frameidx" in map(plain, header)
    return are_scored(points) or anatomical or is_sleap
