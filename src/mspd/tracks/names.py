"""The names that tools give to their columns of tracks, frames and coordinates."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from functools import lru_cache

from mspd.tracks.clock import Clock

_NOTHING = "(?!)"
_LENGTH = "(?:[cmnuμ]?m|px|pixels?|microns?|met(?:er|re)s?)"
_DURATION = "(?:[mnuμ]?s|m?secs?|(?:milli|micro|nano)?seconds?|millis|mins?|minutes?|h|hrs?|hours?)"
_TIME = "(?:t|time|timestamp|elapsed|elapsedtime|simtime|simulationtime|reltime|relativetime)"
_FRAME = "frames?|frame(?:id|index|number|no)|timeindex"
TIME = f"{_TIME}(?:in)?{_DURATION}?|positiont|birth"
LONGITUDE = "(?:location|gps|decimal)?(?:longitude|long?|lng)(?:deg|degrees|dd)?"
LATITUDE = "(?:location|gps|decimal)?(?:latitude|lat)(?:deg|degrees|dd)?"
_EASTING = "(?:utm)?easting"
BODY_PART = "bodyparts?|keypoints?|nodes?|joints?|landmarks?|markers?|parts?"
LIKELIHOOD = "likelihood|confidence|conf|score|probability"


def _axis(letter: str, other: str = _NOTHING, map_name: str = _NOTHING) -> list[str]:
    """The patterns for the axis `letter`, with one `other` name and its name on a map."""
    tiers = [
        "@|position@",
        f"@position|pos@|@pos|centroid@|@centroid|@coordinate|@(?:um|μm|nm|px|mm)|{other}",
        f"@cor|@coord|coord(?:inate)?@|(?:position|pos)?@{_LENGTH}|@wcentroid",
        ".*locationcenter@",
        ".*areashapecenter@|(?:cent(?:er|re)|loc|location)@|@(?:cent(?:er|re)|loc|pcentroid|head)",
        map_name,
    ]
    return [tier.replace("@", letter) for tier in tiers]


# For each role, patterns of `plain` names in falling order of trust.
KNOWN = {
    "track": [
        "trackid|track|particle|trajectory|idoftrack|track(?:number|n|no)|trajectoryid",
        "particleid|carrier|cellid|agent|agentid|animal|animalid|individual|objectid",
        r"tid|trackerid|.*trackobjectslabel\d*|individuallocalidentifier|persid",
        "id",  # often the spot's, not the track's
        "who|uniqueid|track(?:idx|index|name|nr)|traj(?:id)?|identity|individuals|ind"
        "|(?:individual|person|ped|pedestrian|subject|fish|fly|bird|turtle|vehicle|atom|obj)id",
        "taglocalidentifier|tagid|person|pedestrian|subject|turtle|tracklet(?:id)?",
    ],
    "frame": [
        _FRAME,
        "timepoint|step|timestep|slicen",
        "t|time|positiont",
        "frame(?:idx|num|nr|n)|fnum|fr|ticks?|steps|imagenumber|slice|sliceno",
        f"{_TIME}(?:in)?{_DURATION}?|m?secs?|(?:milli)?seconds|minutes|hours|datetime|(?:timestamp|datetime|time)utc",
        "date|studylocaltimestamp",
    ],
    "x": _axis("x", "cellcol", _EASTING),
    "y": _axis("y", "cellrow", "(?:utm)?northing"),
    "z": _axis("z"),
}

# For each role of an array's dimension, a pattern of its `plain` names.
_DIMENSIONS = {
    "time": f"(?:{'|'.join(KNOWN['frame'])})s?",
    "track": f"(?:{'|'.join(KNOWN['track'])}|atom|cell|object|walker)s?|trajectories",
    "part": BODY_PART,
    "space": "(?:dimension|dim|component|coordinate|coord)s?|axis|axes|space|spatial|xyz?",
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


def match(header: Sequence[str], named: dict[str, str]) -> dict[str, list[int]]:
    """For each role that is found, the places of the columns with an equal claim to it.

    `named` has the names that the user gave, which take precedence.
    """
    found = {role: called(header, name) for role, name in named.items()}
    taken = {i for columns in found.values() for i in columns}
    for role, tiers in _known_in(header).items():
        if role not in named and not (role == "z" and "x" in named):
            claims = ([i for i in matching(header, tier) if i not in taken] for tier in tiers)
            found[role] = next(filter(None, claims), [])
    return {role: found[role] for role in KNOWN if found.get(role)}


def _known_in(header: Sequence[str]) -> dict[str, list[str]]:
    """`KNOWN`, changed where the header shows a tool whose names mean something else."""
    known = dict(KNOWN)
    if matching(header, "positionx"):
        if matching(header, "collection") or len(matching(header, "parent|unit")) > 1:  # Imaris
            known["track"] = [*KNOWN["track"][:2], "parent"]
            known["frame"] = [*KNOWN["frame"], "birth"]
        elif matching(header, "quality"):  # TrackMate, whose ID numbers the spots
            known["track"] = KNOWN["track"][:3]
    has_degrees = matching(header, LONGITUDE) and matching(header, LATITUDE)
    if has_degrees and matching(header, _EASTING):
        # Degrees are better than a map, whose zone may change from one row to the next.
        known["x"], known["y"] = [*KNOWN["x"][:-1], LONGITUDE], [*KNOWN["y"][:-1], LATITUDE]
    return known


def dimension_role(name: str) -> str | None:
    """Whether the name of a dimension means "time", "track", "part" or "space", or else None."""
    return next((role for role, known in _DIMENSIONS.items() if matching([name], known)), None)


def time_axis(dims: Sequence[Hashable]) -> int:
    """The place of the dimension of time among these names, or 0 if none is named so."""
    roles = [dimension_role(str(dim)) for dim in dims]
    return roles.index("time") if "time" in roles else 0


def clock_of(name: str) -> Clock:
    """What the name of the frame column says about its numbers."""
    if re.search("frame|fnum|imagenumber|index|slice|^fr$", plain(name)):
        return Clock.FRAMES
    name = unicodedata.normalize("NFKC", name).casefold()
    in_brackets = re.search(rf"[(\[]\s*(?:in )?{_DURATION}\.?\s*[)\]]", name)
    in_name = re.fullmatch(f"(?:{_TIME}(?:in)?)?{_DURATION}|timestamp", plain(name))
    return Clock.TIMES if in_brackets or in_name else Clock.UNKNOWN


def flag(role: str) -> str:
    """The flag that names the column of a role."""
    return f"--{role}" if role in ("track", "frame") else "--axes"
