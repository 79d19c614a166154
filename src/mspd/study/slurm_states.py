"""Translate the states of a job that Snakemake's SLURM plugin misreads.

`sacct` reports a job that someone cancelled as `CANCELLED by 1000`, which the plugin takes for a
running job. It waits forever for a job that was preempted or lost its node, though SLURM does not
always requeue one. And if it sees NODE_FAIL, it excludes that job's node from later jobs. A
requeued job's node is `None assigned`, which then breaks every `sbatch`.
"""

import time
from collections.abc import Awaitable, Callable
from typing import Any

Query = Callable[..., Awaitable[tuple[dict[str, str] | None, Any]]]
PATIENCE = 60
"""Seconds. A job that SLURM requeues leaves the state PREEMPTED or NODE_FAIL at once."""


def reporting_ended_jobs(query: Query) -> Query:
    """Wrap the plugin's query of states by job id.

    A job that SLURM stopped is reported as PENDING, and as FAILED if it is not requeued in time.
    """
    stopped_since: dict[str, float] = {}

    def plain_state(job: str, state: str) -> str:
        if state not in ("PREEMPTED", "NODE_FAIL"):
            stopped_since.pop(job, None)
            return "CANCELLED" if state.startswith("CANCELLED") else state
        now = time.monotonic()
        return "FAILED" if now - stopped_since.setdefault(job, now) >= PATIENCE else "PENDING"

    async def wrapped(*arguments: Any) -> tuple[dict[str, str] | None, Any]:
        states, duration = await query(*arguments)
        if states is not None:
            states = {job: plain_state(job, state) for job, state in states.items()}
        return states, duration

    return wrapped
