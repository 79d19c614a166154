"""The default preset's claims, for the README and results.md."""

from mspd.analyses.common.repeatability_text import repeatability_cell
from mspd.analyses.common.text import number, with_interval
from tables.cells import TITLES, Lines, outcome_of, rows, table, wins_of


def claim_lines(claim: str) -> Lines:
    for row in rows(f"{claim}_table"):
        title = TITLES[row["substrate"]]
        if row.get("confirmatory", True):
            if claim == "c1" and not row["held_out"]:
                title += ", on the search's own seeds"
            yield (
                title,
                outcome_of(row),
                "our extension" if row["extension"] else outcome_of(row, "paper_"),
            )
        if claim == "c1" and not row["held_out"]:
            yield (
                f"{TITLES[row['substrate']]}, on fresh seeds",
                outcome_of(row, "fresh_"),
                "our extension",
            )


@table
def c1() -> Lines:
    yield "Kind of world", "Wins on unseen starts", "Median lead in MSPD", "p", "Repeatability"
    for row in rows("c1_table"):
        lead, p = (number(row[f"fresh_{key}"]) for key in ("median_contrast", "p_value"))
        yield TITLES[row["substrate"]], wins_of(row, "fresh_"), lead, p, repeatability_cell(row)


@table
def claims() -> Lines:
    yield "Claim", "Substrate", "Ours", "The paper's, at its scale"
    for claim in ("c1", "c2", "c5"):
        yield from ((claim.upper(), *line) for line in claim_lines(claim))


@table
def c1_speed() -> Lines:
    yield "Substrate", "Winners' speed ÷ controls'", "Contrast in `organisation`"
    for row in rows("c1_table"):
        speed, organisation = row.get("fresh_speed_ratio"), outcome_of(row, "fresh_organisation_")
        yield TITLES[row["substrate"]], number(speed), organisation


@table
def n0() -> Lines:
    yield "Family", "MSPD", "Amplitude", "The paper's MSPD"
    for row in rows("n0_table"):
        cells = [
            [row[name + end] for end in ("", "_low", "_high")] for name in ("mspd", "amplitude")
        ]
        yield row["family"], *(with_interval(*c) for c in cells), number(row.get("paper_mspd"))


@table
def n0_findings() -> Lines:
    yield "The paper's finding", "Holds on the means", "Seeds"
    for row in rows("n0_findings"):
        yield (
            row["finding"],
            "yes" if row["holds"] else "no",
            f"{row['seeds_holding']}/{row['seeds']}",
        )
