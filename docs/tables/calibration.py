"""How often `mspd score` gives each verdict, for scoring.md."""

import re

import pandas as pd

from tables.cells import Lines, rows, span, table

CALIBRATION_ROWS = {
    "no artefact": "no artefact",
    "a stage jump or a swap": "stage jump|swap",
    "noise rises": "noise rises",
    "all slow or turn (S5), or the frame rate halves": "all slow|frame rate|slowing|S5",
    "200 walkers: noise, frame rate": "200 walkers",
    "other stationary walkers, also ragged": (
        "identical|drifting|heavy|persistent|unequal|pausing|wandering"
    ),
    "S0, S1, S3, S4, S7": "S[01347]",
    "burst, split, parting, stop": "burst$|split|parting|stop|blurred",
    "S6, S8": "S[68]",
    "burst, ragged and gapped": "burst,",
    "lattices, steady or thickening": "lattice: (noise|thick|steady|noisy)",
    "lattices with an episode": "lattice: a ",
    "fields: noise, steady halves, waves": "field: (white|smooth|slow|steady|travelling)",
    "fields with an episode": "field: a ",
}
"""A line's title, and a pattern for the start of its kinds' names."""


@table
def calibration() -> Lines:
    yield "Recording", "Called organised", "Shared change named"
    found = pd.DataFrame(rows("calibration"))
    titles = [
        next(title for title, start in CALIBRATION_ROWS.items() if re.match(start, kind))
        for kind in found["kind"]
    ]
    parts = dict(iter(found.groupby(titles)))
    for title in CALIBRATION_ROWS:
        percent = span((100 * parts[title]["both"]).round(1)) + "%"
        if parts[title]["is_organised"].all():
            percent = f"**{percent}**"
        yield title, percent, span((100 * parts[title]["shared"]).round(1)) + "%"
