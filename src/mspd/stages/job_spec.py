"""What a job is told: its stage, and one canonical JSON string.

That string holds just what the job's result depends on, with a fingerprint of its code. The job
therefore runs again exactly when one of those, or the content of an input, changes.
"""

import json
from typing import Any, NamedTuple

from mspd.settings import without_defaults
from mspd.stages.fingerprint import fingerprint
from mspd.store.contents import digest_of_data
from mspd.store.records import Record
from mspd.substrates.world import World


class JobSpec(NamedTuple):
    """The two arguments of `python -m mspd.stages`."""

    stage: str
    """The module that runs."""
    settings: str
    """Its `Job`, as JSON."""

    def record(self, inputs: tuple[str | None, ...]) -> Record:
        """Return the record of what this job makes from inputs with these contents."""
        settings = json.loads(self.settings)
        code = settings.pop("code", "")
        settings.pop("keep_search", None)  # it says when to stop, and changes no result
        settings.get("world", {}).pop("lanes", None)  # like the device, it changes only rounding
        return Record(digest_of_data([self.stage, settings]), code, inputs)


def canonical_json(settings: dict[str, Any]) -> str:
    """Plain data as text that is the same whatever the order of keys."""
    # The report holds this text inside a script element.
    return json.dumps(settings, sort_keys=True).replace("<", r"\u003c")


def job_spec(stage: str, /, *loaded: str, **settings: Any) -> JobSpec:
    """Describe a job. `loaded` are the modules, or `module:name` paths, that it imports by name."""
    code = fingerprint(stage, *loaded)
    return JobSpec(stage, canonical_json(without_defaults(settings) | {"code": code}))


def simulation_spec(
    stage: str, world: World, /, *loaded: str, draws: bool = False, **settings: Any
) -> JobSpec:
    """Describe a job that runs a world. The rendering settings count only if the job `draws`."""
    unread = () if draws else world.futures_only
    read = {key: value for key, value in without_defaults(world).items() if key not in unread}
    simulator = (f"{type(world).__module__}:{type(world).__name__}", world.implementation)
    return job_spec(stage, *loaded, *simulator, world=read, **settings)
