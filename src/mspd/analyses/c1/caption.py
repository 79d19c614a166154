"""The caption of C1's table: the answer, and what a reader needs to judge it."""

from mspd.analyses.common.answers import answer, listed, verdict
from mspd.analyses.common.claim_table import failure_note
from mspd.analyses.common.repeatability_text import repeatability_note
from mspd.analyses.common.subject import Subject, common_origin
from mspd.analyses.common.table import Record

_KEY = (
    "Estimates are medians of winner minus median control. Repeatability is the rule's share of "
    "MSPD's variance (95% interval)."
)


def result(subjects: list[Subject], rows: list[Record]) -> str:
    """Say where C1 holds on fresh seeds, given each subject's row of the CSV."""
    found = [(each.title, verdict(row, "fresh_")) for each, row in zip(subjects, rows, strict=True)]
    question = "C1: do searched rules score above random ones?"
    return answer(question, found, "The sign test of MSPD on fresh seeds")


def caption(subjects: list[Subject], rows: list[Record]) -> str:
    """Return the rest of the caption."""
    notes = [note for pair in zip(subjects, rows, strict=True) for note in _notes(*pair)]
    return " ".join([_KEY, *notes, common_origin(subjects).note])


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
        notes.append(f"Unlike the paper's, {subject.title} has {listed(subject.departures)}.")
    if not subject.held_out:
        notes.append(
            f"In its first row, {subject.title} is scored on the very contexts that selected its "
            "winner, which favours a positive contrast."
        )
    failed = row["failed_rollouts"] + (row.get("fresh_failed_rollouts") or 0)
    return notes + repeatability_note(row, subject) + failure_note(subject, failed, "score 0")
