"""How often `mspd score` gives each verdict, for scoring.md."""

import re

import pandas as pd

from tables.cells import Lines, rows, span, table

CALIBRATION_ROWS = {
    "identical, drifting or heavy-tailed; also ragged, gapped or short": (
        "identical(?!, on a torus)|drifting|heavy"
    ),
    "identical, on a torus": "identical, on a torus",
    "slowing together": "slowing",
    "persistent, unequal or pausing; also ragged, gapped or short": "persistent|unequal|pausing",
    "S0, S1, S3, S5": "S[0135]",
    "S4, S7": "S[47]",
    "burst, split, S6, S8": "burst$|split|S[68]",
    "burst, ragged and gapped": "burst,",
}
"""A line's title, and a pattern for the start of its kinds' names. Others stand alone."""


@table
def calibration() -> Lines:
    yield "Recording", "`p_heterogeneous`", "`p_organised`", 'Both: "organised"'
    found = pd.DataFrame(rows("calibration"))
    titles = [
        next((title for title, start in CALIBRATION_ROWS.items() if re.match(start, kind)), kind)
        for kind in found["kind"]
    ]
    for title, part in found.groupby(titles, sort=False):
        differ, organised = part["is_heterogeneous"].all(), part["is_organised"].all()
        cells = []
        for key, true in {
            "heterogeneous": differ,
            "organised": organised,
            "both": organised,
        }.items():
            percent = span(100 * part[key]) + "%"
            cells.append(f"**{percent}**" if true else percent)
        yield title, *cells
