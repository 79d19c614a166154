"""The C5 contrast of one substrate."""

from pathlib import Path

import xarray as xr

from mspd.claims import c5
from mspd.claims.clouds import Clouds
from mspd.claims.settings import Unit
from mspd.futures.divergence import DISTANCES
from mspd.futures.settings import Constraint, Continuations
from mspd.stages.job import BaseJob
from mspd.store import sealed
from mspd.store.frames import read_features, table


class Job(BaseJob):
    continuations: Continuations
    constraint: Constraint
    every: int
    unit: Unit


def run(
    job: Job, *, branch: list[Path], features: list[Path], shared: list[Path], output: Path
) -> None:
    """`shared` is empty, or holds each group's C2 futures, which are the winner's free arm."""
    groups = []
    for group, states in enumerate(branch):
        plan = table(sealed.read(states, "branch"), "plan_")
        frames = read_features([features[group], *shared[group : group + 1]])
        clouds = Clouds(*frames, DISTANCES[job.continuations.distance])
        groups.append(c5.divergences(plan, clouds, job.continuations, job.constraint, job.every))
    joined = xr.concat(groups, "group", data_vars="all").assign_coords(group=range(len(groups)))
    sealed.write(output, c5.contrast(joined, job.constraint, job.unit), job.attributes("c5"))
