"""Load rules from the examples, from files, from the workflow's stores and from their notation."""

import json
import numbers
import os
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mspd.errors import MspdError
from mspd.plugins import is_import_path
from mspd.refusals import validated
from mspd.rollouts import notations, vector_files
from mspd.rollouts.rule import RULE_FORMAT, Rule, RuleSet, make_world
from mspd.substrates.life import notation
from mspd.substrates.world import World

EXAMPLES = Path(__file__).with_name("examples")
_STORES_OF_RULES = ("checkpoint", "replay", "discover_map")
_FILES = "a rule that Rule.save wrote, an RLE pattern with its header, or a catalogue of animals"
Members = Sequence[int | str] | None


class UntrustedImportError(MspdError):
    """A file names a module of its own, and importing that would run its code."""

    def __init__(self, path: Path, plugin: str) -> None:
        super().__init__(
            f"loading {path} imports {plugin}; if you trust that, import its module first, or pass "
            "allow_import=True"
        )
        self.plugin = plugin


def load_rule(
    source: str | os.PathLike[str],
    member: int | str = 0,
    *,
    allow_import: bool = False,
    world: World | str | None = None,
    layout: vector_files.Layout | None = None,
) -> Rule:
    """Load a rule, with its world and the estimator that found it.

    Args:
        source: The name of an example (`mspd render` lists them); a file written by `Rule.save`; a
            checkpoint, a replay or a map of discoveries; a Life-like rule such as `"B3/S23"`; an
            RLE pattern of Golly's; Chan's catalogue of Lenia animals; or a `.npy` vector.
        member: Which of its rules. 0 is a search's winner or a map's best find. An animal can also
            be chosen by its name.
        allow_import: Whether a rule of a plugin's world may import that plugin. This is not needed
            if its module is imported already.
        world: For a `.npy` vector, which needs it: a world, or a kind with its default settings.
        layout: For a `.npy` vector of Flow-Lenia or Particle Life++, which needs it: `"mspd"`, or
            `"authors"` for the order of the paper's code and of ASAL.

    Returns:
        The rule. If it came with a pattern, that is a setting of its world, and every run starts
        from it.

    Raises:
        MspdError: If the source holds no such rule.
    """
    if not isinstance(source, str | os.PathLike):
        raise MspdError(f"a rule is loaded from a name or a path, not from {source!r:.60}")
    if not isinstance(member, numbers.Integral | str):
        raise MspdError(f"member must be a whole number or an animal's name, not {member!r}")
    like = None if world is None else base_rule(world)
    load = partial(load_rules, source, [member], like=like, layout=layout)
    try:
        found = load(allow_import=allow_import)
    except UntrustedImportError as refusal:
        if refusal.plugin.partition(":")[0] not in sys.modules:
            raise
        found = load(allow_import=True)
    return found.rule(0)


def load_rules(
    source: str | os.PathLike[str],
    members: Members = None,
    *,
    context: int = 0,
    allow_import: bool = False,
    like: RuleSet | None = None,
    layout: vector_files.Layout | None = None,
) -> RuleSet:
    """Some members of any source that `load_rule` takes; by default its first two.

    `context` chooses among a store's contexts, for the result's `seed`. A `.npy` vector gets the
    world, the estimator and the context of `like`.
    """
    path = Path(source)
    if vector_files.is_vector_file(path):
        found = vector_files.read_rule(path, like, layout)
    elif like or layout:
        raise MspdError(f"a world and a layout are for a .npy file, which {source} is not")
    elif source in examples() and not (path / "zarr.json").exists():
        found = example(str(source))
    elif path.is_dir():
        found, context = _saved(path, _stored(path, context), allow_import), 0
    elif path.exists():
        found, members = _from_file(path, members, allow_import)
    elif isinstance(source, str) and notation.is_rule(source.partition(":")[0]):
        found = RuleSet.of(notations.life_rule(source))
    else:
        raise MspdError(
            f"{path} is no store or saved rule, nor one of the examples: {', '.join(examples())}; "
            "nor is it a pattern's file, or a Life-like rule such as B3/S23"
        )
    count = len(found.parameters)
    places = [_index(path, "member", member, count) for member in members or range(min(2, count))]
    _index(path, "context", context, 1)
    titles, parameters = [found.titles[m] for m in places], [found.parameters[m] for m in places]
    return found.model_copy(update={"titles": titles, "parameters": parameters})


def examples() -> list[str]:
    """The names of the rules that come with mspd."""
    return sorted(path.stem for path in EXAMPLES.glob("*.json"))


def example(name: str) -> RuleSet:
    """One of the examples: a few finds in one world."""
    path = EXAMPLES / f"{name}.json"
    return _saved(path, json.loads(path.read_bytes()), allow_import=False)


def base_rule(world: World | str) -> RuleSet:
    """The rule at the centre of a world, or of a kind's default world, with its usual estimator."""
    world = world if isinstance(world, World) else make_world(world)
    return RuleSet.of(Rule(world, world.centre(0)))


def _from_file(path: Path, members: Members, allow_import: bool) -> tuple[RuleSet, Members]:
    """The rules in a text file, and the members that are still to be chosen among them."""
    text = path.read_text("utf-8-sig", errors="replace")
    try:
        if notations.is_rle(text):
            return RuleSet.of(notations.rle_rule(text, path.stem)), members
        values = json.loads(text)
        if animals := notations.lenia_animals(values):
            (member,) = members or [0]  # each has a world of its own, so several make no set
            if isinstance(member, str):
                member = notations.animal_number(animals, member)
            animal = animals[_index("it", "member", member, len(animals))]
            return RuleSet.of(notations.animal_rule(animal)), None
    except MspdError as error:
        raise MspdError(f"cannot load {path}: {error}") from None
    except ValueError as error:
        raise MspdError(f"{path} is not {_FILES}; as JSON: {error}") from None
    return _saved(path, values, allow_import), members


def _saved(path: Path, values: Any, allow_import: bool) -> RuleSet:
    try:
        kind, version = values["world"]["kind"], int(values.get("format", RULE_FORMAT))
    except (ValueError, KeyError, TypeError):
        raise MspdError(f"{path} is not {_FILES}") from None
    if version > RULE_FORMAT:
        raise MspdError(f"{path} was saved by a later release of mspd; upgrade mspd")
    if is_import_path(kind) and not allow_import:
        raise UntrustedImportError(path, kind)
    found = validated(RuleSet, values, f"cannot load {path}: ")
    if len(found.titles) != len(found.parameters) or not found.parameters:
        raise MspdError(f"cannot load {path}: it must have one title for each of its rules")
    return found


def _stored(path: Path, context: int) -> dict[str, Any]:
    """All the rules of a store, as the values of a saved `RuleSet`."""
    from mspd.store import sealed

    store = sealed.read(path)
    kind, settings = store.attrs["kind"], store.attrs["settings"]
    if kind not in _STORES_OF_RULES:
        raise MspdError(
            f"{path} is a store of kind {kind}; rules are in a checkpoint or a replay, or in the "
            "map.zarr that `discover` makes"
        )
    parameters = store["parameters"].to_numpy().tolist()
    values = {"world": settings["world"], "lag": store.attrs["lag"], "parameters": parameters}
    seeds = store["context_seed"].to_numpy()
    values["seed"] = int(seeds[_index(path, "context", context, len(seeds))])
    if kind == "discover_map":
        names = [f"find {m}" for m in range(len(parameters))]
        values |= {"metric": settings["metric"], "first": settings["metric"]["start"]}
    else:
        names = ["optimised", *(f"random {m}" for m in range(1, len(parameters)))]
        metric = settings["search_metric"] if kind == "replay" else store.attrs["search"]["metric"]
        values |= {"metric": metric, "initial": parameters[0]}
    spelt = zip(names, store["notation"].to_numpy(), strict=True)
    return values | {"titles": [f"{name} {spelling}".strip() for name, spelling in spelt]}


def _index(holder: Path | str, name: str, index: int | str, count: int) -> int:
    """The number of one of `count` members or contexts, if it is one."""
    if isinstance(index, str) or not 0 <= index < count:
        held = f"only {name} 0" if count == 1 else f"{name}s 0 to {count - 1}"
        raise MspdError(f"{holder} has {held}, not {index}")
    return int(index)
