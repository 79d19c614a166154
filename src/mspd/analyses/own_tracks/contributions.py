"""The table of `mspd score --contributions`."""

from pathlib import Path

from mspd.analyses.common.table import csv
from mspd.analyses.own_tracks.summary import Scored
from mspd.errors import MspdError
from mspd.scoring.estimate import contributions
from mspd.scoring.recording import Recording
from mspd.whole_files import replacing

_COLUMNS = ("lag", "window", "frame", "track", "contribution")


def write_contributions(path: Path, scored: Scored) -> None:
    """A row for each lag, window and track that counts there. `frame` is the window's centre."""
    _, recording, result = scored
    assert isinstance(recording, Recording)
    records = []
    for lag in result["lag"].data.tolist():
        window, carrier, value = contributions(recording, result.sel(lag=lag))
        columns = (window, recording.grid.centres[window], recording.tracks.names[carrier], value)
        for row in zip(*(column.tolist() for column in columns), strict=True):
            records.append(dict(zip(_COLUMNS, (lag, *row), strict=True)))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            draft.write_text(csv(records, _COLUMNS), "utf-8")
    except OSError as error:
        raise MspdError(f"cannot write {path}: {error.strerror or error}") from None
