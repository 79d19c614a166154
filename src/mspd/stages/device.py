"""Set up a job's process before JAX loads: its threads, and a place on a GPU."""

import os
import resource
import sys
import tempfile
import time
from contextlib import AbstractContextManager, nullcontext, suppress
from itertools import product
from pathlib import Path

from filelock import FileLock, Timeout

from mspd import backend
from mspd.errors import MspdError
from mspd.parallel import THREADS_VARIABLE
from mspd.store.provenance import ask_driver

_MEGABYTES_PER_JOB = 6000
"""A GPU takes as many jobs at once as it has this much memory for, and at least one."""


def use_threads(threads: int) -> None:
    """Run this many rollouts at once, each on one core. Call this before JAX is imported.

    XLA, BLAS and Numba get no threads of their own, so no sum depends on how it was shared out.
    """
    os.environ[THREADS_VARIABLE] = str(threads)
    # XLA's CPU pool heeds only PJRT_NPROC; the others size the BLAS and Numba pools.
    for name in ("PJRT_NPROC", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[name] = "1"
    # Each thread then runs its own computations, rather than queueing them for that pool.
    os.environ["JAX_CPU_ENABLE_ASYNC_DISPATCH"] = "false"


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def _visible_gpus() -> list[str]:
    if "CUDA_VISIBLE_DEVICES" in os.environ:
        return [name for name in os.environ["CUDA_VISIBLE_DEVICES"].split(",") if name]
    return ask_driver("uuid")


def claim_gpu() -> AbstractContextManager[object]:
    """Narrow CUDA_VISIBLE_DEVICES to a GPU that has room for one more job, waiting for one.

    Returns the lock on that place, which dies with its process. A GPU that none of this user's jobs
    holds comes first. Each SLURM allocation has its own locks, since it may number its GPUs from 0.
    """
    gpus = _visible_gpus()
    if not gpus:
        return nullcontext()
    allocation = os.environ.get("SLURM_JOB_ID", "local")
    folder = Path(tempfile.gettempdir()) / f"mspd-gpus-{os.getuid()}-{allocation}"
    megabytes = min(map(int, filter(str.isdecimal, ask_driver("memory.total"))), default=0)
    places = list(product(range(max(1, megabytes // _MEGABYTES_PER_JOB)), gpus))
    while True:
        for place, gpu in places:
            with suppress(Timeout):
                path = folder / f"{gpu.replace('/', '_')}-{place}.lock"
                lock = FileLock(path).acquire(blocking=False)
                os.environ["CUDA_VISIBLE_DEVICES"] = gpu
                return lock
        time.sleep(1)


def start_gpu() -> None:
    """Start JAX on the visible GPU, where it takes only as much memory as the job needs."""
    os.environ.pop("JAX_PLATFORMS", None)
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    if backend.platform() != "gpu":
        raise MspdError(
            "device is 'gpu', but JAX finds no GPU here; install envs/cuda.txt on a machine "
            "that has one, or run with --config device=cpu"
        )
