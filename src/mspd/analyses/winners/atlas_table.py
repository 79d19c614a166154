"""The best rules of a sweep, and where well-known ones rank."""

from collections.abc import Sequence

from mspd.analyses.common.subject import Subject
from mspd.analyses.common.table import Record, Table
from mspd.analyses.common.text import number


def table(rows: Sequence[Record], possible: int, subject: Subject) -> Table:
    """Make the table, with a line for each ranked rule. `possible` counts all rules that exist."""
    scored = rows[0]["rules"]
    body = [
        [
            f"{row['rank']:,}",
            row["rule"],
            row["name"],
            number(row["mspd"]),
            f"{(row['rank'] - 1) / scored:.2%}",
        ]
        for row in rows
    ]
    among = "all" if scored == possible else f"a uniform sample of {scored:,} of the"
    caption = (
        f"{subject.title}: the best of {among} {possible:,} rules, by mean MSPD over the sweep's "
        "boards. Named rules are scored on the same boards and ranked against those. "
        f"{subject.note}"
    )
    head = [["Rank", "Rule", "Name", "MSPD", "Rules above it"]]
    records = [row | subject.columns for row in rows]
    answer = f"The best rule is {rows[0]['rule']}. This is a ranking, with no test."
    first = ("rank", "rule", "name", "mspd")
    return Table("atlas", caption, "rllrr", head, body, records, first, answer)
