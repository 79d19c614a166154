"""python -m mspd.stages THREADS GPUS TASK...

Runs a job, unless its results turn out to be current. A TASK is a `Task` as JSON. Any further ones
are of the same job, and run together with the first.
"""

import gc
import json
import os
import re
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from filelock import SoftFileLease

from mspd.errors import MspdError
from mspd.stages.device import claim_gpu, peak_megabytes, start_gpu, use_threads
from mspd.stages.logs import log, start_log
from mspd.stages.task import Task
from mspd.store import files_read
from mspd.store.digests import digest_of_data


def _only_run_of(task: Task) -> SoftFileLease:
    """A job can outlive a Snakemake that was killed, and the next one then starts it again.

    The lease needs no locks of the file system. A holder that is silent for two minutes loses it.
    """
    path = Path(f".snakemake/running/{digest_of_data(task.outputs[0])}.lease")
    return SoftFileLease(path, lease_duration=120, on_compromise=lambda _: os._exit(1))


def _back_to_the_present(task: Task) -> None:
    """Snakemake fails a job whose input is newer than its output, as one in a copy may be."""
    for path in task.needs:
        for dated in (path, path / ".snakemake_timestamp"):
            with suppress(OSError):
                if dated.stat().st_mtime > time.time():
                    os.utime(dated)


def _run(tasks: list[Task], gpu: bool) -> None:
    began = time.time()
    with ExitStack() as held:
        for task in tasks:
            held.enter_context(_only_run_of(task))
        _back_to_the_present(tasks[0])
        if tasks[0].refusal:
            raise MspdError(f"an input is not current, since {tasks[0].refusal}")
        if not (tasks := [task for task in tasks if task.forced or task.why_stale()]):
            return
        log.info("making %s", ", ".join(task.outputs[0] for task in tasks))
        plugins = re.findall(r'"(\w+)[\w.]*:\w+"', json.dumps(tasks[0].arguments))
        declared = [path for task in tasks for path in (*task.inputs, *map(Path, task.outputs))]
        files_read.watch(["mspd", *plugins], ignored=declared)
        if gpu:
            held.enter_context(claim_gpu())
            start_gpu()
        from mspd.stages.execute import execute

        execute(tasks)
    log.info("finished in %.2f s, at a peak of %d MB", time.time() - began, peak_megabytes())


def main() -> int:
    """Run the command's tasks, and return the exit status."""
    threads, gpus, *texts = sys.argv[1:]
    tasks = [Task(**json.loads(text)) for text in texts]
    use_threads(int(threads))
    os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", ".snakemake/jax")
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    # Imports make a million objects that never die; collecting them is a fifth of start-up.
    gc.set_threshold(200_000)
    if not int(gpus):
        os.environ["JAX_PLATFORMS"] = "cpu"
    start_log(Path(tasks[0].log))
    try:
        _run(tasks, bool(int(gpus)))
    except (MspdError, OSError) as error:
        log.error("%s", error)
        return 1
    except Exception:
        log.exception("unexpected error")
        return 1
    except KeyboardInterrupt:
        log.error("interrupted")
        return 130
    gc.freeze()
    return 0


if __name__ == "__main__":
    sys.exit(main())
