"""The three spellings of a Life-like rule: B/S notation, a code, and a parameter vector.

Bit n (0–8) of the code is birth with n live neighbours, and bit 9 + n is survival with n, so
B3/S23 is 6152. The parameter vector is (18,) float32, with bit n at index n as 0.0 or 1.0.
"""

import re

import numpy as np
from numpy.typing import ArrayLike

from mspd.errors import MspdError

COUNTS = 9
BITS = 2 * COUNTS
RULES = 1 << BITS

_SPELLINGS = (
    r"B(?P<birth>\d*)([/_]?S|/|$)(?P<survival>\d*)",  # B3/S23, b3s23, B3_S23, B3/23, B3
    r"S(?P<survival>\d*)([/_]?B|/|$)(?P<birth>\d*)",  # S23/B3
    r"(?P<survival>\d*)/B?(?P<birth>\d*)",  # 23/3
    r"(?P<birth>\d*)/S(?P<survival>\d*)",
)
_COUNTS = r"[BS]?(\d-?[aceijknqrtwyz]*)*+"
_HALVES = rf"(?=.*\d)(?=[BS]|.*/){_COUNTS}[/_]?{_COUNTS}"
_OTHER_FAMILIES = {
    "a Generations rule": rf"({_COUNTS}/){{2}}[CG]?\d+[HV]?|{_HALVES}[CG]\d+|G\d+{_HALVES}",
    "a rule of the hexagonal neighbourhood": r"(?=.*\d)[BS\d/][BS\d/omp-]*HT?",
    "a rule of the von Neumann neighbourhood": rf"{_HALVES}V",
    "a rule of a triangular neighbourhood": r"B[\dXYZ]*/?S[\dXYZ]*L[EVIO]?",
    "in Hensel's non-totalistic notation": _HALVES,
    "a Larger than Life rule": r"R\d+,C\d+,.*|\d+(,\d+){4}",
    "a MAP rule": r"(?-i:MAP)[A-Z\d+/]{6,}=*",
    "one of Wolfram's elementary rules": r"W\d+",
}
"""What Golly also runs. The first that matches names a rule's family."""


def _match(pattern: str, text: str) -> re.Match[str] | None:
    return re.fullmatch(pattern, "".join(text.split()), re.IGNORECASE | re.ASCII)


def is_rule(text: str) -> bool:
    """Whether a text is written as the rule of a cellular automaton, Life-like or not."""
    return any(_match(pattern, text) for pattern in (*_SPELLINGS, *_OTHER_FAMILIES.values()))


def parse(notation: str) -> int:
    """The code of a rule such as "B3/S23", "b3s23", "S23/B3" or "23/3", which are all the same.

    Case, spaces and the order of the digits do not matter.
    """
    text = str(notation)
    match = next(filter(None, (_match(spelling, text) for spelling in _SPELLINGS)), None)
    if match is None:
        families = (name for name, pattern in _OTHER_FAMILIES.items() if _match(pattern, text))
        raise MspdError(
            f"{notation!r:.60} is {next(families, 'not in B/S notation')}; mspd runs Life-like "
            "rules such as 'B3/S23', which have two states and count a cell's 8 neighbours"
        )
    code = 0
    for offset, digits in zip((0, COUNTS), match.group("birth", "survival"), strict=True):
        if "9" in digits:
            raise MspdError(f"rule {notation!r} counts 9 neighbours, but a cell has 8")
        if len(set(digits)) < len(digits):
            raise MspdError(f"rule {notation!r} repeats a neighbour count")
        code += sum(1 << (offset + int(digit)) for digit in digits)
    return code


def spell(code: int) -> str:
    """The B/S notation of a code."""
    birth, survival = (
        "".join(map(str, np.flatnonzero(half))) for half in to_parameters(code).reshape(2, COUNTS)
    )
    return f"B{birth}/S{survival}"


def to_parameters(codes: ArrayLike) -> np.ndarray:
    """(...) codes to (..., 18) parameter vectors."""
    values = np.asarray(codes)
    expected = f"a rule code is an integer from 0 to {RULES - 1}"
    if values.dtype.kind not in "iu":
        raise MspdError(f"{expected}, not of type {values.dtype}")
    outside = values[(values < 0) | (values >= RULES)]
    if outside.size:
        raise MspdError(f"{expected}, not {outside[0]}")
    return (values.astype(np.int64)[..., None] >> np.arange(BITS) & 1).astype(np.float32)


def to_codes(parameters: ArrayLike) -> np.ndarray:
    """(..., 18) parameter vectors to (...) int64 codes."""
    bits = np.asarray(parameters)
    if bits.shape[-1:] != (BITS,):
        raise MspdError(f"a Life-like rule has {BITS} parameters, not shape {bits.shape}")
    stray = bits[(bits != 0) & (bits != 1)]
    if stray.size:
        raise MspdError(f"the parameters of a Life-like rule are 0 or 1, not {stray[0]}")
    return bits.astype(np.int64) @ (1 << np.arange(BITS))
