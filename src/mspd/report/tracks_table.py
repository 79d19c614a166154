"""The LaTeX of the table over users' trajectory files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mspd.report.subject import Origin
from mspd.report.text import escape, line, number, write_tex


def write(path: Path, rows: Sequence[dict[str, Any]], origin: Origin) -> None:
    body = [
        line(
            escape(row["name"]) + (r"$^\dagger$" if row["warnings"] else ""),
            *(number(row[key]) for key in ("mspd", "mspd_sd", "amplitude", "eta")),
            *(str(row[key]) for key in ("lag", "window", "stride")),
            f"{row['carriers_used']}/{row['carriers']}",
            f"{row['windows_used']}/{row['windows']}",
        )
        for row in rows
    ]
    head = line(
        *("Data", "MSPD", "s.d.", "Amplitude", r"$\eta$", "Lag", "Window", "Stride"),
        *("Carriers used", "Windows used"),
    )
    caption = (
        "MSPD of trajectory files at each one's best lag, with its standard deviation over "
        r"estimator seeds. Times are in frames; the amplitude and $\eta$ are in each file's length "
        r"per frame. Scores compare only under the same units and settings. $\dagger$: the CSV "
        f"has a warning. {escape(origin.note)}"
    )
    write_tex(path, label="tracks", caption=caption, columns="l" + "r" * 9, head=[head], body=body)
