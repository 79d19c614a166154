"""The table of the runs at the paper's own settings, in results.md."""

from tables.cells import TITLES, Lines, outcome_of, rows, table

REPRODUCTIONS = [
    # The claim, the substrate, and the run's overlay in config/reproduction.
    ("c1", "life", "life_from_atlas"),
    ("c2", "life", "life_from_atlas"),
    ("c1", "particle_life", "particle_life"),
    ("c5", "particle_life", "particle_life"),
    ("c2", "flow_lenia", "flow_lenia_c2"),
]


@table
def reproduction() -> Lines:
    yield "Claim", "Substrate", "Ours", "The paper's"
    for claim, name, run in REPRODUCTIONS:
        (ours,) = rows(f"reproduction/{run}/{claim}_table")
        yield claim.upper(), TITLES[name], outcome_of(ours), outcome_of(ours, "paper_")
