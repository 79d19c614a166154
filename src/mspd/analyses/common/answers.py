"""A table's answer in words: what its deciding test says of each substrate."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mspd.analyses.common.statistics import sign_test

LEVEL = 0.05
VERDICTS = {
    "yes": "Yes",
    "opposite": "No, the opposite,",
    "undecided": "Undecided at this size",
    "untested": "Not tested",
}
"""Each verdict as a cell, and as the start of a sentence."""


def verdict(record: Mapping[str, Any], prefix: str = "") -> str:
    """Judge the one-sided test in the columns that begin with `prefix`.

    The verdict is `opposite` if the same test would pass with all signs reversed.
    """
    p_value = record.get(f"{prefix}p_value", math.nan)
    if math.isnan(p_value):
        return "untested"
    reversed_p_value = 1 - p_value
    if f"{prefix}positive" in record:
        untied = record[f"{prefix}groups"] - record[f"{prefix}ties"]
        reversed_p_value = sign_test(untied - record[f"{prefix}positive"], untied)
    if p_value <= LEVEL:
        return "yes"
    return "opposite" if reversed_p_value <= LEVEL else "undecided"


def listed(words: Sequence[str]) -> str:
    """Join words as in "a, b and c"."""
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def answer(question: str, verdicts: Sequence[tuple[str, str]], test: str) -> str:
    """The question, each (name, verdict) in words, and the test that decides."""
    sentences = [
        f"{words} for {listed(names)}."
        for each, words in VERDICTS.items()
        if (names := [name for name, found in verdicts if found == each])
    ]
    return " ".join([question, *sentences, f"{test} decides, one-sided, at p of {LEVEL} or less."])


def counted(verdicts: Iterable[str]) -> list[tuple[str, str]]:
    """Verdicts named by how many there are of each, for a table with too many to list."""
    counts = Counter(verdicts)
    return [(f"{count} of {counts.total()}", each) for each, count in counts.items()]
