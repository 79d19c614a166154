"""The words and numbers of tables: their cells, and the answer that opens each."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mspd.analyses.common.statistics import sign_test

MISSING = "–"
RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
OURS = "Our extension, not in the paper."
TIES_NOTE = "Units that tie at 0 count for neither side, and a sign test leaves out such ties."
LEVEL = 0.05
VERDICTS = {
    "yes": "Yes",
    "opposite": "No, the opposite,",
    "undecided": "Undecided at this size",
    "untested": "Not tested",
}
"""Each verdict as a cell, and as the start of a sentence."""


def number(value: float | None) -> str:
    """Format a number to three significant digits. None and NaN give a dash."""
    if value is None or math.isnan(value):
        return MISSING
    if value == 0 or 1e-3 <= abs(value) < 999.5:
        return f"{value + 0:.3g}".replace("-", "−")
    if 999.5 <= abs(value) < 99950:
        return f"{float(f'{value:.3g}'):.0f}".replace("-", "−")
    mantissa, exponent = f"{value:.2e}".split("e")
    raised = str(int(exponent)).translate(RAISED)
    return f"{mantissa.replace('-', '−')}×10{raised}"


def with_interval(value: float | None, low: float | None, high: float | None) -> str:
    """`value [low, high]`, or the value alone if the interval is a point or is not given."""
    middle, ends = number(value), (number(low), number(high))
    return middle if low is None or ends == (middle, middle) else f"{middle} [{', '.join(ends)}]"


def wins(positive: float, units: float, ties: float = 0) -> str:
    """How many units are positive, as in `17/32 (15 ties)`."""
    noun = "ties" if ties > 1 else "tie"
    tied = f" ({ties:.0f} {noun})" if ties else ""
    return f"{positive:.0f}/{units:.0f}{tied}"


def cells_of_test(record: Mapping[str, Any], prefix: str = "") -> list[str]:
    """The count, the estimate and p of the test in the columns that begin with `prefix`."""
    names = ("positive", "ties", "p_value", "median_contrast", "low", "high")
    positive, ties, p_value, *estimate = (record.get(prefix + name) for name in names)
    units = record.get(f"{prefix}groups", record["groups"])
    count = MISSING if positive is None else wins(positive, units, ties or 0)
    return [count, with_interval(*estimate), number(p_value)]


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


def repeatability_cell(row: Mapping[str, Any], *, warn: bool = True) -> str:
    """The repeatability with its interval, and a warning if it cannot be told from 0."""
    if math.isnan(row["repeatability"]):
        return "not measured"
    text = "{repeatability:.2f} [{repeatability_low:.2f}, {repeatability_high:.2f}]".format(**row)
    return f"{text}: may be noise" if warn and _near_zero(row) else text


def _near_zero(row: Mapping[str, Any]) -> bool:
    return row["repeatability_low"] == 0 or row["repeatability"] < 0.1


def repeatability_note(row: Mapping[str, Any], title: str) -> str:
    """What the caption must add about one substrate's repeatability, if anything."""
    if math.isnan(row["repeatability"]):
        return f"Repeatability needs two contexts and scores that vary, which {title} lacks."
    noise = (
        f"For {title} repeatability is near 0, or cannot be told from it: a win on the search's "
        "own seeds is what selection from noise also gives."
    )
    return noise if _near_zero(row) else ""


def failure_note(failed: int, title: str, outcome: str = "score 0") -> str:
    """What the caption must add about one substrate's failed rollouts, if there are any."""
    return f"{failed} rollouts of {title} blew up or died out, and {outcome}." if failed else ""
