"""A folder with a table for each track, as TRex writes. The files' names are the track ids."""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import formats, ids, limits, names
from mspd.tracks.cells import Table
from mspd.tracks.extraction import extract
from mspd.tracks.formats.source import Source
from mspd.tracks.ids import Labels
from mspd.tracks.layout import recognise
from mspd.tracks.options import Reading
from mspd.tracks.rows import Rows
from mspd.tracks.wording import counted, listed, natural

_TABLE = re.compile(
    r"(?!\.|readme)(?P<stem>.+)\.(?P<kind>csv|tsv|txt|npz|parquet|xlsx)(\.(gz|bz2|xz|zst))?",
    re.IGNORECASE,
)
_TREX_ANIMAL = re.compile(r"(?P<video>.*)_(id|fish)\d+")
_TREX_OTHER = re.compile(r"_(posture|recognition|visual_field|tracklet_images\w*)$")


def read(source: Source, options: Reading) -> Rows:
    """The rows of all the tables in a folder."""
    files = _members(source.path)
    parts: list[Rows] = []
    total = 0
    for path in files.values():
        try:
            with ExitStack() as resources:
                parts.append(_one_track(Source.at(path, resources), options))
            if parts[-1].columns != parts[0].columns:
                raise MspdError(
                    f"its columns {listed(parts[-1].columns.values())} are not those of the first "
                    f"file, {listed(parts[0].columns.values())}"
                )
        except MspdError as error:
            raise MspdError(f"{path.name}: {error}") from None
        limits.check_positions(total := total + len(parts[-1].time))
    lengths = [len(part.time) for part in parts]
    likelihoods = [part.likelihood for part in parts if part.likelihood is not None]
    notes = [f"{counted(len(files), 'file')} read, each as one track"]
    if unread := {path.name for path in source.path.iterdir()} - {p.name for p in files.values()}:
        notes[0] += f"; not read: {listed(sorted(unread, key=natural), 3)}"
    return Rows(
        track=Labels(np.repeat(np.arange(len(files)), lengths), list(files), ordered=True),
        time=np.concatenate([part.time for part in parts]),
        positions=np.concatenate([part.positions for part in parts]),
        lines=np.concatenate([part.lines for part in parts]),
        columns=parts[0].columns,
        clock=parts[0].clock,
        likelihood=np.concatenate(likelihoods) if len(likelihoods) == len(parts) else None,
        in_degrees=parts[0].in_degrees,
        notes=notes + _summed([note for part in parts for note in part.notes]),
    )


def _summed(notes: list[str]) -> list[str]:
    """Merge the files' notes that differ only in their counts, such as '3 rows … left out'."""
    totals: dict[tuple[str, str], int] = {}
    for note in notes:
        found = re.fullmatch(r"([\d,]+) (\w+?)s? (.*)", note)
        key = (found[2], found[3]) if found else ("", note)
        totals[key] = totals.get(key, 0) + (int(found[1].replace(",", "")) if found else 0)
    return [f"{counted(n, noun)} {rest}" if noun else rest for (noun, rest), n in totals.items()]


def _members(folder: Path) -> dict[str, Path]:
    """The files to read, by their names without the extension, in natural order."""
    found = [
        (name["stem"], name["kind"].lower(), path)
        for path in folder.iterdir()
        if (name := _TABLE.fullmatch(path.name)) and path.is_file()
    ]
    animals = [
        (name["video"], member)
        for member in found
        if (name := _TREX_ANIMAL.fullmatch(member[0])) and not _TREX_OTHER.search(name["video"])
    ]
    if len(videos := sorted({video for video, _ in animals}, key=natural)) > 1:
        raise MspdError(
            f"holds the animals of several videos, {listed(videos, 8)}; give each its own folder"
        )
    if not (found := [member for _, member in animals] or found):
        raise MspdError(
            "a folder that is not a zarr store and holds no tables; name a file of tracks"
        )
    # Of an animal's .csv and .npz, the second is kept, as its numbers are not rounded.
    found.sort(key=lambda member: (natural(member[0]), member[1] == "npz", member[2]))
    return {stem: path for stem, _, path in found}


def _one_track(source: Source, options: Reading) -> Rows:
    several = MspdError(
        "holds several tracks, but a folder needs a file for each; name one file, or score "
        "several with `mspd compare`"
    )
    table = formats.read(source, options)
    if not isinstance(table, Table):
        raise several
    named = options.named
    # Prefer the body's centre. TRex's plain X and Y are the head, which it does not always find.
    for centre in ("pcentroid", "centroid", "wcentroid"):
        x, y = (names.matching(table.header, axis + centre) for axis in "xy")
        if x and y and "#" in table.header[x[0]] and options.axes is None:
            named = named | {"x": table.header[x[0]], "y": table.header[y[0]]}
    layout = recognise(table, named, one_track=True)
    if len(layout.points) > 1:
        raise several
    # TRex numbers the stretches of one animal's track, which are not tracks of their own.
    if layout.track in names.matching(table.header, "tracklet(?:id)?"):
        layout.track = None
        layout.rivals.pop("track")
    rows, _ = extract(table, layout, options)
    if layout.track is not None and len(ids.rank(rows.track)[1]) > 1:
        raise several
    rows.columns["track"] = "file"
    return rows
