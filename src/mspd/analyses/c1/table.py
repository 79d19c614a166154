"""C1's table."""

from dataclasses import replace

import xarray as xr

from mspd.analyses.c1.caption import caption, result
from mspd.analyses.c1.statistics import (
    fresh_columns,
    record,
    repeatability_of,
    speed_and_organisation,
)
from mspd.analyses.common.claim_table import (
    NOT_IN_PAPER,
    Entry,
    cells_of_test,
    claim_table,
    paper_cells,
    paper_columns,
)
from mspd.analyses.common.repeatability_text import repeatability_cell
from mspd.analyses.common.subject import Subject
from mspd.analyses.common.table import Line, Record, Table
from mspd.analyses.common.text import MISSING, number

_PAPER: dict[str, Record] = {
    "life": {"note": "separated; no test"},
    "flow_lenia": {"groups": 10, "positive": 9, "median_contrast": 4.69e-4, "p_value": 0.0107},
    "particle_life": {"groups": 7, "positive": 7, "median_contrast": 0.00267, "p_value": 0.0078},
}


def table(stores: dict[str, xr.Dataset], subjects: list[Subject]) -> Table:
    """Return the table, given each subject's store `NAME/c1` and any `NAME.fresh/c1`."""
    rows = [_row(stores, subject) for subject in subjects]
    entries = [
        Entry(subject, [row], _lines(row, subject), [])
        for subject, row in zip(subjects, rows, strict=True)
    ]
    joined = claim_table("c1", result(subjects, rows), "", "Statistic", entries)
    return replace(joined, caption=caption(subjects, rows))


def _row(stores: dict[str, xr.Dataset], subject: Subject) -> Record:
    """Return one substrate's row of the CSV. It has `fresh_*` if any contexts were unseen."""
    own, fresh = stores[f"{subject.name}/c1"], stores.get(f"{subject.name}.fresh/c1")
    unseen = own if subject.held_out else fresh
    row = record(own)
    if unseen is not None:
        row |= fresh_columns(unseen)
    if subject.held_out:
        row["fresh_failed_rollouts"] = None  # `failed_rollouts` has counted them
    row |= paper_columns(_PAPER.get(subject.kind))
    row |= repeatability_of(own if fresh is None else fresh, held_out=unseen is not None)
    row |= speed_and_organisation(own)
    if unseen is not None:
        row |= {f"fresh_{key}": value for key, value in speed_and_organisation(unseen).items()}
    return row


def _lines(row: Record, subject: Subject) -> list[Line]:
    """Return one substrate's lines. Organisation and speed are from unseen contexts if possible."""
    first = "MSPD, fresh seeds" if subject.held_out else "MSPD"
    lines: list[Line] = [[first, *cells_of_test(row), *paper_cells(row)]]
    if subject.amplitude_in_objective:
        lines.append(["amplitude", *cells_of_test(row, "amplitude_"), *[MISSING] * 3])
    prefix = "fresh_" if "fresh_groups" in row else ""
    if prefix and not subject.held_out:
        lines.append(["MSPD, fresh seeds", *cells_of_test(row, prefix), NOT_IN_PAPER])
    if row[f"{prefix}random_speed"] > 0:
        speed = f"{number(row[f'{prefix}speed_ratio'])} × the controls'"
    else:
        speed = "the median control is still"
    return [
        *lines,
        ["organisation", *cells_of_test(row, f"{prefix}organisation_"), "", "", ""],
        ["speed", "", speed, "", "", "", ""],
        ["repeatability", "", repeatability_cell(row), "", "", "", ""],
    ]
