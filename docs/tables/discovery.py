"""The tables of discover.md."""

from mspd.analyses.common.repeatability_text import repeatability_of
from mspd.analyses.common.text import number
from tables.cells import TITLES, Lines, rows, table, wins_of


@table
def discover() -> Lines:
    scores = ("Found", "Random", "Ratio", "Late")
    yield "Substrate", "Rollouts", "Repeatability", *scores, "Wins", "Speed"
    for row in rows("discover_table"):
        yield (
            TITLES[row["substrate"]],
            row["rollouts"],
            repeatability_of(row),
            *(
                number(row.get(key))
                for key in ("found_score", "random_score", "ratio", "late_score")
            ),
            f"{wins_of(row)}, p = {number(row['p_value'])}",
            f"{row['found_speed'] / row['random_speed']:.1f}×",
        )
