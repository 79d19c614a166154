"""A study: a validated config, as the functions that describe jobs see it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import Field, field_validator

from mspd.encoders.encoder_settings import EncoderSettings
from mspd.errors import MspdError
from mspd.settings import Count, Names, Settings
from mspd.stages.declare import JobClass
from mspd.stages.experiment import Experiment
from mspd.stages.task import Input, result, store

E = TypeVar("E", bound=Experiment, covariant=True)
S = TypeVar("S")


class Request(Settings):
    """What a job asks of the scheduler at its first attempt.

    The n-th attempt asks for n times the memory and time, up to the `resource_ceiling`.
    """

    mem_mb: Count = 3000
    """Memory in megabytes."""
    runtime: Count = 30
    """Minutes."""
    threads: Count = 1
    """Cores for one job of the class search, replay or futures, at every attempt. Results do not
    depend on it."""


class Ceiling(Settings):
    """No retry asks for more than this. Set it to your partition's limits."""

    mem_mb: Count = 64000
    """Memory in megabytes."""
    runtime: Count = 1440
    """Minutes."""


class SharedKeys(Settings):
    """The config's top-level keys that belong to no one analysis."""

    preset: Annotated[str, Field(min_length=1)]
    """The name that every table and figure carries."""
    description: str = ""
    """What captions say of the preset."""
    results: Annotated[str, Field(min_length=1)]
    """The folder for everything that is made."""
    device: Literal["cpu", "gpu"] = "cpu"
    """Where simulations and embeddings run. With `gpu`, a job that finds none fails."""
    only: Names | None = None
    """The substrates to run. All others are left out, and so is N0."""
    encoder: EncoderSettings
    """The image encoder of C2, C5 and the audit."""
    resources: dict[JobClass, Request] = Field(default_factory=dict)
    """Requests by stage: search, replay, heterogeneity, branch, futures, embed, and light for the
    rest. Changing one reruns nothing."""
    resource_ceiling: Ceiling = Field(default_factory=Ceiling)
    """The most that a retry may ask for. A first request that is larger is left as it is."""

    @field_validator("results")
    @classmethod
    def _plain_path(cls, results: str) -> str:
        if re.search(r"[{}\n]|^-", results):
            raise ValueError("must not hold braces or start with a dash")
        return Path(results).as_posix()


Variant = Callable[["Study[Any]", str, str], Any]
"""Derives the experiment `BASE.SUFFIX`, given the study, the base's name and the suffix."""


@dataclass(frozen=True)
class Study(Generic[E]):
    """The config's experiments and other sections.

    It is generic in the class of its experiments, so that an analysis can name the keys it reads.
    """

    config: SharedKeys
    experiments: Mapping[str, E]
    """The experiments under `substrates`, which the main tables list, in the paper's order."""
    further_experiments: Mapping[str, E]
    """The experiments under `extensions.substrates`."""
    left_out: frozenset[str]
    """The names of experiments that are set to null."""
    modified: frozenset[str]
    """The sections that differ from the shipped preset of this name."""
    variants: Mapping[str, Variant]
    """The functions that derive variants, each under a regular expression for the suffixes it
    handles."""
    _derived: dict[str, Any] = field(default_factory=dict)

    @property
    def all_experiments(self) -> dict[str, E]:
        """The main and the further experiments by name. If both have a name, the main one wins."""
        return {**self.further_experiments, **self.experiments}

    def experiment(self, name: str) -> E:
        """Return an experiment of the config, or a variant `BASE.SUFFIX` derived from one."""
        base, _, suffix = name.partition(".")
        if not suffix:
            return self.all_experiments[name]
        if name not in self._derived:
            (derive,) = (f for pattern, f in self.variants.items() if re.fullmatch(pattern, suffix))
            self._derived[name] = derive(self, base, suffix)
        return self._derived[name]

    def with_controls(self, name: str) -> E:
        """Return an experiment, or raise an error if it has no controls to compare winners with."""
        experiment = self.experiment(name)
        if not experiment.controls.count:
            raise MspdError(
                f"config key substrates.{name.partition('.')[0]}.controls.count: is 0, but the "
                "results asked for compare winners with controls; raise it, or ask for c2 alone"
            )
        return experiment

    def searcher(self, name: str) -> str:
        """Return the name of the experiment whose searches this one uses.

        That is its base if the two have the same search and controls, and otherwise its own name.
        """
        base = name.partition(".")[0]
        own, other = self.experiment(name), self.experiment(base)
        return base if (own.search, own.controls) == (other.search, other.controls) else name

    def tested(self, section: str) -> list[str]:
        """The main experiments that have this section, such as `c2`."""
        return [name for name, each in self.experiments.items() if getattr(each, section)]

    def present(self, names: Iterable[str], key: str) -> list[str]:
        """Return the `names` that are not set to null. An unknown one is an error in `key`."""
        for name in names:
            if name not in self.left_out and name not in self.all_experiments:
                raise MspdError(f"config key {key}: there is no substrate {name}")
        return [name for name in dict.fromkeys(names) if name not in self.left_out]

    def has(self, key: str) -> Any:
        """Return the config's value at a dotted key. It is None or empty for a section left out."""
        return reduce(getattr, key.split("."), self.config)

    def section(self, key: str, kind: type[S]) -> S:
        """An analysis's section of the config, which must be there."""
        if not isinstance(found := self.has(key), kind):
            raise MspdError(f"config key {key}: is missing, but its results were asked for")
        return found

    def preset_label(self, *sections: str) -> str:
        """The preset's name, marked as modified if any of these sections was changed."""
        return self.config.preset + (" (modified)" if self.modified & set(sections) else "")

    def request(self, job_class: JobClass, attempt: int) -> Request:
        """The memory and time that a job asks for at its first, second, … attempt."""
        first = self.config.resources.get(job_class, Request())
        grown = {
            key: max(getattr(first, key), min(attempt * getattr(first, key), ceiling))
            for key, ceiling in self.config.resource_ceiling
        }
        threads = first.threads if job_class in ("search", "replay", "futures") else 1
        return Request(threads=threads, **grown)

    def check_reads_texts(self, prompts: Sequence[str]) -> None:
        """Refuse prompts if the config's encoder cannot read them."""
        if prompts and self.config.encoder.name == "dinov2":
            raise MspdError(
                "config key encoder.name: dinov2 cannot read the prompts; use siglip or clip"
            )

    def encoder_if(self, needed: bool = True) -> dict[str, Any] | None:
        """The argument that a job's function gets as a `Tower`, or None if none is `needed`."""
        encoder = self.config.encoder
        tower = {"size": encoder.size, "label": encoder.label, "folder": result("encoder")}
        return tower if needed else None

    def per_group(self, name: str, kind: str) -> list[Input]:
        """The store called `kind` in each group of an experiment."""
        return [store(f"{name}/group{g}/{kind}") for g in range(self.experiment(name).groups)]

    def shards(self, name: str, group: int) -> list[Input]:
        """The stores of one group's search."""
        count = len(self.experiment(name).search.strategy.shards)
        return [store(f"{name}/group{group}/search{shard}") for shard in range(count)]

    def branched(self, name: str, claim: str) -> str:
        """The experiment or variant whose replays a claim branches from."""
        return name + self.experiment(name).branching(claim).variant

    def features(self, name: str, claim: str, prefix: str | None = None) -> list[Input]:
        """Each group's store that a claim's distance reads: embeddings, or else the frames.

        Their names begin with `prefix`, or by default with the claim.
        """
        kind = "embeddings" if self.experiment(name).branching(claim).embedded else "futures"
        return self.per_group(name, f"{prefix or claim}_{kind}")
