"""The stage that makes a table, and perhaps a figure, from the stores of several experiments."""

from pathlib import Path

from mspd.analyses.common.subject import Subject
from mspd.analyses.common.web_page import write_figure_page
from mspd.settings import load
from mspd.stages.job import BaseJob
from mspd.store import sealed


class Job(BaseJob):
    """Which table or report is made, and of what."""

    table: str
    """The `module:name` of a function of (stores by name, subjects) that returns a `Table`."""
    figure: str | None
    """The `module:name` of a function of (stores by name, subjects, paths) that draws."""
    caption: str
    """That of the figure."""
    subjects: list[Subject]


def run(job: Job, *, stores: list[Path], output: list[Path]) -> None:
    """Write the table, whose files come first in `output`, and the figure.

    The functions get each store under its path within the folder of stores, such as `life/c1`.
    """
    named = {_name(path): sealed.read(path) for path in stores}
    tables = [path for path in output if path.stem == output[0].stem]
    load(job.table)(named, job.subjects).save(tables)
    if job.figure:
        load(job.figure)(named, job.subjects, [p for p in output if p.suffix in (".png", ".pdf")])
        write_figure_page(output[len(tables) :], job.caption)


def _name(path: Path) -> str:
    return f"/{path.with_suffix('').as_posix()}".rpartition("/stores/")[2]
