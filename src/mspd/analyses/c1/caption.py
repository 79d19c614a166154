"""The caption of C1's table: first the result, and then what a reader needs to judge it."""

from collections.abc import Sequence

from mspd.analyses.common.claim_table import failure_note
from mspd.analyses.common.repeatability_text import repeatability_note
from mspd.analyses.common.subject import Subject, common_origin
from mspd.analyses.common.table import Record

LEVEL = 0.05
_KEY = (
    "Contrasts are winner minus median control. Repeatability is the rule's share of MSPD's "
    "variance (95% interval)."
)


def caption(subjects: list[Subject], rows: list[Record]) -> str:
    """Return the caption, given each subject's row of the CSV."""
    notes = [note for pair in zip(subjects, rows, strict=True) for note in _notes(*pair)]
    return " ".join([_result(subjects, rows), _KEY, *notes, common_origin(subjects).note])


def _listed(words: Sequence[str]) -> str:
    """Join words as in "a, b and c"."""
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def _result(subjects: list[Subject], rows: list[Record]) -> str:
    """Say for which substrates C1 holds on fresh seeds, and for which it is not shown."""
    holds, not_shown = [], []
    for subject, row in zip(subjects, rows, strict=True):
        if row.get("fresh_p_value", 1) <= LEVEL:
            holds.append(subject.title)
        else:
            not_shown.append(subject.title)
    test = f"one-sided sign test without ties, p at most {LEVEL}"
    if not holds:
        return f"Searched rules are not shown to beat random ones on fresh seeds ({test})."
    rest = f", but are not shown to for {_listed(not_shown)}" if not_shown else ""
    return f"Searched rules beat random ones on fresh seeds ({test}) for {_listed(holds)}{rest}."


def _notes(subject: Subject, row: Record) -> list[str]:
    """Return the sentences that apply to one substrate alone."""
    notes = []
    if subject.unit == "context":
        winner = f" ({row['winner']})" if row["winner"] else ""
        notes.append(
            f"{subject.title} counts one winner's contexts{winner}, not independent searches."
        )
    elif row["winner"]:
        notes.append(f"The winner for {subject.title} is {row['winner']}.")
    if subject.departures:
        notes.append(f"Unlike the paper's, {subject.title} has {_listed(subject.departures)}.")
    if not subject.held_out:
        notes.append(
            f"In its first row, {subject.title} is scored on the very contexts that selected its "
            "winner, which favours a positive contrast."
        )
    failed = row["failed_rollouts"] + (row.get("fresh_failed_rollouts") or 0)
    return notes + repeatability_note(row, subject) + failure_note(subject, failed, "score 0")
