"""Positions on the Earth: degrees become metres, and UTM must keep to one zone."""

import re
from collections.abc import Sequence

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import ids, names
from mspd.tracks.ids import Labels
from mspd.tracks.wording import listed

_GRIDS = 200_000
"""More than the code of any zone and hemisphere."""
# The WGS 84 ellipsoid: its equatorial radius in metres, and its eccentricity squared.
_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def zone_columns(header: Sequence[str], x: str) -> list[int]:
    """The places of the columns that give the UTM zone of the column named `x`."""
    if names.matching([x], ".*(?:utm|easting).*"):
        return names.matching(header, "(?:utm)?zone(?:number)?")
    return names.matching(header, "utmzone(?:number)?") if names.plain(x) == "x" else []


def check_zones(track: Labels, zone: Labels, column: str) -> None:
    """Refuse a track that changes its UTM zone or hemisphere, since its coordinates then jump."""
    texts = [ids.tidy(value).upper() for value in zone.values]
    found = [re.fullmatch(r"\D*(\d{1,5}) ?([A-Z]?)", text) for text in texts]
    # The letter is N or S for a hemisphere, or else a band of latitude, from C in the far south.
    south = "S" if all(each[2] in "NS" for each in found if each) else "CDEFGHJKLM"
    grids = [2 * int(each[1]) + (each[2] in list(south)) if each else -1 for each in found]
    grid, carrier = zone.spread(grids, -1), ids.rank(track)[0].astype(np.int64)
    pairs = np.unique((carrier * _GRIDS + grid)[(grid >= 0) & (carrier >= 0)])
    if (np.diff(pairs // _GRIDS) == 0).any():
        raise MspdError(
            f"{column!r} changes within a track ({listed(sorted(filter(None, texts)), 4)}), and "
            "UTM coordinates jump between zones; use longitude and latitude, or one zone for all"
        )


def to_metres(carrier: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """(row, 2) metres east and north, from (row, 2) longitudes and latitudes along each track.

    Each step is measured where it is taken, and a track is the sum of its steps. Unlike any map,
    this keeps steps true across continents and over the date line. The first row is the origin.
    """
    angles = np.radians(degrees)
    starts = np.flatnonzero(np.append(True, carrier[1:] != carrier[:-1]))
    path = np.cumsum(_steps(np.vstack([angles[:1], angles[:-1]]), angles), axis=0)
    offsets = _steps(angles[:1], angles[starts]) - path[starts]
    return path + np.repeat(offsets, np.diff(starts, append=len(carrier)), axis=0)


def _steps(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """(step, 2) metres east and north between (step, 2) longitudes and latitudes in radians."""
    east, north = (end - start).T
    east = east - 2 * np.pi * np.rint(east / (2 * np.pi))
    latitude = (start[:, 1] + end[:, 1]) / 2
    squeeze = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    parallel = _RADIUS * np.cos(latitude) / np.sqrt(squeeze)
    meridian = _RADIUS * (1 - _ECCENTRICITY_SQUARED) / squeeze**1.5
    return np.column_stack([parallel * east, meridian * north])
