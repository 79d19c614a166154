"""Jobs that a process takes on after its own, so that its imports are paid for once.

On one machine, a job is told which later jobs wait for nothing but it and each other. It runs them
as they would run alone, each with its own log and record. Snakemake then finds their results
current, and starts no process for them. A follower that is left out or fails is started as usual.
"""

import os
import time
from pathlib import Path
from typing import NamedTuple

from mspd.stages.fingerprint import PACKAGE
from mspd.stages.job_spec import JobSpec, canonical_json
from mspd.stages.recipe import Recipe

LONGEST_SECONDS = 120
"""A process that is older takes on no more, since the jobs might as well run side by side."""


class Task(NamedTuple):
    """One run of a stage."""

    stage: str
    settings: str
    log: str
    inputs: list[str]
    """The words `--NAME PATH...`."""
    outputs: list[str]
    expected: dict[str, str]
    """The digest of the record that each input must have, if it is the result of another job."""

    def as_json(self) -> str:
        """The task as one argument of a command."""
        return canonical_json(self._asdict())

    def recipe(self) -> Recipe:
        """What decides whether this task's results are current."""
        paths = [word for word in self.inputs if not word.startswith("--")]
        return Recipe(
            JobSpec(self.stage, self.settings),
            [(Path(path), path in self.expected) for path in paths],
            [Path(path) for path in self.outputs],
        )


def may_follow(snakemake: int, started: float) -> bool:
    """Whether a process that began at the time `started` may take on one more job.

    It may not once the Snakemake with this process id has died, or the source has been edited.
    """
    try:
        os.kill(snakemake, 0)
        edited = any(path.stat().st_ctime > started for path in PACKAGE.rglob("*.py"))
    except OSError:
        return False
    return not edited and time.time() - started < LONGEST_SECONDS
