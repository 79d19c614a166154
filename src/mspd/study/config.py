"""The whole config, put together from the shared keys and those that each analysis declares."""

import pkgutil
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from pydantic import Field, create_model

import mspd.analyses
from mspd.analyses.common.analysis import Analysis
from mspd.errors import MspdError
from mspd.refusals import validated
from mspd.settings import Name, Settings
from mspd.stages import experiment
from mspd.stages.declare import Job
from mspd.stages.study import SharedKeys, Study
from mspd.study.presets import modified_sections
from mspd.substrates.registry import KINDS

_STAGES = ("search", "checkpoint", "replay", "heterogeneity", "branch", "futures", "embed")
_MODULES = [f"mspd.stages.{name}" for name in _STAGES] + [
    f"mspd.analyses.{each.name}{'.jobs' * each.ispkg}"
    for each in pkgutil.iter_modules(mspd.analyses.__path__)
    if each.name != "common"
]
_DECLARED = [value for name in _MODULES for value in vars(import_module(name)).values()]
JOBS = {each.name: each for each in _DECLARED if isinstance(each, Job)}
ANALYSES = [each for each in _DECLARED if isinstance(each, Analysis)]


def _joined(first: type[Settings], parts: list[type[Settings] | None]) -> Any:
    """A class with the keys and checks of `first`, then those of each of `parts`."""
    bases = [first, *filter(None, parts)][::-1]
    return type("Joined", tuple(sorted(bases, key=lambda base: -len(base.__mro__))), {})


_ExperimentKeys: Any = _joined(experiment.Experiment, [each.experiment_keys for each in ANALYSES])
_TopKeys: Any = _joined(Settings, [each.top_level_keys for each in ANALYSES])
_sections: dict[str, Any] = {
    name: (kind | None, None) for each in ANALYSES for name, kind in each.extension_keys.items()
}
_ExtensionKeys: Any = create_model("Joined", __base__=Settings, **_sections)


class Experiment(_ExperimentKeys):
    """One substrate with its search, its controls, and the claims that are tested on it."""


class Extensions(_ExtensionKeys):
    """Each makes `extensions/NAME_table`, and is no part of the default target. Whether one fits
    the substrates that it names is checked when it is asked for."""

    substrates: dict[Name, Experiment | None] = Field(default_factory=dict)
    """More substrates, for a table of their own. A top-level entry of the same name wins."""


class Config(_TopKeys, SharedKeys):
    """The top level."""

    substrates: dict[Name, Experiment | None]
    """One experiment for each substrate; null leaves one out."""
    extensions: Extensions = Field(default_factory=Extensions)
    """Our additions to the paper."""


def load_study(values: Mapping[str, Any]) -> Study[Any]:
    """Validate a merged config. Raises `MspdError` with the key that is wrong."""
    config = validated(Config, values)
    if config.only:
        config = _narrowed(config, config.only)
    named = config.extensions.substrates | config.substrates
    return Study(
        config=config,
        experiments=_in_order(config.substrates),
        further_experiments=_in_order(config.extensions.substrates),
        left_out=frozenset(name for name, each in named.items() if each is None),
        modified=modified_sections(config),
        variants={suffix: f for each in ANALYSES for suffix, f in each.variants.items()},
    )


def _narrowed(config: Config, only: tuple[str, ...]) -> Config:
    """The config with just these substrates in its main tables, and without N0."""
    known = config.extensions.substrates | config.substrates
    if unknown := [name for name in only if not known.get(name)]:
        raise MspdError(f"config key only: there is no substrate {unknown[0]}")
    kept = {name: each if name in only else None for name, each in known.items()}
    extensions = config.extensions.model_copy(update={"substrates": {}})
    return config.model_copy(update={"substrates": kept, "extensions": extensions, "n0": None})


def targets(study: Study[Any]) -> dict[str, list[str]]:
    """The files that each named target makes, as paths within the results folder."""
    found: dict[str, list[str]] = {name: [] for name in ("all", "films", "showcase", "extensions")}
    for analysis in ANALYSES:
        for name, paths in analysis.targets(study).items():
            found.setdefault(name, []).extend(paths)
    return found | {"showcase": found["all"] + found["films"] + found["showcase"]}


def _in_order(named: Mapping[str, Experiment | None]) -> dict[str, Experiment]:
    """In the paper's order of substrates, whatever the order of keys."""
    order = {kind: place for place, kind in enumerate(KINDS)}
    present = sorted((name, each) for name, each in named.items() if each)
    return dict(sorted(present, key=lambda item: order.get(item[1].world.kind, len(order))))
