"""The tables of results.md that compare searches and objectives."""

import pandas as pd

from mspd.analyses.common.text import number
from mspd.analyses.objectives import RANDOM
from tables.cells import TITLES, Lines, rows, table, wins_of


@table
def discover() -> Lines:
    yield "Substrate", "Found", "÷ random search", "Wins", "Kept late"
    for row in [*rows("confirmation/discover_table"), *rows("confirmation/again/discover_table")]:
        found, kept = row["found_score"], f"{row['late_score'] / row['found_score']:.0%}"
        title = TITLES[row["substrate"]]
        yield title, number(found), number(row.get("ratio")), wins_of(row), kept


@table
def objectives() -> Lines:
    found = pd.DataFrame(rows("extensions/objectives_table"))
    judges = ["mspd", "lasting_organisation", "open_endedness"]
    yield "Substrate", "Searched for", *(f"`{judge}`" for judge in judges), "Seconds"
    for name, own in found.groupby("substrate", sort=False):
        cells = own.set_index(["searched_for", "scored_by"])
        for searched in [*judges, "mix"]:
            scores = (cells.loc[searched, judge] for judge in judges)
            texts = (f"{number(each['median'])} ({each['positive']:.0f})" for each in scores)
            yield (
                TITLES[name],
                f"`{searched}`",
                *texts,
                number(cells["seconds"][searched, searched]),
            )
        yield (
            TITLES[name],
            RANDOM,
            *(number(cells["median"][RANDOM, judge]) for judge in judges),
            "",
        )


@table
def prompts() -> Lines:
    found = pd.DataFrame(rows("prompts"))
    yield "Searched for", *(f"“{text}”" for text in found["scored_by"].unique())
    for text, own in found.groupby("searched_for", sort=False):
        leads = own["cosine"] - own["random_cosine"]
        yield f"“{text}”", *(f"{lead:.3f}".replace("-", "−") for lead in leads)
