"""How an analysis declares itself, and how all of them are found."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mspd.settings import Settings, load
from mspd.stages.experiment import Experiment
from mspd.stages.study import Study, Variant

ANALYSES_FOLDER = Path(__file__).parents[1]
Targets = dict[str, list[str]]
"""Paths within the results folder, by the name of the target that makes them."""


@dataclass(frozen=True)
class Analysis:
    """What an analysis adds to the config and to the named targets."""

    targets: Callable[[Study[Any]], Targets]
    """Returns the files that the analysis makes in a study, by target. `all` is the default target,
    and `showcase` fills the report."""
    experiment_keys: type[Experiment] | None = None
    """A class whose fields become keys of each entry under `substrates`."""
    extension_keys: type[Settings] | None = None
    """A class whose fields become keys under `extensions`."""
    top_level_keys: type[Settings] | None = None
    """A class whose fields become keys at the top level of the config."""
    variants: Mapping[str, Variant] = field(default_factory=dict)
    """Functions that derive further experiments from those in the config. The shared Snakemake
    rules run these like any other."""


def all_analyses() -> list[Analysis]:
    """The `ANALYSIS` of each folder's `jobs.py`, in the order of the folders' names."""
    folders = sorted(path.parent.name for path in ANALYSES_FOLDER.glob("*/jobs.py"))
    return [load(f"mspd.analyses.{name}.jobs:ANALYSIS") for name in folders]


def claim_targets(claim: str, figures: list[str]) -> Targets:
    """List a claim's table and figures under the default target and one named after the claim."""
    paths = [f"{claim}_table.tex", *(f"figures/{claim}_{name}.png" for name in figures)]
    return {"all": paths, claim: paths}


def extension_targets(name: str, configured: object) -> Targets:
    """List an extension's table under the target `extensions`, if the config has its section."""
    return {"extensions": [f"extensions/{name}_table.tex"]} if configured else {}
