"""Blocks derived from the config's own, named BASE.VARIANT. The same rules run them.

| Variant | Differs from its base by |
|---|---|
| `fresh` | a replay on `c1.fresh_contexts` |
| `random` | that, and a random search of the same budget |
| `redrawn`, `fixed` | that, and a search whose contexts are redrawn, or fixed |
| `for_NAME` | the objective `extensions.objectives.searches.NAME` |
"""

from typing import Any

from mspd.errors import MspdError
from mspd.plan.experiment import Experiment
from mspd.plan.study import Study, varied
from mspd.search.settings import OpenES, SepCMAES

PATTERN = r"(?:\.(?:fresh|random|redrawn|fixed|for_\w+))?"


def has_fresh(block: Experiment) -> bool:
    """Whether C1 is repeated on fresh contexts."""
    return block.replay.contexts == "search" and block.c1.fresh_contexts is not None


def derive(study: Study, name: str, block: Experiment, variant: str) -> Experiment:
    if variant.startswith("for_"):
        key, settings = variant.removeprefix("for_"), study.extensions.objectives
        why = f"extensions.objectives.searches.{key}"
        weights = settings.searches.get(key) if settings else None
        if weights is None:
            raise MspdError(f"config key {why}: is missing")
        objective = dict.fromkeys(block.search.objective, 0.0) | weights
        return varied(block, {"search": {"objective": objective, "amplitude_weight": 0}}, why)

    why, strategy = "extensions.generalisation.substrates", block.search.strategy
    changes: dict[str, Any] = {}
    if has_fresh(block):
        changes["replay"] = {"contexts": block.c1.fresh_contexts}
    elif block.replay.contexts == "search":
        raise MspdError(f"config key {why}: {name} needs c1.fresh_contexts")
    if variant != "fresh":
        if not isinstance(strategy, OpenES | SepCMAES):
            raise MspdError(f"config key {why}: {name} is not searched by an evolution strategy")
        budget = strategy.model_dump(include={"iterations", "population", "sigma"})
        changes["controls"] = {"count": 1}  # only the winners are compared
        changes["search"] = (
            {"strategy": {"kind": "random", **budget}}
            if variant == "random"
            else {"redraw_contexts": variant == "redrawn"}
        )
    return varied(block, changes, why)
