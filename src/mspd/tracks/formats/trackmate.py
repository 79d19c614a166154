"""TrackMate's XML: its saved model, and its export of tracks, which Icy's files resemble."""

from array import array
from xml.etree.ElementTree import ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from mspd.errors import MspdError
from mspd.tracks import branches, limits
from mspd.tracks.formats.source import Source
from mspd.tracks.ids import Labels
from mspd.tracks.options import Reading
from mspd.tracks.rows import Rows
from mspd.tracks.wording import counted

_BLOCK_CHARACTERS = 2**20
_DEEPEST = 100
_ICY_VIRTUAL = "2"
"""The type of a detection that Icy made up to bridge a gap."""
_DETECTION = {"frame": "t", "x": "x", "y": "y", "z": "z"}
_SPOT = {"frame": "FRAME", "x": "POSITION_X", "y": "POSITION_Y", "z": "POSITION_Z"}


class _Collector:
    """Keeps the few numbers that matter as the parser meets each element, and builds no tree."""

    def __init__(self) -> None:
        self.parser = DefusedXMLParser(target=self)
        self.points = array("d")
        """Six numbers a point: its line, its particle or spot id, its frame, x, y and z."""
        self.edges = array("d")
        """Three numbers a link: its track and its two spots."""
        self.visible: set[float] | None = None
        self.virtual = 0
        self.root, self.is_model, self.track, self.depth, self.events = "", False, -1.0, 0, 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.root, self.depth, self.events = self.root or tag, self.depth + 1, self.events + 1
        line = self.parser.parser.CurrentLineNumber
        if self.depth > _DEEPEST:
            raise MspdError(f"line {line}: elements are nested more than {_DEEPEST} deep")

        def number(name: str) -> float:
            try:
                return float(attributes.get(name, "nan" if name in ("z", "POSITION_Z") else ""))
            except ValueError:
                state = f"is {attributes[name][:40]!r}" if name in attributes else "is missing"
                raise MspdError(f"line {line}: {name} of <{tag}> {state}, not a number") from None

        if tag == "detection" and attributes.get("type") == _ICY_VIRTUAL:
            self.virtual += 1
        elif tag == "detection":
            self.points.extend([line, self.track, *map(number, _DETECTION.values())])
        elif tag == "Spot":
            self.is_model = True
            self.points.extend([line, number("ID"), *map(number, _SPOT.values())])
        elif tag == "Edge":
            self.edges.extend([self.track, number("SPOT_SOURCE_ID"), number("SPOT_TARGET_ID")])
        elif tag in ("particle", "track"):
            self.track += 1
        elif tag == "Track":
            self.track = number("TRACK_ID")
        elif tag == "FilteredTracks":
            self.visible = set()
        elif tag == "TrackID" and self.visible is not None:
            self.visible.add(number("TRACK_ID"))

    def end(self, tag: str) -> None:
        self.depth -= 1

    def data(self, text: str) -> None:
        self.events += 1


def read(source: Source, options: Reading) -> Rows:
    """Read the tracks in an XML file. The rows that messages name are the file's lines."""
    found = _collect(source)
    points = np.frombuffer(found.points).reshape(-1, 6)
    if not len(points):
        raise MspdError(
            f"XML with the root <{found.root}> and no <Spot> or <detection>; the XML that can be "
            "read is TrackMate's model or its export of tracks"
        )
    rows = Rows(
        track=Labels.of_numbers(points[:, 1]),
        time=points[:, 2],
        positions=points[:, 3:],
        lines=points[:, 0].astype(np.int64),
        columns={"track": "TRACK_ID", **_SPOT}
        if found.is_model
        else {"track": "particle"} | _DETECTION,
    )
    if found.virtual:
        rows.notes.append(f"{counted(found.virtual, 'virtual detection')} left out")
    return _linked(rows, points[:, 1], found) if found.is_model else rows


def _collect(source: Source) -> _Collector:
    source.count_ahead(b"<Spot ", b"<detection ", b"<Edge ")
    found, unparsed, size = _Collector(), 0, 0
    try:
        with source.text() as stream:
            text = stream.read(_BLOCK_CHARACTERS).lstrip()
            while text:
                limits.check_text_bytes(size := size + len(text))
                before = found.events
                found.parser.feed(text)
                unparsed = unparsed + len(text) if found.events == before else 0
                if unparsed > limits.MAX_LINE_CHARACTERS:
                    most = limits.MAX_LINE_CHARACTERS
                    raise MspdError(f"a tag is longer than the limit of {most:,} characters")
                counts = (len(found.points) // 6, len(found.edges) // 3, len(found.visible or ()))
                limits.check_positions(max(counts))
                text = stream.read(_BLOCK_CHARACTERS)
        found.parser.close()
    except DefusedXmlException:
        raise MspdError("the XML declares entities, which are never expanded") from None
    except ParseError as error:
        raise MspdError(f"damaged XML: {error}") from None
    return found


def _linked(rows: Rows, spot_ids: np.ndarray, found: _Collector) -> Rows:
    """Give each spot of a model its track, and leave out what TrackMate's filters hide."""
    edges = np.frombuffer(found.edges).reshape(-1, 3)
    if not len(edges):
        raise MspdError("the model has spots but no tracks; link them in TrackMate first")
    order = np.argsort(spot_ids)
    ends = order[np.searchsorted(spot_ids[order], edges[:, 1:]).clip(max=len(order) - 1)]
    if (unknown := spot_ids[ends] != edges[:, 1:]).any():
        raise MspdError(
            f"an <Edge> names the spot {edges[:, 1:][unknown][0]:g}, which is not there"
        )
    track = np.full(len(spot_ids), np.nan)
    track[ends] = edges[:, :1]
    hidden = np.zeros(len(track), bool)
    if found.visible is not None:
        hidden = ~np.isnan(track) & ~np.isin(track, list(found.visible))
        if hidden.all():
            raise MspdError("every track is hidden by TrackMate's filters")
    rows.track = Labels.of_numbers(track)
    branches.cut(rows, ends[~hidden[ends[:, 0]]])
    tracks = counted(len(np.unique(track[hidden])), "track")
    return rows.without(hidden, "spot", f"of {tracks} that TrackMate's filters hide")
