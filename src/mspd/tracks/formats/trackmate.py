"""TrackMate's XML: its saved model, and its export of tracks, which Icy's files resemble."""

from array import array

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from mspd import limits
from mspd.errors import MspdError
from mspd.tracks import cells
from mspd.tracks.formats import Source
from mspd.tracks.names import ROLES
from mspd.tracks.observations import Reading
from mspd.tracks.validator import Rows, cut_into_branches
from mspd.tracks.wording import counted

_DEEPEST = 100
_ATTRIBUTES = {
    "Spot": ("ID", "FRAME", "POSITION_X", "POSITION_Y", "POSITION_Z"),
    "detection": ("type", "t", "x", "y", "z"),
    "Edge": ("SPOT_SOURCE_ID", "SPOT_TARGET_ID"),
    "Track": ("TRACK_ID",),
    "TrackID": ("TRACK_ID",),
    "FilteredTracks": (),
}
_OPTIONAL = {"type": "nan", "z": "nan", "POSITION_Z": "nan"}
_ICY_VIRTUAL = 2
"""The type of a detection that Icy made up to bridge a gap."""


class _Collector:
    """Keeps each element's line, the count of tracks so far, and its `_ATTRIBUTES`, but no tree."""

    def __init__(self) -> None:
        self.parser = DefusedXMLParser(target=self)
        self.numbers = {tag: array("d") for tag in _ATTRIBUTES}
        self.tracks = self.depth = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        line, self.depth = self.parser.parser.CurrentLineNumber, self.depth + 1
        if self.depth > _DEEPEST:
            raise MspdError(f"line {line}: elements are nested more than {_DEEPEST} deep")
        self.tracks += tag in ("particle", "track", "Track")
        if tag in self.numbers:
            self.numbers[tag].extend([line, self.tracks - 1])
            for name in _ATTRIBUTES[tag]:
                text = attributes.get(name, _OPTIONAL.get(name, ""))
                try:
                    self.numbers[tag].append(float(text))
                except ValueError:
                    fault = f"{name} of <{tag}> is {text[:40]!r}, not a number"
                    raise MspdError(f"line {line}: {fault}") from None

    def end(self, tag: str) -> None:
        self.depth -= 1


def read(source: Source, options: Reading) -> Rows:
    """Read the tracks in an XML file. The rows that messages name are the file's lines."""
    found = _elements(source)
    tag = "Spot" if len(found["Spot"]) else "detection"
    if not len(points := found[tag]):
        raise MspdError("XML with no <Spot> or <detection>; only TrackMate's and Icy's is read")
    names = ("TRACK_ID" if tag == "Spot" else "particle", *_ATTRIBUTES[tag][1:])
    carrier, ids = cells.ids(points[:, 1])
    lines, columns = points[:, 0].astype(np.int64), dict(zip(ROLES, names, strict=True))
    rows = Rows(carrier, points[:, 3], lines, ids, points[:, 4:], columns)
    if tag == "Spot":
        _link(rows, found)
    else:
        rows.drop(points[:, 2] == _ICY_VIRTUAL, "that Icy calls virtual", "detection")
    return rows


def _elements(source: Source) -> dict[str, np.ndarray]:
    """For each tag, (element, 2 + attribute) numbers."""
    source.count("<Spot ", "<detection ", "<Edge ")
    found, size, most = _Collector(), 0, limits.MAX_LINE_CHARACTERS
    widths = {tag: 2 + len(names) for tag, names in _ATTRIBUTES.items()}
    try:
        for block in source.text(whole_lines=False):
            found.parser.feed(block if size else block.lstrip())
            if (size := size + len(block)) - found.parser.parser.CurrentByteIndex > most:
                raise MspdError(f"a tag is longer than the limit of {most:,} characters")
            limits.check_positions(max(len(found.numbers[tag]) // widths[tag] for tag in widths))
        found.parser.close()
    except DefusedXmlException:
        raise MspdError("the XML declares entities, which are never expanded") from None
    return {tag: np.array(found.numbers[tag]).reshape(-1, widths[tag]) for tag in widths}


def _link(rows: Rows, found: dict[str, np.ndarray]) -> None:
    """Give each spot of a model its track, and leave out what TrackMate's filters hide."""
    spots, edges = found["Spot"][:, 2], found["Edge"][:, 2:]
    if not len(edges):
        raise MspdError("the model has spots but no tracks; link them in TrackMate first")
    order = np.argsort(spots)
    ends = order[np.searchsorted(spots[order], edges).clip(max=len(order) - 1)]
    if (unknown := spots[ends] != edges).any():
        raise MspdError(f"an <Edge> names the spot {edges[unknown][0]:g}, which is not there")
    track = np.full(len(spots), np.nan)
    track[ends] = found["Track"][found["Edge"][:, 1].astype(int), 2:]
    shown = found["TrackID"][:, 2] if len(found["FilteredTracks"]) else track
    hidden = ~np.isnan(track) & ~np.isin(track, shown)
    rows.carrier, rows.ids = cells.ids(track)
    cut_into_branches(rows, ends[~hidden[ends[:, 0]]])
    tracks = counted(len(np.unique(track[hidden])), "track")
    rows.drop(hidden, f"of {tracks} that TrackMate's filters hide", "spot")
