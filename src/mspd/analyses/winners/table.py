"""Which candidate each search selected, like the table of the paper's appendix C."""

import xarray as xr

from mspd.analyses.common.subject import Subject, common_origin
from mspd.analyses.common.table import Table
from mspd.analyses.common.text import number


def table(stores: dict[str, xr.Dataset], subjects: list[Subject]) -> Table:
    """Make the table, with a line for each group's winner."""
    named, records, body = {subject.name: subject for subject in subjects}, [], []
    for key, store in stores.items():
        subject, found = named[key.partition("/")[0]], store.attrs
        population = found["search"]["strategy"].get("population", 0)
        row = {
            "group": found["settings"]["group"],
            "iteration": found["iteration"],
            "index": found["evaluation"] - population * found["iteration"],
            "lag": found["lag"],
        }
        title, notation = "" if row["group"] else subject.title, store["notation"].to_numpy()[0]
        body.append([title, *map(str, row.values()), number(found["objective"]), notation])
        row |= {"objective": found["objective"], "notation": notation}
        records.append({"substrate": subject.name} | row | subject.columns)
    caption = (
        "A winner is a search's best evaluation, with its place in its generation (or in the "
        f"sweep) and the lag that it selected, in steps. {common_origin(subjects).note}"
    )
    head = [["Substrate", "Group", "Generation", "Index", "Lag", "Objective", "Rule"]]
    answer = "Which rule did each search select? This is a list, with no test."
    return Table("winners", caption, "lrrrrrl", head, body, records, answer=answer)
