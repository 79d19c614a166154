"""Which column of a table holds the track, the frame and each coordinate."""

import re
import unicodedata
from collections.abc import Sequence

from mspd.errors import MspdError
from mspd.tracks.observations import AXES

REQUIRED = ("track", "frame", "x", "y")


def _axis(letter: str, *others: str) -> tuple[str, str]:
    forms = "position# #position pos# #pos centroid# #centroid #coordinate #um #μm #nm #px #mm"
    return f"{letter} position{letter}", " ".join([forms.replace("#", letter), *others])


# For each role, names in falling order of trust. A plain `id` is often the spot's, not the track's.
_KNOWN = {
    "track": (
        "trackid track particle trajectory idoftrack tracknumber trackn trackno trajectoryid",
        "particleid carrier cellid agent agentid animal animalid individual objectid",
        "id",
    ),
    "frame": (
        "frame frames frameid frameindex framenumber frameno timeindex",
        "timepoint step timestep slicen",
        "t time positiont",
    ),
    "x": _axis("x", "cellcol"),
    "y": _axis("y", "cellrow"),
    "z": _axis("z"),
}


def plain(name: str) -> str:
    """A name without its case, punctuation and bracketed unit."""
    name = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_º]", "", name)


def overrides(track: str | None, frame: str | None, axes: Sequence[str] | None) -> dict[str, str]:
    """The columns that a user named, by role."""
    if axes is not None and (isinstance(axes, str) or len(axes) not in (2, 3)):
        raise MspdError(f"axes must be a list of 2 or 3 column names, not {axes!r}")
    named = {"track": track, "frame": frame, **dict(zip(AXES, axes or (), strict=False))}
    return {role: str(name) for role, name in named.items() if name is not None}


def match(header: Sequence[str], named: dict[str, str]) -> dict[str, list[int]]:
    """For each role that is found, the columns with an equal claim to it."""
    plains = [plain(name) for name in header]
    found = {}
    for role, name in named.items():
        exact = [i for i, other in enumerate(header) if other.strip() == name.strip()]
        found[role] = exact or [i for i, p in enumerate(plains) if p and p == plain(name)]
    taken = {i for columns in found.values() for i in columns}
    for role, tiers in _KNOWN.items():
        if role not in named and not (role == "z" and "x" in named):
            claims = (
                [i for i, p in enumerate(plains) if p in known and i not in taken]
                for known in map(str.split, tiers)
            )
            found[role] = next(filter(None, claims), [])
    if "track" not in named and "positionx" in plains and "quality" in plains:
        # TrackMate's ID numbers the spots.
        found["track"] = [i for i in found["track"] if plains[i] != "id"]
    return {role: found[role] for role in _KNOWN if found.get(role)}


def flag(role: str) -> str:
    return "--axes" if role in AXES else f"--{role}"


def require(header: Sequence[str], named: dict[str, str]) -> dict[str, list[int]]:
    """`match`, or an error that lists the columns there are."""
    found = match(header, named)
    listed = ", ".join(repr(name.strip()[:24]) for name in header[:12])
    listed += ", …" * (len(header) > 12)
    for role in (*named, *REQUIRED):
        if role in found:
            continue
        if role in named:
            raise MspdError(f"{flag(role)} names {named[role]!r}, but the columns are {listed}")
        hint = ", or link the spots into tracks first" if role == "track" and "x" in found else ""
        raise MspdError(f"no {role} column among {listed}; name it with {flag(role)}{hint}")
    firsts = [columns[0] for columns in found.values()]
    if len(set(firsts)) < len(firsts):
        raise MspdError(f"column {header[max(firsts, key=firsts.count)]!r} is named twice")
    return found
