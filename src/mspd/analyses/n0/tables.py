"""The stage that makes N0's table, and the table of the paper's findings checked against it."""

from collections.abc import Sequence
from pathlib import Path

from mspd.analyses.common.subject import Origin
from mspd.analyses.common.table import Record, Table
from mspd.analyses.common.text import number, with_interval
from mspd.analyses.n0 import FAMILY_NAMES, statistics
from mspd.stages.job import BaseJob
from mspd.store import sealed


class Job(BaseJob):
    """What the tables say of their origin."""

    origin: Origin


def run(job: Job, *, families: list[Path], wide: Path, output: list[Path]) -> None:
    """Write the two tables.

    `wide` is the store of S7 on the wider grid of lags. The first half of `output` names the files
    of the calibration's table, and the second half those of the findings' table.
    """
    stores = [sealed.read(path, "n0_family") for path in families]
    named, half = {each.attrs["settings"]["family"]: each for each in stores}, len(output) // 2
    findings = statistics.findings(named, sealed.read(wide, "n0_family"))
    answer = (
        "N0: does MSPD pick out known kinds of organised motion? "
        f"{sum(row['holds'] for row in findings)} of the paper's {len(findings)} findings hold. "
        "The means over seeds decide, with no test."
    )
    _calibration(statistics.rows(named), answer, job.origin).save(output[:half])
    _findings(findings, answer, job.origin).save(output[half:])


def _calibration(rows: Sequence[Record], answer: str, origin: Origin) -> Table:
    def cell(row: Record, name: str, factor: float = 1) -> str:
        return with_interval(*(row[name + end] * factor for end in ("", "_low", "_high")))

    body = [
        [
            f"{row['family']} {FAMILY_NAMES[row['family']]}",
            cell(row, "mspd", 1e5),
            cell(row, "amplitude", 1e3),
            str(row["lag"]),
            cell(row, "event_error"),
            cell(row, "role_recovery"),
            number(None if row["paper_mspd"] is None else row["paper_mspd"] * 1e5),
        ]
        for row in rows
    ]
    head = [
        ["Family", "MSPD", "Amplitude", "Lag", "Event error", "Role recovery", "Paper's MSPD"],
        ["", "×10⁻⁵", "×10⁻³", "", "(steps)", "(ARI)", "×10⁻⁵"],
    ]
    caption = (
        f"The synthetic families. {origin.note} Means over {rows[0]['seeds']} seeds, with 95% "
        "bootstrap intervals. Each seed is read at the lag of its largest MSPD, and the commonest "
        "such lag is shown. The amplitude is the mean of clipped ΔH, in torus widths per step. The "
        "last column is the paper's, not ours."
    )
    first = ("family", "mspd", "amplitude", "lag", "event_error", "role_recovery")
    records = [row | origin.columns for row in rows]
    return Table("n0", caption, "lrrrrrr", head, body, records, first, answer)


def _findings(rows: Sequence[Record], answer: str, origin: Origin) -> Table:
    body = [
        [row["finding"], "yes" if row["holds"] else "NO", f"{row['seeds_holding']}/{row['seeds']}"]
        for row in rows
    ]
    caption = f"The paper's findings, checked on our runs. {origin.note}"
    head = [["Finding", "Holds on the means", "Seeds"]]
    records = [row | origin.columns for row in rows]
    return Table("n0-findings", caption, "prr", head, body, records, answer=answer)
