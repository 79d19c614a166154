"""The tables of reproduction.md."""

from collections.abc import Iterable

import pandas as pd

from mspd.analyses.c5.statistics import excess
from mspd.analyses.common.repeatability_text import repeatability_of
from mspd.analyses.common.text import MISSING, number
from tables.cells import TITLES, Lines, Row, contrast_cells, outcome_of, rows, table

REPRODUCTIONS = [
    # The claim, the substrate, the number of the command, the run, and how its protocol differs.
    ("c1", "life", "2", "life_from_atlas", "the best rules are taken from the atlas"),
    ("c2", "life", "2", "life_from_atlas", "the same"),
    ("c1", "particle_life", "3", "particle_life", "100 of 500 iterations"),
    ("c5", "particle_life", "3", "particle_life", "that, and DINOv2 for CLIP"),
    ("c1", "flow_lenia", "6", None, MISSING),
    (
        "c2",
        "flow_lenia",
        "4",
        "flow_lenia_c2",
        "unsearched rules; DINOv2 for CLIP; no middle stratum",
    ),
    ("c5", "flow_lenia", "6", None, MISSING),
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
    (row,) = rows("reproduction/flow_lenia_c2/repeatability")
    size = row["median_mspd"]
    ours, close = f"median {number(size)}", verdict(1e-4 <= size <= 1e-2)
    yield "size of MSPD", "Flow-Lenia", "of order 10⁻³", ours, "unsearched rules", "4", close


@table
def flow_lenia_speed() -> Lines:
    yield "Spearman's ρ of", "Positive", "Median", "p"
    for row in rows("reproduction/flow_lenia_c2/speed"):
        yield row["contrast"], *contrast_cells(row)


@table
def flow_lenia_luck() -> Lines:
    (row,) = rows("reproduction/flow_lenia_c2/repeatability")
    yield "Quantity", "Value"
    yield "Repeatability, with its 95% interval", repeatability_of(row)
    titles = {
        "spread_of_log_mspd": "Standard deviation of ln MSPD between one rule's contexts",
        "correlation_of_splits": "Correlation of the searched score and the reported one",
        "chance_of_a_win": "By luck: the chance that a group's winner beats its controls",
        "chance_of_nine_wins_in_ten": "By luck: the chance of 9/10 or more",
        "median_contrast_by_luck": "By luck: the median contrast",
    }
    yield from ((title, number(row[key])) for key, title in titles.items())


def frustration(run: str) -> pd.DataFrame:
    """Each rule's medians over its branch states, indexed by group and member."""
    found = pd.DataFrame(rows(f"reproduction/{run}/frustration"))
    found = found.set_index(["group", "member", "point"])
    distances = found[["intervention", "variability"]].to_xarray()
    return distances.median("point").assign(excess=excess(distances)).to_dataframe()


@table
def particle_life_frustration() -> Lines:
    yield "Rules", "Shuffled (I)", "Started afresh (V)", "I − V", "I − V above 0"
    found = frustration("particle_life")
    for title, query in {"winners": "member == 0", "controls": "member > 0"}.items():
        rules = found.query(query)
        yield title, *map(number, rules.median()), f"{sum(rules['excess'] > 0)}/{len(rules)}"


@table
def flow_lenia_frustration() -> Lines:
    yield "Group, member", "I", "V", "I − V"
    for (group, member), values in frustration("flow_lenia_c5").iterrows():
        yield f"{group}, {member}", *map(number, values)


@table
def flow_lenia_walls() -> Lines:
    yield (
        "`empty_cells`",
        "Future",
        "Mass moved",
        "Cells with P = 0",
        "Cells that hold 90% of the mass",
    )
    found = pd.DataFrame(rows("reproduction/flow_lenia_c5/wall_effects"))
    for (empty_cells, arm), futures in found.groupby(["empty_cells", "arm"], sort=False):
        shares = futures[["cells_without_growth", "spread_of_mass"]].mean()
        moved = number(futures["mass_moved"].max())
        yield f"`{empty_cells}`", arm, moved, *(f"{share:.1%}" for share in shares)


@table
def atlas() -> Lines:
    yield "Rank", "Rule", "Name", "MSPD"
    for row in rows("reproduction/life/atlas/life_table"):
        yield f"{row['rank']:,}", row["rule"], row.get("name", ""), number(row["mspd"])


def confirmatory(found: Iterable[Row], name: str) -> Row:
    return next((r for r in found if r["substrate"] == name and r.get("confirmatory", True)), {})


def verdict(holds: bool) -> str:
    return "reproduced" if holds else "not reproduced"
