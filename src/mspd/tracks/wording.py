"""Small phrases and orders that messages and notes share."""

import re
from collections.abc import Iterable
from typing import SupportsInt

_MOST_LISTED = 100
_LONGEST_NAME = 200


def counted(number: SupportsInt, noun: str) -> str:
    """A count with its noun, such as '1 row' or '1,200 rows'."""
    return f"{int(number):,} {noun}{'' if int(number) == 1 else 's'}"


def joined(phrases: Iterable[str]) -> str:
    """Phrases as 'a, b and c'."""
    *first, last = phrases
    return f"{', '.join(first)} and {last}" if first else last


def listed(names: Iterable[object], most: int = _MOST_LISTED) -> str:
    """Names from a file, quoted, with a count of any beyond the first `most`."""
    quoted = [repr(str(name).strip()[:_LONGEST_NAME]) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return (", ".join(quoted[:most]) or "none") + rest


def text_of(value: object) -> str:
    """A name or an attribute as text, also if it is stored as bytes."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def natural(name: str) -> tuple[str, str]:
    """A key that sorts 'cell 2' before 'cell 10'."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold()), name
