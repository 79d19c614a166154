"""Rules as other programs write them: Golly's rules and patterns, and Chan's Lenia animals."""

import difflib
import math
import re
from fractions import Fraction
from typing import Any, get_args

import numpy as np

from mspd.errors import MspdError
from mspd.rollouts.rule import Rule, make_world
from mspd.substrates import lenia_animal, run_lengths
from mspd.substrates.lenia import smallest_size
from mspd.substrates.life import notation

_RLE = re.compile(
    r"(?P<comments>(?:\s*#.*\n)*+)\s*"
    r"x *= *\d+ *, *y *= *(?P<rows>\d{1,9}) *(?:, *rule *= *(?P<rule>.*))?\s*\n(?P<cells>(?s:.*))"
)


def life_rule(text: str, pattern: str | None = None, name: str = "") -> Rule:
    """A Life-like rule such as B3/S23, or B3/S23:T128 for a torus of that side."""
    spelling, bounded, grid = text.strip().partition(":")
    code = notation.parse(spelling)
    if bounded:
        torus = re.fullmatch(r"[Tt]([1-9][0-9]{0,8})(,\1)?", grid)
        if not torus or int(torus[1]) % 8:
            raise MspdError(
                f"rule {text!r} asks for the grid :{grid}, but Life-like worlds are square tori "
                "whose side is a multiple of 8, such as :T64,64"
            )
        size = int(torus[1])
    else:
        size = _roomy_size(pattern, 1) if pattern else 64
    world = make_world("life", size=size, pattern=pattern)
    return Rule(world, notation.to_parameters(code), name=name or notation.spell(code))


def is_rle(text: str) -> bool:
    """Whether a text starts as an RLE file does: with comments, and then a line of sizes."""
    return bool(_RLE.match(text))


def rle_rule(text: str, name: str) -> Rule:
    """The rule of an RLE file, which starts from the file's pattern. `#N` overrides `name`."""
    file = _RLE.match(text)
    assert file
    comments = dict(re.findall(r"#(\w+) +(.*\S)", file["comments"]))
    cells, end, _ = re.sub(r"(?m)^#.*|\s", "", file["cells"]).partition("!")
    # As in Golly, a file that names no rule is Conway's. Old files name theirs in a comment.
    spelling = re.sub(r"(?i)^life\b", "B3/S23", file["rule"] or comments.get("r", "Life"))
    rule = life_rule(spelling, cells, comments.get("N", name))
    if not end and len(run_lengths.decode(cells, 1)) < int(file["rows"]):
        raise MspdError("its cells are cut short: they lack rows, and the closing !")
    odd_generation = re.search(r"#CXRLE.*Gen=\d*[13579]\b", file["comments"])
    if rule.parameters[0] and (rule.parameters[-1] or odd_generation):
        raise MspdError(
            "Golly stores the cells of a B0 rule inverted if it has S8, or at an odd generation, "
            "and such patterns are not supported"
        )
    return rule


def lenia_animals(data: Any) -> list[dict[str, Any]]:
    """The animals in the JSON of a catalogue, or of one animal. Headings are left out."""
    entries = data if isinstance(data, list) else [data]
    return [each for each in entries if isinstance(each, dict) and {"params", "cells"} <= set(each)]


def animal_number(animals: list[dict[str, Any]], wanted: str) -> int:
    """The place of the only animal with this name, in any case, or with this code."""
    names, name = [str(each.get("name", "")) for each in animals], wanted.strip().casefold()
    found = [
        number
        for number, animal in enumerate(animals)
        if names[number].casefold() == name or animal.get("code") == wanted
    ]
    if len(found) > 1:
        numbers = ", ".join(map(str, found))
        raise MspdError(f"several animals are called {wanted!r}; choose among members {numbers}")
    if not found:
        close = difflib.get_close_matches(wanted, set(names), cutoff=0.5)
        advice = f"; did you mean {' or '.join(map(repr, close))}?" if close else ""
        raise MspdError(f"no animal is called {wanted!r}{advice}")
    return found[0]


def animal_rule(entry: dict[str, Any]) -> Rule:
    """An animal's own rule, in a world that starts with that animal alone."""
    given = entry["params"]
    if isinstance(given, list):
        raise MspdError("animals with several kernels or channels are not supported")
    cores, growths = (get_args(each) for each in (lenia_animal.Core, lenia_animal.Growth))
    try:
        radius, dt = float(given["R"]), 1 / given["T"]
        cells, least = "".join(entry["cells"]), smallest_size(radius)
        animal = {
            "cells": cells,
            "mean": given["m"],
            "width": given["s"],
            "peaks": [float(Fraction(peak)) for peak in given["b"].split(",")],
            "core": dict(enumerate(cores, 1))[given.get("kn", 1)],
            "growth": dict(enumerate(growths, 1))[given.get("gn", 1)],
        }
    except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError):
        raise MspdError(
            'an animal needs the numbers R, T, m and s, a b such as "1,1/2", a kn from 1 to 4, a '
            f"gn from 1 to 3 and cells as text, but its params are {given!r:.100}"
        ) from None
    if re.search("[%#@]", cells):
        raise MspdError("animals of three or more dimensions are not supported")
    size = _roomy_size(cells, lenia_animal.FULL, least)
    world = make_world("lenia", size=size, radius=radius, dt=dt, animal=animal)
    return Rule(world, np.zeros(world.parameters), name=entry.get("name", ""))


def _roomy_size(cells: str, full: int, least: int = 1) -> int:
    """The smallest multiple of 64 that is twice as wide as a pattern, and at least `least`."""
    return 64 * math.ceil(max(2 * max(run_lengths.decode(cells, full).shape), least) / 64)
