"""python -m mspd.stages STAGE JOB --log FILE [OPTION...] [--NAME PATH...]... --output PATH...

STAGE is a module, by its full name or its name in this package. JOB is its settings as JSON.
Each NAME is a keyword of the stage's `run`. The options are --threads N, --gpu N, and
--expect PATH DIGEST for each input that is a result of another job.
"""

import argparse
import gc
import importlib
import logging
import sys
import time
from pathlib import Path
from typing import Any, get_type_hints

from mspd.errors import MspdError
from mspd.stages.device import on_device, peak_megabytes, use_compilation_cache, use_threads
from mspd.stages.job import PROGRESS, log
from mspd.stages.job_spec import JobSpec
from mspd.stages.lease import only_run_of
from mspd.stages.making import making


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


def _run_stage(options: argparse.Namespace, words: list[str]) -> None:
    """Run the stage on the inputs that the `--NAME PATH...` words give."""
    name = options.stage if "." in options.stage else f"mspd.stages.{options.stage}"
    inputs = [Path(word) for word in words if not word.startswith("--")]
    expected = {Path(path): digest for path, digest in options.expect}
    with making(JobSpec(name, options.job), inputs, options.output, expected) as (record, drafts):
        stage = importlib.import_module(name)
        job = stage.Job.model_validate_json(options.job).model_copy(update=record._asdict())
        log.info("%s started, code %s", name, job.code)
        stage.run(job, **_paths(stage.run, [*words, "--output", *map(str, drafts)]))


def main() -> int:
    """Run one stage, and return the exit status."""
    began = time.monotonic()
    parser = argparse.ArgumentParser(usage=__doc__, allow_abbrev=False)
    parser.add_argument("stage")
    parser.add_argument("job")
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--gpu", type=int, default=0)
    parser.add_argument("--expect", nargs=2, action="append", default=[])
    parser.add_argument("--output", type=Path, nargs="+", required=True)
    options, words = parser.parse_known_args()
    _start_log(options.log)
    use_threads(options.threads)
    use_compilation_cache(Path(".snakemake/jax"))
    # Imports make a million objects that never die; collecting them is a fifth of start-up.
    gc.set_threshold(200_000)
    try:
        with only_run_of(options.log), on_device(options.gpu > 0):
            _run_stage(options, words)
    except (MspdError, OSError) as error:
        log.error("%s", error)
        return 1
    except KeyboardInterrupt:
        log.error("interrupted")
        return 130
    except Exception:
        log.exception("unexpected error")
        return 1
    seconds = time.monotonic() - began
    log.info("%s finished in %.2f s, at a peak of %d MB", options.stage, seconds, peak_megabytes())
    gc.freeze()
    return 0


if __name__ == "__main__":
    sys.exit(main())
