"""The LaTeX of N0's two tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mspd.claims.n0_settings import FAMILY_NAMES
from mspd.report.subject import Origin
from mspd.report.text import escape, line, number, write_tex


def write_table(path: Path, rows: Sequence[dict[str, Any]], origin: Origin) -> None:
    def cell(row: dict[str, Any], name: str, factor: float = 1) -> str:
        mean, low, high = (number(row[name + end] * factor) for end in ("", "_low", "_high"))
        return mean if low == high == mean else f"{mean} [{low}, {high}]"

    body = [
        line(
            f"{row['family']} {FAMILY_NAMES[row['family']]}",
            cell(row, "mspd", 1e5),
            cell(row, "amplitude", 1e3),
            str(row["lag"]),
            cell(row, "event_error"),
            cell(row, "role_recovery"),
            number(None if row["paper_mspd"] is None else row["paper_mspd"] * 1e5),
        )
        for row in rows
    ]
    head = [
        line("Family", "MSPD", "Amplitude", "Lag", "Event error", "Role recovery", "Paper's MSPD"),
        line(
            "", r"$\times10^{-5}$", r"$\times10^{-3}$", "", "(steps)", "(ARI)", r"$\times10^{-5}$"
        ),
    ]
    caption = (
        f"N0: synthetic calibration. {escape(origin.note)} Means over {rows[0]['seeds']} seeds, "
        r"with 95\% bootstrap intervals. Each seed is read at the lag of its largest MSPD, and the "
        r"commonest such lag is shown. The amplitude is the mean of clipped $\Delta H$, in torus "
        "widths per step. The last column is the paper's, not ours."
    )
    write_tex(path, label="n0", caption=caption, columns="lrrrrrr", head=head, body=body)


def write_findings(path: Path, rows: Sequence[dict[str, Any]], origin: Origin) -> None:
    body = [
        line(
            escape(row["finding"]),
            "yes" if row["holds"] else r"\textbf{no}",
            f"{row['seeds_holding']}/{row['seeds']}",
        )
        for row in rows
    ]
    write_tex(
        path,
        label="n0-findings",
        caption=f"N0: the paper's findings, checked on our runs. {escape(origin.note)}",
        columns=r"p{0.65\linewidth}rr",
        head=[line("Finding", "Holds on the means", "Seeds")],
        body=body,
    )
