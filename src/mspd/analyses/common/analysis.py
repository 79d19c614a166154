"""What an analysis adds to the config, to the named targets and to the report."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import xarray as xr

from mspd.errors import MspdError
from mspd.settings import Settings
from mspd.stages.declare import Shown
from mspd.stages.experiment import Experiment
from mspd.stages.study import Study, Variant
from mspd.stages.task import Input, store

Targets = dict[str, list[str]]
"""Paths within the results folder, by the name of the target that makes them."""
Stores = dict[str, xr.Dataset]
"""Stores by their names, such as `life/c1`."""
Groups = list[xr.Dataset]
"""One kind of store, for each group."""


class Analysis(NamedTuple):
    """A module declares one of these, under any name."""

    targets: Callable[[Study[Any]], Targets]
    """Returns the files that the analysis makes in a study, by target. `all` is the default target,
    and `showcase` fills the report."""
    experiment_keys: type[Experiment] | None = None
    """A class whose fields become keys of each entry under `substrates`."""
    top_level_keys: type[Settings] | None = None
    """A class whose fields become keys at the top level of the config."""
    extension_keys: Mapping[str, type[Settings]] = {}
    """Sections under `extensions`, by name."""
    variants: Mapping[str, Variant] = {}
    """Functions that derive further experiments from those in the config. The shared Snakemake
    rules run these like any other."""


def extension(name: str, section: type[Settings] | None, **more: Any) -> Analysis:
    """The section `extensions.NAME`. If a config has it, the target `extensions` has its table."""

    def targets(study: Study[Any]) -> Targets:
        listed = study.has(f"extensions.{name}")
        return {"extensions": [f"extensions/{name}_table.tex"]} if listed else {}

    return Analysis(targets, extension_keys={name: section} if section else {}, **more)


def claim_targets(claim: str, figures: list[str]) -> Targets:
    """List a claim's table and figures under the default target and one named after the claim."""
    paths = [f"{claim}_table.tex", *(f"figures/{claim}_{name}.png" for name in figures)]
    return {"all": paths, claim: paths} if figures else {}


def listed_substrates(study: Study[Any], key: str) -> list[str]:
    """Those `substrates` of the config's section `key` that are not null. There must be one."""
    study.section(key, Settings)
    if not (present := study.present(study.has(f"{key}.substrates"), f"{key}.substrates")):
        raise MspdError(f"config key {key}.substrates: all its substrates are set to null")
    return present


def named_stores(names: Iterable[str]) -> dict[str, Input]:
    """The argument that a function gets as `Stores`."""
    return {name: store(name) for name in names}


class Section(NamedTuple):
    """A part of the report. Its search reads only paths, so a claim's pages lie in its folder."""

    title: str | Callable[[Any], str]
    claim: str = ""

    def page(self, name: str, label: str, caption: str) -> dict[str, Shown]:
        """The path of a web page that shows one result, and how the report lists it."""
        path = "/".join(filter(None, ["pages", self.claim, f"{name}.html"]))
        return {path: Shown(self.title, f"{self.claim} {label}", caption)}

    def figure(self, stem: str, label: str, caption: str) -> dict[str, Shown]:
        """The same for a figure, whose PDF the report lists too."""
        pdf = {f"{stem}.pdf": Shown(self.title, f"{self.claim} {label} (PDF)", caption)}
        return pdf | self.page(stem.rpartition("/")[2], f"{label} (figure)", caption)


N0_SECTION = Section("1. N0: calibration", "N0")
C1_SECTION = Section("2. C1: optimised against random", "C1")
C2_SECTION = Section("3. C2: ΔH and futures", "C2")
C5_SECTION = Section("4. C5: frustration", "C5")
DIAGNOSTICS = Section("5. Diagnostics")
EXTENSIONS = Section("6. Our extensions")
