"""The tables of extensions.md."""

import pandas as pd

from mspd.analyses.common.text import number, with_interval
from tables.cells import TITLES, Lines, contrast_cells, median_of, rows, span, table, wins_of


def contrast_lines(name: str, claim: str | None = None) -> Lines:
    """Yield the head and the lines of an extension's table, for one claim or for all."""
    yield "Substrate", "Contrast", "Positive", "Median", "p"
    for row in rows(f"extensions/{name}_table"):
        if claim in (None, row["claim"]):
            yield (
                TITLES[row["substrate"]],
                row["contrast"] if claim else f"{row['claim']}: {row['contrast']}",
                *contrast_cells(row),
            )


@table
def generalisation() -> Lines:
    return contrast_lines("generalisation", "C1")


@table
def substrates() -> Lines:
    return contrast_lines("substrates")


@table
def speed() -> Lines:
    return contrast_lines("sensitivity", "C2")


@table
def sensitivity() -> Lines:
    yield (
        "Claim",
        "Substrate",
        "Settings",
        "Positive",
        "Lowest median",
        "Highest median",
        "Settings with p < 0.05",
    )
    found = pd.DataFrame(rows("extensions/sensitivity_table")).query("claim != 'C2'")
    for (claim, name), part in sorted(
        found.groupby(["claim", "substrate"], sort=False), key=lambda g: g[0][0]
    ):
        ends = part.sort_values("median_contrast").iloc[[0, -1]].to_dict("records")
        yield (
            claim,
            TITLES[name],
            len(part),
            f"{span(part['positive'])} of {ends[0]['groups']}",
            *(f"{median_of(row)} ({row['contrast']})" for row in ends),
            (part["p_value"] < 0.05).sum(),
        )


@table
def objectives() -> Lines:
    found = rows("extensions/objectives_table")
    judges = {row["scored_by"]: row["seconds"] for row in found}
    yield "Searched for", *(f"Scored by `{judge}`" for judge in judges)
    for name in dict.fromkeys(row["searched_for"] for row in found):
        yield (
            name,
            *(
                with_interval(row["median"], row["low"], row["high"])
                + (f"; {wins_of(row)}" if "positive" in row else "")
                for row in found
                if row["searched_for"] == name
            ),
        )
    yield "seconds per evaluation", *map(number, judges.values())


@table
def roles() -> Lines:
    yield "System", "ARI", "MSPD's lag", "Best lag", "Same lag", "Contrast", "p", "Specific"
    for row in rows("extensions/roles_table"):
        yield (
            TITLES.get(row["substrate"], row["substrate"]),
            with_interval(row.get("ari"), row.get("ari_low"), row.get("ari_high")),
            *(f"{row[key]:g}" for key in ("mspd_lag", "separating_lag")),
            f"{row['same_lag']}/{row['groups']}",
            median_of(row),
            number(row["p_value"]),
            f"{wins_of(row, 'specific_')}, p = {number(row['specific_p_value'])}",
        )
