"""Load rules from the examples, from saved files and from the workflow's stores."""

import json
import numbers
import os
import sys
from pathlib import Path
from typing import Any

from mspd.errors import MspdError
from mspd.plugins import is_import_path
from mspd.refusals import validated
from mspd.rollouts import vector_files
from mspd.rollouts.rule import RULE_FORMAT, Rule, RuleSet, make_world

EXAMPLES = Path(__file__).with_name("examples")
_STORES_OF_RULES = ("checkpoint", "replay", "discover_map")


class UntrustedImportError(MspdError):
    """A file names a module of its own, and importing that would run its code."""

    def __init__(self, path: Path, plugin: str) -> None:
        super().__init__(
            f"loading {path} imports {plugin}; if you trust that, import its module first, or pass "
            "allow_import=True"
        )
        self.plugin = plugin


def load_rule(
    source: str | os.PathLike[str], member: int = 0, *, allow_import: bool = False
) -> Rule:
    """Load a rule, with its world and the estimator that found it.

    Args:
        source: The name of an example (`mspd render` lists them), a file written by `Rule.save`, or
            a store of the workflow: a checkpoint, a replay or a map of discoveries.
        member: Which of its rules. 0 is a search's winner or a map's best find.
        allow_import: Whether a rule of a plugin's world may import that plugin. This is not needed
            if its module is imported already.

    Raises:
        MspdError: If the source holds no such rule.
    """
    if not isinstance(source, str | os.PathLike):
        raise MspdError(f"a rule is loaded from a name or a path, not from {source!r:.60}")
    if not isinstance(member, numbers.Integral):
        raise MspdError(f"member must be a whole number, not {member!r}")
    try:
        found = load_rules(source, [int(member)], allow_import=allow_import)
    except UntrustedImportError as refusal:
        if refusal.plugin.partition(":")[0] not in sys.modules:
            raise
        found = load_rules(source, [int(member)], allow_import=True)
    return found.rule(0)


def load_rules(
    source: str | os.PathLike[str],
    members: list[int] | None = None,
    *,
    context: int = 0,
    allow_import: bool = False,
) -> RuleSet:
    """Some members of any source that `load_rule` takes; by default its first two.

    `context` chooses among a store's contexts, for the result's `seed`.
    """
    path = Path(source)
    if source in examples() and not (path / "zarr.json").exists():
        found = example(str(source))
    elif path.is_dir():
        return _from_store(path, members, context, allow_import)
    elif path.suffix.lower() == ".npy" and path.exists():
        found = from_vector_file(path, layout=None, like=None)
    elif path.exists():
        found = _from_json(path, allow_import)
    else:
        raise MspdError(
            f"{path} is no store or saved rule, nor one of the examples: {', '.join(examples())}"
        )
    members = _checked_members(path, members, len(found.parameters))
    _check_index(path, "context", context, 1)
    chosen = {
        "titles": [found.titles[m] for m in members],
        "parameters": [found.parameters[m] for m in members],
    }
    return found.model_copy(update=chosen)


def examples() -> list[str]:
    """The names of the rules that come with mspd."""
    return sorted(path.stem for path in EXAMPLES.glob("*.json"))


def example(name: str) -> RuleSet:
    """One of the examples: a find, and the best rule of a random search."""
    return _from_json(EXAMPLES / f"{name}.json", allow_import=False)


def _from_json(path: Path, allow_import: bool) -> RuleSet:
    try:
        values = json.loads(path.read_text("utf-8-sig"))
        kind, version = values["world"]["kind"], int(values.get("format", RULE_FORMAT))
    except (ValueError, KeyError, TypeError):
        raise MspdError(f"{path} is not a rule that Rule.save wrote") from None
    if version > RULE_FORMAT:
        raise MspdError(f"{path} was saved by a later release of mspd; upgrade mspd")
    if is_import_path(kind) and not allow_import:
        raise UntrustedImportError(path, kind)
    found = validated(RuleSet, values, f"cannot load {path}: ")
    if len(found.titles) != len(found.parameters) or not found.parameters:
        raise MspdError(f"cannot load {path}: it must have one title for each of its rules")
    return found


def _from_store(path: Path, members: list[int] | None, context: int, allow_import: bool) -> RuleSet:
    from mspd.store import sealed

    store = sealed.read(path)
    kind, settings = store.attrs["kind"], store.attrs["settings"]
    if kind not in _STORES_OF_RULES:
        raise MspdError(
            f"{path} is a store of kind {kind}; rules are in a checkpoint or a replay, or in the "
            "map.zarr that `discover` makes"
        )
    if is_import_path(settings["world"]["kind"]) and not allow_import:
        raise UntrustedImportError(path, settings["world"]["kind"])
    members = _checked_members(path, members, store.sizes["member"])
    _check_index(path, "context", context, store.sizes["context"])
    parameters, notation = store["parameters"].to_numpy(), store["notation"].to_numpy()
    values: dict[str, Any] = {
        "world": settings["world"],
        "lag": store.attrs["lag"],
        "seed": int(store["context_seed"][context]),
        "parameters": parameters[members].tolist(),
    }
    if kind == "discover_map":
        names = [f"find {m}" for m in members]
        values |= {"metric": settings["metric"], "first": settings["metric"]["start"]}
    else:
        names = [f"random {m}" if m else "optimised" for m in members]
        metric = settings["search_metric"] if kind == "replay" else store.attrs["search"]["metric"]
        values |= {"metric": metric, "initial": parameters[0].tolist()}
    values["titles"] = [f"{n} {notation[m]}".strip() for n, m in zip(names, members, strict=True)]
    return validated(RuleSet, values, f"cannot load {path}: ")


def _checked_members(path: Path, members: list[int] | None, count: int) -> list[int]:
    members = members or list(range(min(2, count)))
    for member in members:
        _check_index(path, "member", member, count)
    return members


def _check_index(path: Path, name: str, index: int, count: int) -> None:
    if not 0 <= index < count:
        held = f"only {name} 0" if count == 1 else f"{name}s 0 to {count - 1}"
        raise MspdError(f"{path} has {held}, not {index}")


def from_vector_file(
    path: Path, *, layout: vector_files.Layout | None, like: RuleSet | None
) -> RuleSet:
    """The rule in a `.npy` file, which holds no world, in the world and the context of `like`.

    Without `like`, it gets the world of the example that has as many parameters. A rule in the
    authors' layout gets the paper's world, since that is what they searched.
    """
    vector, layout = vector_files.read_vector(path), layout or vector_files.usual_layout(path)
    place = "the world that --like names"
    if like is None:
        fitting = [n for n in examples() if vector_files.fits(vector, example(n).world, layout)]
        if len(fitting) != 1:
            raise MspdError(
                f"{path} holds {len(vector)} numbers, which in the layout '{layout}' fit "
                f"{' and '.join(fitting) or 'no example'}; name a store or an example with --like"
            )
        like, place = example(fitting[0]), f"the world of the example {fitting[0]}"
        if layout == "authors":
            like = like.model_copy(update={"world": make_world(like.world.kind), "wider": 1.0})
            place = "the paper's world"
    world = vector_files.world_for(vector, like.world, layout)
    rule = vector_files.from_layout(vector, world, layout)
    own = {
        "world": world,
        "titles": [f"{path.stem} {like.world.describe(rule)}".strip()],
        "parameters": [rule.tolist()],
        "initial": None,
        "note": f"{path.name}: {like.world.title} in the layout '{layout}', played in {place}.",
    }
    return like.model_copy(update=own)
