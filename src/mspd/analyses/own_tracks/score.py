"""The stage that scores one of the user's trajectory files."""

import json
from pathlib import Path

from mspd.analyses.own_tracks.figure import draw_score
from mspd.analyses.own_tracks.summary import score_file
from mspd.scoring.options import TrackFile
from mspd.stages.job import BaseJob, log


class Job(BaseJob):
    """The file, with its options."""

    file: TrackFile


def run(job: Job, *, data: Path, output: list[Path]) -> None:
    """Write what `mspd score --json --plot` gives for the file, which is at `data`."""
    summary, plot = output
    scored = score_file(job.file.model_copy(update={"path": data}))
    of_figure = draw_score(plot, scored, title=data.name)
    found = scored.summary
    for warning in [*found["warnings"], *of_figure]:
        log.warning("%s", warning)
    summary.write_text(json.dumps(found, indent=1), "utf-8")
