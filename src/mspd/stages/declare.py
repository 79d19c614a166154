"""The one way to declare a job. Each declaration becomes a Snakemake rule of the same name.

    @job(as_store(contrast, "{substrate}/c1"))
    def c1_contrast(study: Study, substrate: str) -> Arguments:
        return {"maps": study.per_group(substrate, "delta_h"), "unit": ...}

The decorated function runs while the workflow is planned. It takes the study and any wildcards, and
returns all that the results depend on. `contrast` runs later in a process of its own, which never
sees the config. It gets the arguments that it names, as the types that it annotates.
"""

import inspect
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import xarray as xr
from pydantic import validate_call

from mspd.stages.task import Arguments, Task
from mspd.store import files_read, records, sealed
from mspd.store.progress import Progress
from mspd.substrates.world import World

JobClass = Literal["search", "replay", "heterogeneity", "branch", "futures", "embed", "light"]
Streamed = tuple[sealed.Draft, xr.Dataset]
"""A store that is too large for memory: a draft with its large variables, and the others."""


class Shown(NamedTuple):
    """How the report lists a file."""

    section: str | Callable[[Any], str]
    """Its title, or a function of the wildcards that gives it."""
    label: str
    caption: str


class Output(NamedTuple):
    """Some of a job's results, and how they are made."""

    paths: list[str]
    """Within the results folder, with Snakemake's wildcards."""
    make: Callable[[Arguments, list[Path]], Any]
    """Takes the arguments and a draft for each path. It writes those, or returns a store."""
    shown: Mapping[str, Shown] = {}


@dataclass(frozen=True)
class Job:
    """What `job` makes of a function. Its options are described there."""

    describe: Callable[..., Arguments]
    outputs: tuple[Output, ...]
    on: Literal["main", "cpu", "device"] = "main"
    resources: JobClass = "light"
    precious: bool = False
    together: bool = False

    @property
    def name(self) -> str:
        """That of its Snakemake rule."""
        return self.describe.__name__

    @property
    def paths(self) -> list[str]:
        """Those of all its outputs."""
        return [path for output in self.outputs for path in output.paths]


def job(*outputs: Output, **options: Any) -> Callable[[Callable[..., Arguments]], Job]:
    """Declare a job that makes `outputs`.

    Options:
        on: `main` for short work that a cluster leaves to the main process, `cpu`, or `device` for
            the config's device.
        resources: The entry of the config's `resources` that it asks for.
        precious: Whether a store that it replaces is moved aside, rather than deleted.
        together: Whether on a GPU one process runs all groups of an experiment. The one output's
            function then takes `runs`, a list of arguments, and returns a list.
    """
    return lambda describe: Job(describe, outputs, **options)


def call(function: Callable[..., Any], arguments: Arguments) -> Any:
    """Call a function with those arguments that it names, or with all if it takes any keyword."""
    if not inspect.getfullargspec(function).varkw:
        names = inspect.signature(function).parameters
        arguments = {name: value for name, value in arguments.items() if name in names}
    return validate_call(config={"arbitrary_types_allowed": True})(function)(**arguments)


def as_store(function: Callable[..., Any], name: str, *, kind: str = "") -> Output:
    """The store `name`, of the `Dataset` that a function returns or has `Streamed`."""
    kind = kind or name.rpartition("/")[2]
    return Output([f"stores/{name}.zarr"], lambda arguments, _: (kind, call(function, arguments)))


def as_files(function: Callable[..., None], *paths: str, shown: Mapping[str, Shown] = {}) -> Output:
    """Files that a function writes to its argument `paths`: these, then those that are `shown`."""

    def make(arguments: Arguments, drafts: list[Path]) -> None:
        call(function, arguments | {"paths": drafts})

    return Output([*paths, *shown], make, shown)


def dynamics_of(world: World) -> dict[str, Any]:
    """A world for a job that draws nothing, so that no rendering setting makes it stale."""
    return world.model_dump(mode="json", exclude=set(world.futures_only))


class Run:
    """The argument `run`, for a function that streams its store or can be resumed."""

    def __init__(self, task: Task) -> None:
        self.task, self.path = task, Path(task.outputs[0])
        self.saved: Progress | None = None

    def progress(self, identity: Mapping[str, Any]) -> Progress:
        """The progress that belongs to this job's inputs and to `identity`, which is plain data.

        It is deleted once the store is whole, so deleting that store gives a new one.
        """
        self.saved = Progress(self.path, {"identity": identity, "inputs": self.task.expected})
        return self.saved

    def resume(
        self, identity: Mapping[str, Any], ledgers_of: Callable[[xr.Dataset], Mapping[str, Any]]
    ) -> tuple[Progress, dict[str, list[Any]]]:
        """Return a search's `progress`, and by name its ledgers: the results known, in order.

        Each is the longer of the one that was saved there, and the one that `ledgers_of` finds in
        the store that this run replaces, if it has that origin. Any other name gives an empty one.
        """
        progress, recorded = self.progress(identity), records.attributes_of(self.path)
        found = list((progress.load() or {}).items())
        same_origin = not self.task.forced and recorded.get("origin") == progress.origin
        if same_origin and not files_read.first_changed(recorded["files"]):
            files_read.read.update(recorded["files"])
            found += ledgers_of(sealed.read(self.path)).items()
        ledgers: dict[str, list[Any]] = defaultdict(list)
        for name, known in found:
            ledgers[name] = max(ledgers[name], list(known), key=len)
        return progress, ledgers
