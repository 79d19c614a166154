"""Let one process at a time run a job, on any node and on a file system without locks.

A job can outlive a Snakemake that was killed, and the next Snakemake then starts it again.
"""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import SoftFileLease, Timeout

from mspd.stages.job import PROGRESS, log

LEASE_SECONDS = 120.0
"""A holder that shows no sign of life for this long counts as dead."""


def _stop(_: object) -> None:
    log.error("this job seemed dead for too long, and another run has taken over, so it stops")
    os._exit(1)  # at once, from the lease's thread: the other is writing the same files


@contextmanager
def only_run_of(job: Path) -> Iterator[None]:
    """Wait until no other process runs the job that has this log file, and keep others out."""
    name = hashlib.sha256(bytes(job)).hexdigest()[:20]
    lease = SoftFileLease(
        Path(f".snakemake/running/{name}.lease"), lease_duration=LEASE_SECONDS, on_compromise=_stop
    )
    try:
        lease.acquire(blocking=False)
    except Timeout:
        log.log(PROGRESS, "waiting for an earlier run of this job to end")
        lease.acquire(poll_interval=0.5)
    try:
        yield
    finally:
        lease.release()
