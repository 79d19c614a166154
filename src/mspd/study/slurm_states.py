"""Recognise two ends of a job for which Snakemake's SLURM plugin would wait forever.

`sacct` reports a job that someone cancelled as `CANCELLED by 1000`, which the plugin takes for a
running job. And the plugin expects a preempted job to be requeued, which not every partition does.
"""

import time
from collections.abc import Awaitable, Callable
from typing import Any

Query = Callable[..., Awaitable[tuple[dict[str, str] | None, Any]]]
PATIENCE = 60
"""Seconds. A job that SLURM requeues leaves the state PREEMPTED at once."""


def reporting_ended_jobs(query: Query) -> Query:
    """Wrap the plugin's query of states by job id, so that it reports such jobs as CANCELLED."""
    preempted_since: dict[str, float] = {}

    def plain_state(job: str, state: str) -> str:
        if state != "PREEMPTED":
            preempted_since.pop(job, None)
            return "CANCELLED" if state.startswith("CANCELLED") else state
        now = time.monotonic()
        return "CANCELLED" if now - preempted_since.setdefault(job, now) >= PATIENCE else state

    async def wrapped(*arguments: Any) -> tuple[dict[str, str] | None, Any]:
        states, duration = await query(*arguments)
        if states is not None:
            states = {job: plain_state(job, state) for job, state in states.items()}
        return states, duration

    return wrapped
