"""The config's JSON schema and its list of keys, both derived from the settings classes.

`python docs/config_reference.py` rewrites them in config/.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic.json_schema import models_json_schema

from mspd.settings import Settings, load
from mspd.workflow_files import ROOT

# Finding each key's docstring is slow, so only this script asks for it. Classes inherit the request
# as they are defined, so nothing that defines one is imported before this line.
Settings.model_config["use_attribute_docstrings"] = True

_HEAD = """\
# Configuration

`config.yaml` is the default preset. `smoke.yaml`, `paper.yaml` and your own files are overlays on
it, holding only the keys that they change:

```sh
snakemake --configfile config/paper.yaml mine.yaml --cores all
```

- Give an overlay its own `preset` and `results`, so that it overwrites no other run. Tables and
  figures mark a preset as "(modified)" where its settings differ from mspd's own file. In a clone,
  that is the file as it was last committed.
- Unknown keys, and settings that do not fit each other, are refused before any job starts.
- An overlay cannot remove a key. To change a section's `kind`, set that substrate to `null` and add
  a whole experiment under a new name.
- Times are in simulator steps. A default of – means that the key is required. One that is derived
  follows from the world, and the world from the rule that `search.start` names.
- `schema.json` gives editors the same definitions, for the merged config. Both files are written by
  `python docs/config_reference.py`.
"""


_FILLED = {
    "Experiment": ("world", "groups", "search", "controls", "replay", "metric", "c1"),
    "Search": ("strategy", "seed", "contexts", "context_seed", "metric"),
    "Controls": ("seed",),
    "Replay": ("steps", "snapshot_every", "contexts"),
    "C1": ("lag", "split"),
}
"""By section, the keys that may be left out. `world` may be if `search.start` names a rule."""
_DERIVED = "derived"
_BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}


def _with_standard_bounds(node: Any) -> Any:
    """Rename the bounds that pydantic leaves under its own names when it narrows a bounded type."""
    if isinstance(node, list):
        return [_with_standard_bounds(child) for child in node]
    if not isinstance(node, dict):
        return node
    narrower = {key for key in _BOUNDS if isinstance(node.get(key), int | float)}
    rest = {key: _with_standard_bounds(child) for key, child in node.items() if key not in narrower}
    return rest | {name: node[key] for key, name in _BOUNDS.items() if key in narrower}


def _allow_defaults(sections: dict[str, Any]) -> None:
    """Make optional the keys that `experiment_defaults` fills in from the world."""
    for name, keys in _FILLED.items():
        sections[name]["required"] = [k for k in sections[name]["required"] if k not in keys]
        for key in keys:
            sections[name]["properties"][key]["$comment"] = _DERIVED
    for claim in ("c2", "c5"):
        sections["Experiment"]["properties"][claim]["anyOf"].append({"const": True})


def schema() -> dict[str, Any]:
    """The JSON schema of a merged config, with every built-in world and strategy."""
    from mspd.search.strategy import strategy_class, strategy_kinds
    from mspd.study.config import Config
    from mspd.substrates.registry import KINDS

    worlds = [load(path) for path in KINDS.values()]
    strategies = [strategy_class(kind) for kind in strategy_kinds()]
    models = [(model, "validation") for model in (Config, *worlds, *strategies)]
    found, whole = models_json_schema(models)
    top, *references = found.values()
    plugin = {"properties": {"kind": {"pattern": ":"}}, "required": ["kind"]}
    any_world = [*references[: len(worlds)], plugin]
    del whole["$defs"]["World"], whole["$defs"]["Strategy"]
    for section, key, kinds in (
        ("Experiment", "world", any_world),
        ("Exploration", "world", [*any_world, {"type": "null"}]),
        ("OpenEndedness", "world", any_world),
        ("Search", "strategy", references[len(worlds) :]),
    ):
        keys = whole["$defs"][section]["properties"]
        kept = {name: keys[key][name] for name in ("default", "description") if name in keys[key]}
        keys[key] = kept | {"oneOf": kinds}
    _allow_defaults(whole["$defs"])
    whole = _with_standard_bounds(whole)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **top, **whole}


def _sections(node: Any) -> Iterator[str]:
    """The names of the settings classes that a field can hold."""
    if isinstance(node, dict):
        if "$ref" in node:
            yield node["$ref"].rpartition("/")[2]
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from _sections(child)


def _row(key: str, field: dict[str, Any], required: bool) -> str:
    meaning = " ".join(field.get("description", "").split())
    if "const" in field:
        meaning = f"`{field['const']}`"
    elif "enum" in field:
        meaning += f" One of {', '.join(f'`{value}`' for value in field['enum'])}."
    if links := [f"[{name}](#{name.lower()})" for name in _sections(field)]:
        meaning += f" See {', '.join(links)}."
    default = "–" if required else f"`{json.dumps(field.get('default', {}))}`"
    if field.get("$comment") == _DERIVED:
        default = _DERIVED
    return f"| `{key}` | {default} | {meaning.strip()} |"


def markdown() -> str:
    """config/README.md: a table of keys for each section."""
    definitions, names, lines = schema()["$defs"], ["Config"], [_HEAD]
    for name in names:
        section = definitions[name]
        summary = section.get("description", "")
        lines += [f"## {name}\n", *([f"{summary}\n"] if summary else [])]
        lines += ["| Key | Default | Meaning |", "|---|---|---|"]
        for key, field in section["properties"].items():
            lines.append(_row(key, field, key in section.get("required", ())))
            names += [new for new in _sections(field) if new not in names]
        lines.append("")
    return "\n".join(lines)


def files() -> dict[Path, str]:
    """The text of each generated file."""
    return {
        ROOT / "config/README.md": markdown(),
        ROOT / "config/schema.json": json.dumps(schema(), indent=1) + "\n",
    }


def main() -> None:
    """Rewrite the files, or with `--check` fail if one is out of date."""
    for path, text in files().items():
        if "--check" not in sys.argv:
            path.write_text(text, "utf-8")
        elif path.read_text("utf-8") != text:
            sys.exit(f"{path.name} is out of date; run python docs/config_reference.py")


if __name__ == "__main__":
    main()
