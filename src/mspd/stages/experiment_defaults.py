"""Fill in the keys that an experiment leaves out, so that a world alone makes one."""

from collections.abc import Mapping
from typing import Any

from mspd.errors import MspdError
from mspd.metric.estimator_settings import Metric
from mspd.refusals import validated
from mspd.rollouts.defaults import default_metric
from mspd.rollouts.loading import load_rule
from mspd.rollouts.rule import Rule
from mspd.substrates.registry import world_of
from mspd.substrates.world import World

_GROUPS = 6
"""The fewest that give a 95% interval for a median."""


def merged(base: Any, changes: Any) -> Any:
    """`changes` over `base`, key by key. A section that has a `kind` replaces the old one whole."""
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)) or "kind" in changes:
        return changes
    return {**base, **{key: merged(base.get(key), value) for key, value in changes.items()}}


def with_defaults(values: Any) -> Any:
    """An entry under `substrates`, with its `search.start` loaded and its missing keys filled.

    An entry that is too wrong to fill is returned as it is, for validation to say what is wrong.
    """
    if not isinstance(values, Mapping) or not isinstance(values.get("search", {}), Mapping):
        return values
    search = dict(values.get("search", {}))
    given = {**values, "search": search}
    try:
        world = world_of(given["world"]) if "world" in given else None
    except ValueError:
        return values
    if search.get("start"):
        world = _load_start(given, search, world)
    if world is None:
        return values

    # The search's estimator and the post-hoc one each stand in for the other.
    usual = default_metric(world).model_dump()
    given["metric"] = merged(usual, given.get("metric", search.get("metric", {})))
    metric = _readable(given["metric"], world)
    search["metric"] = merged(usual, search.get("metric", metric))
    replay = given.get("replay")
    steps = replay.get("steps", metric.stop) if isinstance(replay, Mapping) else metric.stop
    # Around a given rule, the search's spread is that of mutations: too tame for the controls.
    sigma = world.search_defaults.spread if search.get("start") else None
    defaults = {
        "groups": _GROUPS,
        "search": _search_defaults(world, search),
        "replay": {"steps": steps, "snapshot_every": steps, "contexts": 4},
        "controls": {"seed": 200_000, "sigma": sigma},
        "c1": {"lag": "search", "split": "B"},
    }
    for claim, section in _claim_defaults(world, metric).items():
        if given.get(claim) is True:
            given[claim] = section
        elif isinstance(given.get(claim), Mapping) and "selection" not in given[claim]:
            defaults[claim] = section  # `selection` marks a whole c2, as `kind` does a c5
    return defaults | {key: merged(defaults.get(key), value) for key, value in given.items()}


def _readable(metric: Any, world: World) -> Metric:
    """The post-hoc estimator, or the default one if it is not valid, which is reported later."""
    default = default_metric(world)
    try:
        return validated(type(default), metric)
    except MspdError:
        return default


def _search_defaults(world: World, search: dict[str, Any]) -> dict[str, Any]:
    defaults: dict[str, Any] = {"seed": 0, "context_seed": 100_000, "contexts": 4}
    strategy = search.get("strategy", {})
    if not isinstance(strategy, Mapping) or "kind" in strategy:
        return defaults
    if world.binary_parameters and search.get("start"):
        return defaults | {"strategy": {"kind": "centre"}}
    if world.binary_parameters:
        rules = min(256, 2**world.parameters)
        return defaults | {"strategy": {"kind": "sweep", "rules": rules, "shard_size": rules}}
    spread = world.search_defaults.spread
    if search.get("start"):
        spread *= world.search_defaults.mutation
    strategy = {"kind": "sep_cma_es", "iterations": 30, "sigma": spread}
    return defaults | {"strategy": strategy, "contexts": 1, "redraw_contexts": True}


def _claim_defaults(world: World, metric: Metric) -> dict[str, dict[str, Any]]:
    """What `c2: true` and `c5: true` stand for. A future is as long as four windows."""
    horizon = 4 * metric.window
    futures = {
        "futures": 3,
        "perturbation": 0 if world.stochastic else world.search_defaults.perturbation,
        "horizons": [horizon],
        "frames": 8,
        "distance": "hamming" if world.laws == "categorical" else "chamfer",
    }
    per_stratum = max(1, min(5, metric.windows // 5))
    selection = {"kind": "strata", "per_stratum": per_stratum, "latest": metric.stop}
    start = {"kind": "step", "step": metric.start, "baseline": "perturbed"}
    constraint = {"blocks": 2, "releases": [horizon // 2], "confirmatory": horizon}
    return {"c2": futures | {"selection": selection}, "c5": futures | start | constraint}


def _load_start(
    values: dict[str, Any], search: dict[str, Any], world: World | None
) -> World | None:
    """Replace what `search.start` names by the rules' parameters, and return the world.

    The first rule gives the world and the estimator, where the experiment has none.
    """
    named = search["start"] if isinstance(search["start"], list | tuple) else [search["start"]]
    if not any(isinstance(each, str | Mapping) for each in named):
        return world  # they are numbers already
    rules = [_load_rule(each) for each in named]
    if world is None:
        world = values["world"] = rules[0].world
        if other := next((rule for rule in rules if rule.world != world), None):
            raise ValueError(
                f"search.start: {other.name or 'a rule'} is of another world than the first rule; "
                "give the experiment a `world` to run them all in"
            )
    if other := next((rule for rule in rules if rule.world.kind != world.kind), None):
        raise ValueError(f"search.start: a rule of {other.world.title} is not of {world.title}")
    # Nine digits give a float32 exactly, and keep a job's command short.
    search["start"] = [[float(f"{x:.9g}") for x in rule.parameters] for rule in rules]
    if "metric" not in values:
        search.setdefault("metric", rules[0].metric)
    if len(rules) > 1:
        values.setdefault("groups", len(rules))
    return world


def _load_rule(named: Any) -> Rule:
    arguments: Any = dict(named) if isinstance(named, Mapping) else {"source": named}
    if "source" not in arguments or arguments.keys() - {"source", "member"}:
        raise ValueError(
            "search.start: a rule must be an example's name, a path, or {source: PATH, member: N}"
        )
    try:
        return load_rule(**arguments)
    except MspdError as error:
        raise ValueError(f"search.start: {error}") from None
