"""The words and numbers with which tables and captions report the repeatability of C1's scores."""

import math

from mspd.analyses.common.subject import Subject
from mspd.analyses.common.table import Record

REPEATABILITY_NOTE = (
    "Repeatability is the share of the variance of a rollout's MSPD that is due to its rule rather "
    "than its context, among the replayed rules, with a 95% interval that assumes normal scores."
)


def repeatability_of(row: Record) -> str:
    """The repeatability with its interval."""
    return "{repeatability:.2f} [{repeatability_low:.2f}, {repeatability_high:.2f}]".format(**row)


def repeatability_cell(row: Record) -> str:
    """The repeatability with its interval, and a warning if it cannot be told from 0."""
    if math.isnan(row["repeatability"]):
        return "not measured"
    if _near_zero(row):
        return f"{repeatability_of(row)}: may be noise"
    return repeatability_of(row)


def _near_zero(row: Record) -> bool:
    return row["repeatability_low"] == 0 or row["repeatability"] < 0.1


def repeatability_note(row: Record, subject: Subject) -> list[str]:
    """What the caption must add about one substrate's repeatability, if anything."""
    if math.isnan(row["repeatability"]):
        needs = "Repeatability needs two contexts and scores that vary"
        return [f"{needs}, which {subject.title} lacks."]
    noise = (
        f"For {subject.title} repeatability is near 0, or cannot be told from it: a win on the "
        "search's own seeds is what selection from noise also gives."
    )
    return [noise] if _near_zero(row) else []
