"""The stage that draws one figure, in each format asked for."""

from pathlib import Path

from mspd.analyses.common.subject import Origin, Subject
from mspd.settings import load
from mspd.stages.job import BaseJob
from mspd.store import sealed


class Job(BaseJob):
    """Which figure is drawn, and of what."""

    function: str
    """The `module:name` of the function that draws. It is called with (stores, subject, paths)."""
    subject: Subject | Origin


def run(job: Job, *, stores: list[Path], output: list[Path]) -> None:
    load(job.function)([sealed.read(path) for path in stores], job.subject, output)
