"""Read config files, merge them as Snakemake does, and refuse what YAML would misread."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from mspd.errors import MspdError


def read(paths: Iterable[Path]) -> dict[str, Any]:
    """Merge config files as Snakemake does, later over earlier, refusing what would mislead."""
    merged: dict[str, Any] = {}
    for path in paths:
        try:
            text = path.read_bytes()
            layer = yaml.load(text, _LOADER)
        except (OSError, yaml.YAMLError) as error:
            raise MspdError(f"cannot read {path}: {' '.join(str(error).split())}") from None
        _refuse_traps(yaml.compose(text, _LOADER), path)
        if not isinstance(layer, dict):
            raise MspdError(f"{path} does not hold a mapping of config keys")
        merged = overlay(merged, layer)
    return merged


_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def overlay(base: Any, layer: Any) -> Any:
    """`layer` over `base`: mappings are merged key by key, and any other value is replaced."""
    if not (isinstance(base, dict) and isinstance(layer, dict)):
        return layer
    return base | {key: overlay(base.get(key), value) for key, value in layer.items()}


def with_nulls(merged: Any, from_files: Any) -> Any:
    """Snakemake's config, in which `--config` leaves a null as the word, with real nulls.

    `from_files` is what the config files alone give: a word that is there was meant as text.
    """
    if isinstance(merged, dict):
        written = from_files if isinstance(from_files, dict) else {}
        return {key: with_nulls(value, written.get(key)) for key, value in merged.items()}
    is_word = isinstance(merged, str) and merged in ("null", "Null", "NULL", "~")
    return None if is_word and merged != from_files else merged


def _refuse_traps(node: yaml.Node | None, path: Path) -> None:
    """Refuse a key that is written twice, and a number that YAML reads in base 8 or 60.

    Snakemake reads the files with PyYAML, so a better reader here would not change what a run gets.
    """
    if isinstance(node, yaml.MappingNode):
        seen = set()
        for key, value in node.value:
            if str(key.value) in seen:
                line = key.start_mark.line + 1
                raise MspdError(f"{path}, line {line}: the key {key.value} is written twice")
            seen.add(str(key.value))
            _refuse_traps(value, path)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _refuse_traps(item, path)
    elif node is not None and node.tag.endswith((":int", ":float")):
        octal = re.fullmatch(r"[-+]?0[0-7_]+", node.value)
        if octal or ":" in node.value:
            raise MspdError(
                f"{path}, line {node.start_mark.line + 1}: YAML reads {node.value} in base "
                f"{8 if octal else 60}, as {yaml.safe_load(node.value)}; write a plain number "
                f"without {'a leading zero' if octal else 'a colon'}"
            )
