"""python -m mspd.stages STAGE JOB --log FILE [OPTION...] [--NAME PATH...]... --output PATH...

STAGE is a module, by its full name or its name in this package. JOB is its settings as JSON.
Each NAME is a keyword of the stage's `run`. The options are --threads N, --gpu N, and
--expect PATH DIGEST for each input that is a result of another job. --beside TASK adds a job of the
same stage, which its `run_together` runs with this one. --then TASK, with --while-running PID, adds
one of the `followers`.
"""

import argparse
import gc
import importlib
import json
import logging
import os
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, get_type_hints

from mspd.errors import MspdError
from mspd.stages.device import on_gpu, peak_megabytes, use_compilation_cache, use_threads
from mspd.stages.followers import Task, may_follow
from mspd.stages.job import PROGRESS, log
from mspd.stages.lease import only_run_of
from mspd.stages.making import making
from mspd.store.contents import digest_of_data
from mspd.store.records import Record


def _start_log(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    file = logging.FileHandler(path, "a", encoding="utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    terminal = logging.StreamHandler()
    terminal.setLevel(PROGRESS)
    terminal.setFormatter(logging.Formatter("%(job)s: %(message)s", defaults={"job": path.stem}))
    log.handlers = [file, terminal]
    log.setLevel(logging.INFO)
    log.propagate = False


def _paths(run: Any, words: list[str]) -> dict[str, Any]:
    """Parse the `--NAME PATH...` words into the keywords that `run` declares."""
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name, hint in get_type_hints(run).items():
        if hint is Path:
            parser.add_argument(f"--{name}", type=Path, required=True)
        elif hint == list[Path]:
            parser.add_argument(f"--{name}", type=Path, nargs="*", default=[])
    return vars(parser.parse_args(words))


def _run_stage(task: Task, beside: Sequence[Task]) -> Record:
    """Run the stage, and those of `beside` that are not current. Return the record of the first."""
    with ExitStack() as stack:
        stage, jobs, paths, records = importlib.import_module(task.stage), [], [], []
        for each in [task, *(other for other in beside if other.recipe().why_stale())]:
            if each is not task:
                stack.enter_context(only_run_of(Path(each.log)))
                log.info("also making %s", *each.outputs)
            spec, inputs, outputs = each.recipe()
            expected = {Path(path): digest for path, digest in each.expected.items()}
            record, drafts = stack.enter_context(
                making(spec, [path for path, _ in inputs], outputs, expected)
            )
            job = stage.Job.model_validate_json(each.settings).model_copy(update=record._asdict())
            jobs.append(job)
            paths.append(_paths(stage.run, [*each.inputs, "--output", *map(str, drafts)]))
            records.append(record)
        log.info("%s started, code %s", task.stage, jobs[0].code)
        if len(jobs) > 1:
            stage.run_together(jobs, paths)
        else:
            stage.run(jobs[0], **paths[0])
    return records[0]


def _run_logged(
    task: Task, *, began: float, gpu: ExitStack | None = None, beside: Sequence[Task] = ()
) -> Record | None:
    """Run one task under its own log. Returns None if it fails, after logging why.

    With `gpu`, it first takes a place on one, which that stack holds.
    """
    _start_log(Path(task.log))
    try:
        with only_run_of(Path(task.log)):
            if gpu:
                gpu.enter_context(on_gpu())
            record = _run_stage(task, beside)
    except (MspdError, OSError) as error:
        log.error("%s", error)
        return None
    except Exception:
        log.exception("unexpected error")
        return None
    seconds = time.time() - began
    log.info("%s finished in %.2f s, at a peak of %d MB", task.stage, seconds, peak_megabytes())
    return record


def _follow(followers: list[Task], made: dict[str, str], snakemake: int, began: float) -> None:
    """Run the followers that are not current. `made` holds this process's results' digests."""
    for follower in followers:
        if not may_follow(snakemake, began):
            return
        own = {path: made[path] for path in follower.inputs if path in made}
        task = follower._replace(expected=follower.expected | own)
        record: Record | None
        if not task.recipe().why_stale():
            record = task.recipe().wanted()
        elif not (record := _run_logged(task, began=time.time())):
            return
        made |= dict.fromkeys(task.outputs, digest_of_data(record))


def main() -> int:
    """Run one stage and its followers, and return the exit status of the first."""
    began = time.time()
    parser = argparse.ArgumentParser(usage=__doc__, allow_abbrev=False)
    parser.add_argument("stage")
    parser.add_argument("job")
    parser.add_argument("--log", required=True)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--gpu", type=int, default=0)
    parser.add_argument("--expect", nargs=2, action="append", default=[])
    parser.add_argument("--beside", type=json.loads, action="append", default=[])
    parser.add_argument("--then", type=json.loads, action="append", default=[])
    parser.add_argument("--while-running", type=int)
    parser.add_argument("--output", nargs="+", required=True)
    options, words = parser.parse_known_args()
    stage = options.stage if "." in options.stage else f"mspd.stages.{options.stage}"
    task = Task(stage, options.job, options.log, words, options.output, dict(options.expect))
    use_threads(options.threads)
    use_compilation_cache(Path(".snakemake/jax"))
    # Imports make a million objects that never die; collecting them is a fifth of start-up.
    gc.set_threshold(200_000)
    if not options.gpu:
        os.environ["JAX_PLATFORMS"] = "cpu"
    try:
        with ExitStack() as held:
            beside = [Task(**each) for each in options.beside]
            record = _run_logged(
                task, began=began, gpu=held if options.gpu else None, beside=beside
            )
            if record is None:
                return 1
            made = dict.fromkeys(task.outputs, digest_of_data(record))
            _follow([Task(**each) for each in options.then], made, options.while_running, began)
    except KeyboardInterrupt:
        log.error("interrupted")
        return 130
    gc.freeze()
    return 0


if __name__ == "__main__":
    sys.exit(main())
