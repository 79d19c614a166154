"""One run of a job, and the one rule for whether its results are current.

They are current while the job's arguments, the content of its inputs, and every file that it
imported or opened are as they record. File times and Snakemake's metadata play no part. This module
loads nothing heavy, so a process that finds its results current ends at once.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from mspd.store.digests import digest_of_data, digest_of_path
from mspd.store.files_read import first_changed
from mspd.store.records import attributes_of

Arguments = dict[str, Any]
"""What a job's functions are given, by name: settings, plain data and inputs, nested at will."""
Input = dict[str, str]
"""Stands for a file among a job's arguments."""


def result(name: str) -> Input:
    """What another job makes, by its path in the results folder. A function gets the `Path`."""
    return {"$result": name}


def store(name: str) -> Input:
    """A store, such as `life/c1`. A function gets the verified `Dataset`."""
    return result(f"stores/{name}.zarr")


def user_file(path: Path) -> Input:
    """A file or a folder that no job makes. A function gets the `Path`."""
    return {"$file": str(path)}


def decisive(settings: Any) -> Any:
    """Plain settings without the keys that make no result stale.

    `lanes`, like the device, changes only rounding, and `keep_search` says what is in use.
    """
    if not isinstance(settings, dict):
        return settings
    return {k: decisive(v) for k, v in settings.items() if k not in ("lanes", "keep_search")}


def _content_of(path: Path, is_result: bool) -> str | None:
    """The digest of an input, or None if it is missing. A result records its own."""
    if not is_result:
        return digest_of_path(path)
    recorded = attributes_of(path)
    return recorded.get("content", recorded.get("digest"))


class Task(NamedTuple):
    """A job for one value of each wildcard, as plain data that a command can hold."""

    job: str
    """The `module:name` of its declaration."""
    arguments: Arguments
    outputs: list[str]
    log: str
    prefix: str
    """The folder that relative paths start from, if the rules are a module of another workflow."""
    results: str
    expected: list[str | None] | None = None
    """Once it is launched: the content that each input must have."""
    refusal: str = ""
    """Why one of those inputs is not current, if so."""
    forced: bool = False

    @property
    def request(self) -> str:
        """The digest of what is asked for."""
        return digest_of_data([self.job, decisive(self.arguments)])

    def with_inputs(self, replace: Callable[[Path, bool], Any]) -> Arguments:
        """The arguments, with `replace(path, is_result)` in the place of each input."""

        def walk(value: Any) -> Any:
            if not isinstance(value, dict):
                return list(map(walk, value)) if isinstance(value, list) else value
            if "$result" in value:
                return replace(Path(self.prefix, self.results, value["$result"]), True)
            if "$file" in value:
                return replace(Path(self.prefix, value["$file"]), False)
            return {key: walk(item) for key, item in value.items()}

        return walk(self.arguments)

    @property
    def inputs(self) -> dict[Path, bool]:
        """Each input, and whether it is the result of another job."""
        found: dict[Path, bool] = {}
        self.with_inputs(found.setdefault)
        return found

    @property
    def needs(self) -> list[Path]:
        """The inputs that other jobs make."""
        return [path for path, is_result in self.inputs.items() if is_result]

    def contents(self) -> list[str | None]:
        """The digest of each input as it is now."""
        return [_content_of(*each) for each in self.inputs.items()]

    def why_stale(self) -> str | None:
        """Say why the job has to run, or return None if all its results are current."""
        kept = self.arguments.get("keep_search", ())
        for output in self.outputs:
            recorded = attributes_of(Path(output))
            if not Path(output).exists():
                return f"{output} is missing"
            if recorded.get("code") in kept and _agree(recorded["settings"], self.arguments):
                continue
            advice = ""
            if "keep_search" in self.arguments and "code" in recorded:
                advice = f" (keep_search: {recorded['code']} would keep that search in use)"
            if "files" not in recorded:
                return f"{output} was edited, or has no record of the files behind it{advice}"
            if recorded["request"] != self.request:
                return f"{output} was made with other settings"
            for path, then, now in zip(
                self.inputs, recorded["inputs"], self.contents(), strict=True
            ):
                if then != now:
                    return f"{path} {'has changed' if now else 'is missing'}"
            if changed := first_changed(recorded["files"]):
                return f"{changed} has changed since {output} was made{advice}"
        return None


def _agree(then: Any, now: Any) -> bool:
    """Whether a kept search has the settings that are asked for, in the keys that both have."""
    if not (isinstance(then, dict) and isinstance(now, dict)):
        return bool(then == now)
    if "objective" in then:  # Stores up to release 0.3.0 hold the amplitude's weight apart.
        weights = {"amplitude": then.get("amplitude_weight")} | then["objective"]
        if {name: weight for name, weight in weights.items() if weight} != now["objective"]:
            return False
    return all(_agree(then[key], now[key]) for key in decisive(now).keys() & then.keys())
