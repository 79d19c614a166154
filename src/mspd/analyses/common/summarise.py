"""The stage that makes a table, and perhaps a figure, from the stores of several experiments."""

from pathlib import Path

from mspd.analyses.common.subject import Subject
from mspd.settings import load
from mspd.stages.job import BaseJob
from mspd.store import sealed


class Job(BaseJob):
    """Which table or report is made, and of what."""

    table: str
    """The `module:name` of a function of (stores by name, subjects) that returns a `Table`."""
    figure: str | None
    """The `module:name` of a function of (stores by name, subjects, paths) that draws."""
    subjects: list[Subject]


def run(job: Job, *, stores: list[Path], output: list[Path]) -> None:
    """Write the table and the figure.

    The functions get each store under its path within the folder of stores, such as `life/c1`.
    """
    named = {_name(path): sealed.read(path) for path in stores}
    pictures = [path for path in output if path.suffix in (".png", ".pdf")]
    load(job.table)(named, job.subjects).save(set(output) - set(pictures))
    if job.figure:
        load(job.figure)(named, job.subjects, pictures)


def _name(path: Path) -> str:
    return f"/{path.with_suffix('').as_posix()}".rpartition("/stores/")[2]
