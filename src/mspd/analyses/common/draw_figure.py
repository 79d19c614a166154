"""The stage that draws one figure, in each format asked for."""

from pathlib import Path

from mspd.analyses.common.subject import Origin, Subject
from mspd.analyses.common.web_page import write_figure_page
from mspd.settings import load
from mspd.stages.job import BaseJob
from mspd.store import sealed


class Job(BaseJob):
    """Which figure is drawn, and of what."""

    function: str
    """The `module:name` of the function that draws. It is called with (stores, subject, paths)."""
    subject: Subject | Origin
    caption: str


def run(job: Job, *, stores: list[Path], output: list[Path]) -> None:
    pictures = [path for path in output if path.suffix != ".html"]
    load(job.function)([sealed.read(path) for path in stores], job.subject, pictures)
    write_figure_page(output, job.caption)
