"""C2's table."""

import xarray as xr

from mspd.analyses.c2.statistics import record
from mspd.analyses.common.answers import answer, verdict
from mspd.analyses.common.claim_table import (
    Entry,
    cells_of_test,
    claim_table,
    failure_note,
    paper_cells,
    paper_columns,
)
from mspd.analyses.common.subject import Subject
from mspd.analyses.common.table import Line, Record, Table
from mspd.analyses.common.text import number, with_interval

_QUESTION = "C2: do futures part more from states of high ΔH?"
_CLAIM = (
    "The contrast is future divergence from states of high ΔH minus that from states of low ΔH, "
    "averaged over ranks and horizons."
)
_PAPER: dict[str, Record] = {
    "life": {"note": "positive trend; no test"},
    "flow_lenia": {"groups": 10, "positive": 10, "p_value": 0.0009766},
}


def table(stores: dict[str, xr.Dataset], subjects: list[Subject]) -> Table:
    """Make C2's table from the store `NAME/c2` of each subject."""
    entries = [_entry(stores[f"{subject.name}/c2"], subject) for subject in subjects]
    verdicts = [(each.subject.title, verdict(each.records[0])) for each in entries]
    test = "The sign test of high − low, or Pearson's r where there is a single run,"
    return claim_table("c2", answer(_QUESTION, verdicts, test), _CLAIM, "Statistic", entries)


def _entry(result: xr.Dataset, subject: Subject) -> Entry:
    row = record(result) | paper_columns(_PAPER.get(subject.kind))
    notes = failure_note(subject, row["failed_rollouts"], "were branched all the same")
    lines: list[Line]
    if row["statistic"] == "correlation":
        pearson = with_interval(row["pearson"], row["pearson_low"], row["pearson_high"])
        spearman = number(row["spearman"])
        lines = [
            ["Pearson r", "", pearson, number(row["p_value"]), *paper_cells(row)],
            ["Spearman ρ", "", spearman, number(row["spearman_p_value"]), "", "", ""],
        ]
        notes.append(
            f"For {subject.title} the statistic is the correlation of ΔH with divergence over "
            f"{row['groups']} states, with its 95% interval; they share one trajectory, so the "
            "interval and p assume more independence than they have."
        )
    else:
        lines = [
            ["high − low", *cells_of_test(row), *paper_cells(row)],
            ["signed rank", "", "", number(row["signed_rank_p_value"]), "", "", ""],
        ]
    if "speed_ratio" in row:
        notes.append(
            f"For {subject.title} the states are paired by speed: in the median group, the high "
            f"ones have {number(row['energy_ratio'])} times the ΔH of the low ones, and "
            f"{number(row['speed_ratio'])} times their speed."
        )
    return Entry(subject, [row], lines, notes)
