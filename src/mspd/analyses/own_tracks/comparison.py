"""The stage that compares the user's trajectory files, as `mspd compare` does."""

import json
from pathlib import Path

from mspd.analyses.common.web_page import write_figure_page
from mspd.analyses.own_tracks.compare import Comparison, Entry, compare
from mspd.analyses.own_tracks.comparison_figure import draw_comparison
from mspd.errors import MspdError
from mspd.scoring.options import TrackFile
from mspd.stages.job import BaseJob, log
from mspd.tracks.read import load


class Job(BaseJob):
    """The files by name, and the caption of their figure."""

    files: dict[str, TrackFile]
    caption: str


def run(job: Job, *, data: list[Path], output: list[Path]) -> None:
    """Write the comparison as JSON, and draw it. `data` are the files, in the order of their names.

    Files that state the same window, stride, lags and η, or leave out the same, are compared with
    each other.
    """
    alike: dict[object, list[Entry]] = {}
    for (name, stated), path in zip(sorted(job.files.items()), data, strict=True):
        file = stated.model_copy(update={"path": path})
        entry = Entry(name, file, load(path, **file.reading))
        alike.setdefault((file.window, file.stride, file.lags, file.eta), []).append(entry)
    parts = [part for entries in alike.values() for part in _compare(entries)]
    recordings = sorted((r for p in parts for r in p.recordings), key=lambda r: r.summary["name"])
    warnings = [warning for part in parts for warning in part.summary["warnings"]]
    if len(alike) > 1:
        warnings.append(
            "the files do not all state the same window, stride, lags and eta; only those that do "
            "can be compared, and are tested against each other"
        )
    for warning in warnings:
        log.warning("%s", warning)
    summary = {
        "recordings": [recording.summary for recording in recordings],
        "tests": [test for part in parts for test in part.summary["tests"]],
        "warnings": warnings,
    }
    output[0].write_text(json.dumps(summary, indent=1), "utf-8")
    for warning in draw_comparison(output[1:-1], recordings):
        log.warning("%s", warning)
    write_figure_page(output, job.caption)


def _compare(entries: list[Entry]) -> list[Comparison]:
    """One comparison; or one for each recording, with a warning, if no settings suit them all."""
    try:
        return [compare(entries)]
    except MspdError as error:
        parts = [compare([entry]) for entry in entries]
        for part in parts:
            part.recordings[0].summary["warnings"].append(
                f"scored on its own settings, since those chosen for all files fail ({error})"
            )
        return parts
