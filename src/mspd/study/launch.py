"""Prepare the process that runs the workflow. Nothing here computes a result."""

import fcntl
import os
import shutil
import socket
import sys
from functools import cache
from pathlib import Path

from mspd.stages.fingerprint import PACKAGE
from mspd.study.submission import withdraw_tickets

_STATE = Path(".snakemake")


def interpreter(*, conda: bool) -> str:
    """Return the shell words that start a job's Python with this copy of mspd.

    That is this interpreter, whether or not its environment is activated, or else the one of the
    rule's conda environment, which holds the dependencies alone.
    """
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    if not conda:
        return "python3"
    link = _STATE / "library" / "mspd"
    link.parent.mkdir(parents=True, exist_ok=True)
    if link.resolve() != PACKAGE.resolve():
        link.unlink(missing_ok=True)
        link.symlink_to(PACKAGE)
    # Snakemake clears PYTHONPATH for such jobs, and conda may put itself behind a venv on PATH.
    return f'PYTHONPATH={link.parent} "$CONDA_PREFIX/bin/python3"'


@cache
def clear_stale_locks() -> None:
    """Remove the locks of a Snakemake that was killed on this host, so that a rerun just works.

    Each run holds a shared lock on a file until it ends. One that can get that lock exclusively
    knows that no other is alive here. Locks from another host are left for `--unlock`. Either
    way, the jobs that the dead run left in a queue are told to stop.
    """
    if "--unlock" in sys.argv:
        withdraw_tickets()
    locks = _STATE / "locks"
    _STATE.mkdir(exist_ok=True)
    alive = os.open(_STATE / "alive", os.O_RDWR | os.O_CREAT, 0o666)  # open until exit
    host = socket.gethostname().encode()
    locked = any(locks.glob("*"))
    if not locked:
        os.ftruncate(alive, 0)
        os.pwrite(alive, host, 0)
    try:
        fcntl.flock(alive, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        pass
    except OSError:
        return  # A file system without locks cannot tell who is alive.
    else:
        withdraw_tickets(host.decode())
        if locked and os.pread(alive, 256, 0) == host:
            shutil.rmtree(locks)
    fcntl.flock(alive, fcntl.LOCK_SH)
