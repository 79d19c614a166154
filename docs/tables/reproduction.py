"""The tables of reproduction.md."""

from collections.abc import Iterable

from mspd.analyses.c1 import luck
from mspd.analyses.common.text import MISSING, number
from tables.cells import TITLES, Lines, Row, contrast_cells, outcome_of, rows, table

LUCK = "reproduction/flow_lenia_c2/luck/unsearched_table"
REPRODUCTIONS = [
    # The claim, the substrate, the number of the command, the run, and how its protocol differs.
    ("c1", "life", "2", "life_from_atlas", "the best rules are taken from the atlas"),
    ("c2", "life", "2", "life_from_atlas", "the same"),
    ("c1", "particle_life", "3", "particle_life", "100 of 500 iterations"),
    ("c5", "particle_life", "3", "particle_life", "that, and DINOv2 for CLIP"),
    ("c1", "flow_lenia", "5", None, MISSING),
    (
        "c2",
        "flow_lenia",
        "4",
        "flow_lenia_c2",
        "unsearched rules; DINOv2 for CLIP; no middle stratum",
    ),
    ("c5", "flow_lenia", "5", None, MISSING),
]


@table
def reproduction() -> Lines:
    yield "Claim", "Substrate", "The paper's", "Ours", "How ours differs", "Command", "Verdict"
    found = rows("n0_findings")
    held = sum(row["holds"] for row in found)
    ours = f"{held} of {len(found)} hold ([results](results.md#n0))"
    lags = "wider lags for S7's test"
    yield "N0", "synthetic", "its findings", ours, lags, "1", verdict(held == len(found))
    for claim, name, command, run, difference in REPRODUCTIONS:
        paper = confirmatory(rows(f"{claim}_table"), name)
        (row,) = rows(f"reproduction/{run}/{claim}_table") if run else [{}]
        level = max(0.05, paper.get("paper_p_value", 0))
        outcome = verdict(row["p_value"] <= level) if row else "not run"
        ours = outcome_of(row)
        if (name, claim) == ("particle_life", "c1"):
            ours += f"; in mean ΔH, {outcome_of(row, 'amplitude_')}"
        theirs = outcome_of(paper, "paper_")
        yield claim.upper(), TITLES[name], theirs, ours, difference, command, outcome
    (row,) = rows(LUCK)
    size = row["median_mspd"]
    ours, close = f"median {number(size)}", verdict(1e-4 <= size <= 1e-2)
    yield "size of MSPD", "Flow-Lenia", "of order 10⁻³", ours, "unsearched rules", "4", close


@table
def flow_lenia_speed() -> Lines:
    yield "Spearman's ρ of", "Positive", "Median", "p"
    for row in rows("reproduction/flow_lenia_c2/speed/unsearched_table"):
        yield row["contrast"], *contrast_cells(row)


@table
def flow_lenia_luck() -> Lines:
    (row,) = rows(LUCK)
    yield "Quantity", "Value"
    yield from luck.lines(row)


@table
def atlas() -> Lines:
    yield "Rank", "Rule", "Name", "MSPD"
    for row in rows("reproduction/life/atlas/life_table"):
        yield f"{row['rank']:,}", row["rule"], row.get("name", ""), number(row["mspd"])


def confirmatory(found: Iterable[Row], name: str) -> Row:
    return next((r for r in found if r["substrate"] == name and r.get("confirmatory", True)), {})


def verdict(holds: bool) -> str:
    return "reproduced" if holds else "not reproduced"
