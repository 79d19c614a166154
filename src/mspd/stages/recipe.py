"""Decide whether a job's results are current, from their own records alone.

File times and Snakemake's metadata play no part. `making` is the other half: what a job checks and
records when it runs.
"""

from pathlib import Path
from typing import NamedTuple

from mspd.stages.job_spec import JobSpec
from mspd.store.records import Record, attributes_of, content_of, record_of

_TESTED_KINDS = {"search", "discover_survey", "discover_search", "discover_map"}
"""The kinds of store whose job tests the finished work before it repeats any of it."""


class Recipe(NamedTuple):
    """One job, as the config asks for it now."""

    spec: JobSpec
    inputs: list[tuple[Path, bool]]
    """Each input, and whether it is a result of the workflow rather than a file of the user's."""
    outputs: list[Path]

    def wanted(self) -> Record:
        """Return the record that the job would give its results if it ran now."""
        contents = (content_of(path, is_result=is_result) for path, is_result in self.inputs)
        return self.spec.record(tuple(contents))

    def why_stale(self) -> str | None:
        """Say why the job has to run, or return None if all its results are current."""
        for path in self.outputs:
            if not path.exists():
                return f"{path} is missing"
        wanted = self.wanted()
        for path in self.outputs:
            if (found := record_of(path)) != wanted:
                return self._difference(path, found, wanted)
        return None

    def _difference(self, path: Path, found: Record | None, wanted: Record) -> str:
        attributes = attributes_of(path)
        test = ""
        if attributes.get("kind") in _TESTED_KINDS:
            test = "; a sample of its rollouts will show whether they can be kept"
        if found is None and "versions" in attributes:
            return f"{path} was made by mspd {attributes['versions']['mspd']}{test}"
        if found is None:
            return f"{path} has no record of how it was made, or was changed since"
        if found.request != wanted.request:
            return f"{path} was made with other settings"
        if found.code != wanted.code:
            return f"{path} was made by other code{test}"
        for (source, _), then, now in zip(self.inputs, found.inputs, wanted.inputs, strict=False):
            if then != now:
                return f"{source} {'has changed' if source.exists() else 'is missing'}"
        return f"{path} was made from other inputs"
