"""Track ids, put in an order that depends neither on the rows' order nor on the file's format."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np

from mspd.tracks.limits import LARGEST_NUMBER
from mspd.tracks.wording import natural

MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "none", "null", "ø"}
"""What tools write in a cell that has no value. The last is TrackMate's."""
_NO_TRACK = MISSING | {"unassigned", "untracked"}
_SUMMARY_ROWS = {"total", "sum", "mean", "average"}
_WHOLE = re.compile(r"^(-?\d+)[.,]0+$")
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_SCIENTIFIC = re.compile(r"-?[0-9]\.[0-9]+[eE][-+][0-9]+")


@dataclass(frozen=True)
class Labels:
    """A column in which few values repeat many times."""

    codes: np.ndarray
    """(row,) indices into `values`, or -1 where the cell is empty."""
    values: list[Any]
    ordered: bool = False
    """Whether `values` are distinct and already in the order that carriers should have."""

    @staticmethod
    def of_numbers(numbers: np.ndarray) -> "Labels":
        """The labels of (row,) numbers, in which NaN is an empty cell."""
        values, codes = np.unique(numbers, return_inverse=True)
        known = values[~np.isnan(values)]
        return Labels(np.where(codes < len(known), codes, -1), known.tolist())

    def spread(self, by_value: Any, empty: Any) -> np.ndarray:
        """(row,) the entry of `by_value` for each row's value, and `empty` for empty cells."""
        return np.append(np.asarray(by_value, np.asarray(empty).dtype), empty)[self.codes]


def tidy(value: Any) -> str:
    """A label as text, without extra spaces, quotes, variant Unicode forms or a final '.0'."""
    text = " ".join(unicodedata.normalize("NFKC", str(value)).replace("−", "-").split())
    return _WHOLE.sub(r"\1", text.strip('"'))


def rank(labels: Labels) -> tuple[np.ndarray, np.ndarray]:
    """Returns each row's index into the sorted ids, or -1 if it has no id, and those ids."""
    if labels.ordered:
        numeric = all(isinstance(value, int | float) for value in labels.values)
        return labels.codes, np.array(labels.values, None if numeric else object)
    keys: list[Any] = labels.values
    if all(type(key) is str and key.isdecimal() and key.isascii() for key in keys):
        digits = np.array(keys, "S")
        if digits.itemsize <= 18:  # the usual case, in which nothing needs tidying
            names, ranks = np.unique(digits.astype(np.int64), return_inverse=True)
            return labels.spread(ranks, -1), names
    if all(isinstance(key, int | float) for key in keys):
        if all(key % 1 == 0 and abs(key) < LARGEST_NUMBER for key in keys):
            keys = [int(key) for key in keys]
        names = np.array(sorted(set(keys)))
    else:
        texts = [tidy(value) for value in keys]
        absent = _NO_TRACK | _SUMMARY_ROWS
        known = {text for text in texts if text.casefold() not in absent}
        numbers = {text: number for text in known if (number := _integer(text)) is not None}
        if len(numbers) == len(known):
            keys = [numbers.get(text) for text in texts]
            names = np.array(sorted(set(numbers.values())), np.int64)
        else:
            # As numbers, the ids 1.1 and 1.10 would be one.
            keys, names = texts, np.array(sorted(known, key=natural), object)
    places = {name: place for place, name in enumerate(names.tolist())}
    return labels.spread([places.get(key, -1) for key in keys], -1), names


def _integer(text: str) -> int | None:
    """The whole number that `text` spells, also as NumPy writes it: 1.000e+00."""
    if _INTEGER.fullmatch(text):
        return int(text)
    if _SCIENTIFIC.fullmatch(text) and float(text) % 1 == 0 and abs(float(text)) < LARGEST_NUMBER:
        return int(float(text))
    return None


def unassigned(names: np.ndarray) -> int | None:
    """The index of an id such as -1 that means "no track". None if other ids are negative too."""
    if names.dtype == object:
        negative = [place for place, name in enumerate(names) if re.match(r"-\d", str(name))]
    else:
        negative = np.flatnonzero(names < 0).tolist()
    if len(negative) == 1 and re.fullmatch(r"-(1|99+)(\.0)?", str(names[negative[0]])):
        return negative[0]
    return None
