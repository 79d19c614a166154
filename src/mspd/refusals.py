"""Validate part of a config, and say in one plain line what is wrong with it."""

import json
import re
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from mspd.errors import MspdError
from mspd.settings import Settings

S = TypeVar("S", bound=Settings)

_WORDS: dict[str | tuple[str, ...], str] = {
    "int_": "should be a whole number",
    ("float_", "finite_number"): "should be a finite number",
    "bool_": "should be true or false",
    ("string_type", "path_type"): "should be text",
    "string_too_short": "should not be empty",
    ("tuple_type", "list_type"): "should be a list, in square brackets",
    ("dict_type", "model_"): "should be a section of keys and values",
    "too_short": "should list at least {min_length}",
    "too_long": "should list at most {max_length}",
    "union_tag_not_found": "is missing",
    "union_tag_invalid": "must be one of {expected_tags}, not {tag!r}",
}
"""By how the name of pydantic's type of error begins."""


def validated(kind: type[S], values: Mapping[str, Any], prefix: str = "config key ") -> S:
    """`values` as settings of this kind, or an `MspdError` that starts with `prefix` and a key."""
    try:
        return kind.model_validate(values)
    except ValidationError as invalid:
        raise MspdError(prefix + _explain(values, invalid.errors())) from None


def _explain(values: Mapping[str, Any], errors: list[Any]) -> str:
    """One line for the most telling error. A mistyped key comes first, since it causes others."""
    error = min(errors, key=lambda e: e["type"] != "unknown_key")
    keys: list[str] = []
    node: Any = values
    for place, key in enumerate(error["loc"], 1):
        # Locations also name the branch of a union, which is no key.
        if isinstance(node, Mapping) and key in node:
            keys.append(str(key))
            node = node[key]
        elif error["type"] == "missing" and place == len(error["loc"]):
            keys.append(str(key))
    message = _in_words(error)
    if error["type"] == "missing":
        message = "is missing"
    elif named := re.match(r"([a-z0-9_.]+): (.*)", message):
        keys.append(named[1])
        message = named[2]
    elif error["type"].startswith("union_tag"):
        keys.append("kind")
    elif error["type"] not in ("value_error", "unknown_key"):
        alternatives = [_in_words(e) for e in errors if e["loc"][:-1] == error["loc"][:-1]]
        in_union = keys[-1:] != [str(key) for key in error["loc"][-1:]]
        message = " or ".join(dict.fromkeys(alternatives)) if in_union else message
        message += "" if isinstance(node, Mapping) else f", not {_as_written(node)}"
    return f"{'.'.join(keys)}: {message}"


def _in_words(error: Any) -> str:
    """One of pydantic's errors, without its words for types and parsers."""
    kind, limits = error["type"], error.get("ctx", {})
    for start, words in _WORDS.items():
        if kind.startswith(start):
            return words.format(**limits)
    return error["msg"].removeprefix("Value error, ").replace("Input should", "should")


def _as_written(value: Any) -> str:
    """A value as a config spells it."""
    return json.dumps(value) if value is None or isinstance(value, bool) else repr(value)
