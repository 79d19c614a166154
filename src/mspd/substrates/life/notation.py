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

_NOTATION = re.compile(r"B([0-9]*)/S([0-9]*)", re.IGNORECASE | re.ASCII)


def parse(notation: str) -> int:
    """The code of a rule such as "B3/S23". Case and the order of the digits do not matter."""
    match = _NOTATION.fullmatch(notation.strip()) if isinstance(notation, str) else None
    if match is None:
        raise MspdError(f"rule {notation!r} is not in B/S notation, such as 'B3/S23'")
    code = 0
    for offset, digits in zip((0, COUNTS), match.groups(), strict=True):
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
