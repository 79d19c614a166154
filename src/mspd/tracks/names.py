"""What each tracker calls its columns, and finding those names in a header."""

import re
import unicodedata
from collections.abc import Container, Hashable, Sequence
from functools import lru_cache

from mspd.tracks.clock import Clock

_LENGTH = "(?:[cmnuμ]?m|px|pixels?|microns?|met(?:er|re)s?)"
_DURATION = "(?:[mnuμ]?s|m?secs?|(?:milli|micro|nano)?seconds?|millis|mins?|minutes?|h|hrs?|hours?)"
_TIME = "(?:t|time|timestamp|elapsed|elapsedtime|simtime|simulationtime|reltime|relativetime)"
LONGITUDE = "(?:location|gps|decimal)?(?:longitude|long?|lng)(?:deg|degrees|dd)?"
LATITUDE = "(?:location|gps|decimal)?(?:latitude|lat)(?:deg|degrees|dd)?"
BODY_PART = "bodyparts?|keypoints?|nodes?|joints?|landmarks?|markers?|parts?"
LIKELIHOOD = "likelihood|confidence|conf|score|probability"
ROW_COUNTER = "|unnamed0|firstcolumn|index|coords|scorer"
LINKS = [rf"{of}{key}number\d*" for of in ("", ".*objectsparent") for key in ("image", "object")]
"""CellProfiler's image and number of an object, and those of its parent."""
_TRACK = (
    "trackid|track|particle|trajectory|idoftrack|track(?:number|n|no)|trajectoryid "
    "particleid|carrier|cellid|agent|agentid|animal|animalid|individual|objectid"
)
_FRAME = (
    "frames?|frame(?:id|index|number|no)|timeindex timepoint|step|timestep|slicen t|time|positiont "
    "frame(?:idx|num|nr|n)|fnum|fr|ticks?|steps|imagenumber|slice|sliceno "
    f"{_TIME}(?:in)?{_DURATION}?|m?secs?|(?:milli)?seconds|minutes|hours|datetime"
    "|(?:timestamp|datetime|time)utc date|studylocaltimestamp"
)
_AXIS = (
    "@|position@ @position|pos@|@pos|centroid@|@centroid|@coordinate|@(?:um|μm|nm|px|mm) "
    f"@cor|@coord|coord(?:inate)?@|(?:position|pos)?@{_LENGTH} .*locationcenter@ "
    ".*areashapecenter@|(?:cent(?:er|re)|loc|location)@|@(?:cent(?:er|re)|loc|head)"
)
_INVENTED = "(?:is)?(?:dummy|interpolated|ignored)"

TRACKERS = {
    "Imaris": {
        "sign": "positionx collection|unit collection|parent",
        "track": f"{_TRACK} parent",
        "frame": f"{_FRAME} birth",
    },
    # Its ID numbers the spots.
    "TrackMate": {"sign": "positionx quality", "track": _TRACK, "spot": "label|name"},
    # Its plain X and Y are the head, which it does not always find.
    "TRex": {"sign": "x[wp]?centroid x[wp]centroid|missing"}
    | dict.fromkeys("xy", "@pcentroid @centroid @wcentroid"),
    # It numbers its images through all movies, and starts its labels again in each.
    "CellProfiler": {
        "sign": ".*trackobjectslabel.*",
        "recording": "(?:image)?(?:groupnumber|metadata(?:plate|well|site|series|position))",
    },
    # `visible` sums up its other marks, and overrules them.
    "Movebank": {"sign": f"{LONGITUDE} visible", "seen": "visible", "unseen": _INVENTED},
    "MOT Challenge": {"sign": "bbleft", "seen": "considered", "ignore": "conf|confidence"},
    "UTM": {"sign": ".*(?:utm|easting).*", "zone": "(?:utm)?zone(?:number)?"},
    "any other": {
        "sign": "",
        "track": rf"{_TRACK} tid|trackerid|.*trackobjectslabel\d*|individuallocalidentifier|persid "
        "id who|uniqueid|track(?:idx|index|name|nr)|traj(?:id)?|identity|individuals|ind"
        "|(?:individual|person|ped|pedestrian|subject|fish|fly|bird|turtle|vehicle|atom|obj)id "
        "taglocalidentifier|tagid|person|pedestrian|subject|turtle|tracklet(?:id)?",
        "frame": _FRAME,
        "x": f"{_AXIS} cellcol {LONGITUDE} (?:utm)?easting",
        "y": f"{_AXIS} cellrow {LATITUDE} (?:utm)?northing",
        "z": _AXIS,
        "part": BODY_PART,
        "date": "date",
        "time": f"{_TIME}(?:in)?{_DURATION}?|positiont|birth",
        "seen": "trackvisible|trackvisibility",
        "unseen": f"{_INVENTED}|missing|(?:algorithm|import|manually)markedoutlier",
        "recording": "(?:metadata|source|original)?(?:video|vid|movie|clip|recording|file|imagename"
        "|sequence|seq|scene|source|camera|take|session|trial|run|episode|iteration|replicate|batch"
        "|experiment|study|dataset|sample|condition|plate|dish|well|site|series|fov)"
        "(?:file)?(?:id|idx|index|name|number|num|no|nr|path)?",
    },
}
"""For each role, patterns of `plain` names, with spaces between them, in falling order of trust.

An entry applies to a header that fits every pattern of its `sign`, and the first entry that has a
role decides it. `@` is the axis's letter. A row is no observation if its `seen` column is false
or its `unseen` column is true. A `recording` column may tell several recordings apart.
"""
ROLES = ("track", "frame", "x", "y", "z")
_DIMENSIONS = {
    "time": f"(?:{_FRAME.replace(' ', '|')})s?",
    "track": f"(?:{TRACKERS['any other']['track'].replace(' ', '|')}|atom|cell|object|walker)s?"
    "|trajectories",
    "part": BODY_PART,
    "space": "(?:dimension|dim|component|coordinate|coord|feature)s?|axis|axes|space|spatial|xyz?",
}


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A name without its case, punctuation and bracketed unit."""
    name = unicodedata.normalize("NFKC", name[:500]).casefold()
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_º]", "", name) or re.sub(r"[\W_]", "", name)


def matching(header: Sequence[str], pattern: str) -> list[int]:
    """The places of the columns whose `plain` name fits a pattern."""
    fits = re.compile(pattern).fullmatch
    return [i for i, name in enumerate(header) if fits(plain(name))]


def called(header: Sequence[str], name: str) -> list[int]:
    """The places of the columns that a user means by a name, or by a number counted from 1."""
    exact = [i for i, other in enumerate(header) if other.strip() == name.strip()]
    similar = [i for i, other in enumerate(header) if plain(name) and plain(other) == plain(name)]
    numbered = name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(header)
    return exact or similar or ([int(name) - 1] if numbered else [])


def is_from(header: Sequence[str], tracker: str) -> bool:
    """Whether a header has the sign of one of the `TRACKERS`."""
    return all(matching(header, pattern) for pattern in TRACKERS[tracker]["sign"].split())


def known(header: Sequence[str], role: str, taken: Container[object] = ()) -> list[int]:
    """The places of the columns with the best claim to a role in `TRACKERS`, if not `taken`."""
    entries = (row[role] for name, row in TRACKERS.items() if role in row and is_from(header, name))
    tiers = next(entries, "").replace("@", role).split()
    claims = ([i for i in matching(header, tier) if i not in taken] for tier in tiers)
    return next(filter(None, claims), [])


def match(header: Sequence[str], named: dict[str, str]) -> dict[str, list[int]]:
    """The columns of each of the `ROLES` that is found. Those that the user `named` come first."""
    found = {role: called(header, name) for role, name in named.items()}
    taken = {i for columns in found.values() for i in columns}
    for role in ROLES:
        if role not in named and not (role == "z" and "x" in named):
            found[role] = known(header, role, taken)
    return {role: found[role] for role in ROLES if found.get(role)}


def are_degrees(axes: Sequence[str]) -> bool:
    """Whether the names of a point's axes begin with longitude and latitude."""
    return bool(matching(axes[:1], LONGITUDE) and matching(axes[1:2], LATITUDE))


def cutoff(name: str) -> float:
    """The likelihood below which a point is left out, from the name of its column or tracker.

    That is SLEAP's threshold for a peak if it is a score, and otherwise DeepLabCut's `pcutoff`.
    """
    return 0.2 if re.search("scores?$|sleap|anipose", plain(name)) else 0.6


def dimension_role(name: Hashable) -> str | None:
    """Whether the name of a dimension means "time", "track", "part" or "space", or else None."""
    return next((role for role, fits in _DIMENSIONS.items() if matching([str(name)], fits)), None)


def time_axis(dims: Sequence[Hashable]) -> int:
    """The place of the dimension of time among these names, or 0 if none is named so."""
    return next((place for place, dim in enumerate(dims) if dimension_role(dim) == "time"), 0)


def clock_of(name: str) -> Clock:
    """What the name of the frame column, such as 'time (ms)', says about its numbers."""
    if matching([name], f"{ROW_COUNTER}|fr|.*(?:frame|fnum|imagenumber|index|slice).*"):
        return "frames"
    in_brackets = re.search(rf"(?i)[(\[]\s*(?:in )?{_DURATION}\.?\s*[)\]]", name)
    in_name = matching([name], f"(?:{_TIME}(?:in)?)?{_DURATION}|timestamp")
    return "times" if in_brackets or in_name else "unknown"


def flag(role: str) -> str:
    """The flag that names the column of a role."""
    return f"--{role}" if role in ("track", "frame") else "--axes"
