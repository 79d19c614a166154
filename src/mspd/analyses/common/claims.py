"""What the tables of C1, C2 and C5 share: three columns for our test, and three for the paper's.

The paper's figures are from Akhtyrchenko, Katsnelson and Ustyuzhanin, "Directing Open-Ended
Evolution in Artificial Life via Multi-Scale Path Divergence", §4.4–4.6, B.6 and B.7.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from mspd.analyses.common.statistics import prefixed
from mspd.analyses.common.subject import Subject, caption_of, futures_subject
from mspd.analyses.common.table import FIRST_COLUMNS, Line, Record, Span, Table, titled
from mspd.analyses.common.text import TIES_NOTE, answer, cells_of_test
from mspd.errors import MspdError
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store

NOT_IN_PAPER = Span(3, "not in the paper: our extension")
FUTURES_KEY = (
    "Estimates are median contrasts, and tests are exact sign tests, unless named otherwise. "
    f"{TIES_NOTE} The three right columns are the paper's figures, not ours, at the paper's scale."
)


class Entry(NamedTuple):
    """One substrate's part of a claim's table."""

    subject: Subject
    verdict: str
    records: list[Record]
    lines: Iterable[Line]
    """The cells after the substrate's name."""
    notes: Iterable[str]
    """Sentences for the caption."""


def paper_columns(result: Record | None) -> Record:
    """Return the CSV's columns `paper_*`. A `result` of None marks the row as our extension."""
    return {"extension": result is None} | prefixed("paper", result or {})


def paper_cells(record: Record) -> Line:
    """The three cells that say what the paper found."""
    if record["extension"]:
        return [NOT_IN_PAPER]
    if "paper_note" in record:
        return [Span(3, record["paper_note"])]
    cells = cells_of_test(record, "paper_")
    if "paper_horizon" in record:
        cells[0] += f" at {record['paper_horizon']}"
    return cells


def claim_table(
    claim: str, question: str, test: str, key: str, column: str, entries: Sequence[Entry]
) -> Table:
    """Join the substrates' entries into one table, whose `question` the `test` decides.

    `key` opens the caption. `column` is the heading over the first cell of each entry's lines.
    """
    tests = ["Positive", "Estimate", "p"]
    head: list[Line] = [
        ["", "", Span(3, "This run"), Span(3, "Paper")],
        ["Substrate", column, *tests, *tests],
    ]
    body, records, notes = [], [], [key]
    for subject, _, rows, lines, sentences in entries:
        names = {"substrate": subject.name, "unit": subject.unit, "held_out": subject.held_out}
        records += [names | subject.columns | row for row in rows]
        body += titled(subject.title, lines)
        notes += sentences
    caption = caption_of([each.subject for each in entries], *notes)
    found = answer(question, [(each.subject.title, each.verdict) for each in entries], test)
    return Table(claim, caption, "llrrrrrr", head, body, records, FIRST_COLUMNS, found)


def claim_substrates(study: Study[Any], claim: str) -> list[str]:
    """Return the names of the experiments that test a claim. Raises an error if none does."""
    if not (names := study.tested(claim)):
        raise MspdError(f"no substrate in the config has a {claim} section")
    return names


def futures_results(study: Study[Any], claim: str) -> Arguments:
    """The arguments of the table of C2 or C5: each substrate's store, and its subject."""
    names = claim_substrates(study, claim)
    subjects = [futures_subject(study, name, claim) for name in names]
    return {"results": [store(f"{name}/{claim}") for name in names], "subjects": subjects}
