"""A study's tasks: which one makes a path, what it needs first, and whether it has to run."""

import inspect
import json
import os
import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from mspd.errors import MspdError
from mspd.stages.declare import Job
from mspd.stages.study import Study
from mspd.stages.task import Task
from mspd.study.config import JOBS

_WILDCARD = re.compile(r"\{(\w+)(?:,([^{}]+))?\}")
_NUMBERED = ("group", "shard")


def plain(pattern: str) -> str:
    """A path with wildcards, without their constraints."""
    return _WILDCARD.sub(r"{\1}", pattern)


def log_of(job: Job) -> str:
    """The pattern of a job's log, such as `logs/replay-{substrate}-group{group}.log`."""
    names = [name for name, _ in _WILDCARD.findall(job.paths[0])]
    parts = [f"-{name if name in _NUMBERED else ''}{{{name}}}" for name in names]
    return f"logs/{job.name}{''.join(parts)}.log"


class Graph:
    """The tasks of a study whose relative paths start from `prefix`."""

    def __init__(self, study: Study[Any], prefix: str = "") -> None:
        self.study, self.prefix, self.folder = study, prefix, Path(prefix, study.config.results)
        names, suffixes = "|".join(study.all_experiments) or "(?!)", "|".join(study.variants)
        self.constraints = dict.fromkeys(_NUMBERED, r"\d+")
        self.constraints["substrate"] = rf"(?:{names})(?:\.(?:{suffixes}))?"
        self.on_gpu = study.config.device == "gpu"
        self._patterns = [
            (self._regex(path), job)
            for job in JOBS.values()
            for path in job.paths
            if not path.startswith("pages/")
        ]
        # These say what holds as the run is planned.
        self.maker, self.why_it_runs = cache(self._maker), cache(self._why_it_runs)
        self._why_stale = cache(lambda path: self.maker(path).why_stale())

    def _regex(self, pattern: str) -> re.Pattern[str]:
        pieces, regex = _WILDCARD.split(pattern), ""
        for text, name, own in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=False):
            regex += f"{re.escape(text)}(?P<{name}>{own or self.constraints.get(name, '.+')})"
        return re.compile(regex + re.escape(pieces[-1]))

    def task(self, job: Job, wildcards: Mapping[str, Any]) -> Task:
        """Describe a job for these wildcards. Raises `MspdError` if the config does not fit it."""
        names = inspect.signature(job.describe).parameters
        given = {k: int(v) if k in _NUMBERED else v for k, v in wildcards.items() if k in names}
        *outputs, log = (
            str(self.folder / plain(path).format(**wildcards)) for path in (*job.paths, log_of(job))
        )
        arguments = to_jsonable_python(job.describe(self.study, **given))
        name = f"{job.describe.__module__}:{job.name}"
        return Task(name, arguments, outputs, log, self.prefix, self.study.config.results)

    def _maker(self, path: Path) -> Task:
        """The task that makes a result, other than a page of the report."""
        for regex, job in self._patterns:
            if found := regex.fullmatch(path.relative_to(self.folder).as_posix()):
                return self.task(job, found.groupdict())
        raise MspdError(f"no job makes {path}")

    def _why_it_runs(self, path: Path) -> str | None:
        """Say why the task that makes a result is part of a run, or return None if it is not."""
        if why := self._why_stale(path):
            return why
        if any(map(self.why_it_runs, self.maker(path).needs)):
            return "It runs if an earlier job of this run changes one of its inputs"
        return None

    def needed_for(self, paths: Iterable[Path]) -> list[Task]:
        """Every task behind some results, current or not, each after those that it needs."""
        found: dict[str, Task] = {}

        def add(task: Task) -> None:
            if task.log not in found:
                for each in task.needs:
                    add(self.maker(each))
                found[task.log] = task

        for path in paths:
            add(self.maker(path))
        return list(found.values())

    def launched(self, task: Task, *, forced: bool = False) -> Task:
        """A task whose turn has come, with the content that it must find in each input."""
        refusal = next(filter(None, (self.maker(path).why_stale() for path in task.needs)), "")
        return task._replace(expected=task.contents(), refusal=refusal, forced=forced)

    def batch_of(self, job: Job, wildcards: Mapping[str, Any]) -> list[Task]:
        """The stale tasks that the first of them runs in one process. A CPU runs each alone."""
        if not job.together or not (self.on_gpu or os.environ.get("MSPD_KERNEL") == "jax"):
            return []
        pattern, groups = plain(job.paths[0]), self.study.experiment(wildcards["substrate"]).groups
        paths = (self.folder / pattern.format_map({**wildcards, "group": g}) for g in range(groups))
        return [self.maker(path) for path in paths if self._why_stale(path)]


def as_word(task: Task) -> str:
    """A task as one argument of `python -m mspd.stages`."""
    # The report holds this text inside a script element.
    return json.dumps(task._asdict()).replace("<", r"\u003c")
