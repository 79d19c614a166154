"""C5's table."""

import xarray as xr

from mspd.analyses.c5.statistics import records
from mspd.analyses.common.answers import answer, verdict
from mspd.analyses.common.claim_table import (
    Entry,
    cells_of_test,
    claim_table,
    context_note,
    failure_note,
    paper_cells,
    paper_columns,
)
from mspd.analyses.common.subject import Subject
from mspd.analyses.common.table import Line, Record, Table

_QUESTION = "C5: does a passing constraint mark searched rules more than random ones?"
_CLAIM = (
    "The contrast is the excess divergence after a temporary spatial constraint, optimised minus "
    "the median of matched random parameters. Horizons are in steps, and share their "
    "continuations; only the one marked ∗ is confirmatory."
)
_PAPER_PARTICLE_LIFE = {"groups": 7, "positive": 6, "median_contrast": 0.00477, "p_value": 0.0625}
_PAPER_FLOW_LENIA: dict[int, Record] = {
    5000: {"groups": 10, "positive": 8, "median_contrast": 5.83e-4, "p_value": 0.0547},
    20000: {"groups": 10, "positive": 7},
}
_PAPER_HORIZONS, _PAPER_CONFIRMATORY = (5000, 10000, 15000, 20000, 30000), 20000


def paper_results(kind: str, rows: list[Record]) -> list[Record | None]:
    """Return the paper's result for each of our rows, which have one horizon each.

    A result is None if the paper has no C5 for this substrate, and empty if it has none for that
    horizon. Flow-Lenia's horizons are matched by their length if all of ours are among the paper's,
    and by their order if we also have five. Otherwise only the confirmatory ones are matched.
    """
    if kind == "particle_life":
        return [_PAPER_PARTICLE_LIFE if row["confirmatory"] else {} for row in rows]
    if kind != "flow_lenia":
        return [None] * len(rows)
    if all(row["horizon"] in _PAPER_HORIZONS for row in rows):
        horizons = [row["horizon"] for row in rows]
    elif len(rows) == len(_PAPER_HORIZONS):
        horizons = list(_PAPER_HORIZONS)
    else:
        horizons = [_PAPER_CONFIRMATORY if row["confirmatory"] else 0 for row in rows]
    return [
        _PAPER_FLOW_LENIA[h] | {"horizon": h} if h in _PAPER_FLOW_LENIA else {} for h in horizons
    ]


def table(stores: dict[str, xr.Dataset], subjects: list[Subject]) -> Table:
    """Make C5's table from the store `NAME/c5` of each subject."""
    entries = [_entry(stores[f"{subject.name}/c5"], subject) for subject in subjects]
    verdicts = [
        (each.subject.title, verdict(row))
        for each in entries
        for row in each.records
        if row["confirmatory"]
    ]
    test = "The sign test at the horizon chosen beforehand (∗)"
    return claim_table("c5", answer(_QUESTION, verdicts, test), _CLAIM, "Horizon", entries)


def _entry(result: xr.Dataset, subject: Subject) -> Entry:
    rows = records(result)
    for row, theirs in zip(rows, paper_results(subject.kind, rows), strict=True):
        row |= paper_columns(theirs)
    lines: list[Line] = []
    for row in rows:
        mark = "∗" if row["confirmatory"] else ""
        lines.append([f"{row['horizon']}{mark}", *cells_of_test(row), *paper_cells(row)])
    failures = failure_note(subject, rows[0]["failed_rollouts"], "were branched all the same")
    return Entry(subject, rows, lines, context_note(subject) + failures)
