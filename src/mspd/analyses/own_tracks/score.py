"""The stage that scores one of the user's trajectory files."""

import json
from pathlib import Path

from mspd.analyses.common.web_page import write_figure_page
from mspd.analyses.own_tracks.figure import draw_score
from mspd.analyses.own_tracks.summary import score_file
from mspd.scoring.options import TrackFile
from mspd.stages.job import BaseJob, log


class Job(BaseJob):
    """The file, with its options, and the caption of its figure."""

    file: TrackFile
    caption: str


def run(job: Job, *, data: Path, output: list[Path]) -> None:
    """Write what `mspd score --json --plot` gives for the file, which is at `data`."""
    summary, plot, _ = output
    scored = score_file(job.file.model_copy(update={"path": data}))
    of_figure = draw_score(plot, scored, title=data.name)
    write_figure_page(output, job.caption)
    found = scored.summary
    for warning in [*found["warnings"], *of_figure]:
        log.warning("%s", warning)
    summary.write_text(json.dumps(found, indent=1), "utf-8")
