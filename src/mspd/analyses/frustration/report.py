"""The table and the figure that relate the rules' frustration to their scores."""

from pathlib import Path

import numpy as np
import xarray as xr

from mspd.analyses.common.answers import answer, verdict
from mspd.analyses.common.correlations import CLUSTERED_NOTE, clustered_correlation
from mspd.analyses.common.figure_style import BLACK, figure
from mspd.analyses.common.plots import fit_scale
from mspd.analyses.common.subject import Subject, common_origin
from mspd.analyses.common.table import Line, Record, Table
from mspd.analyses.common.text import number, with_interval

_RELATIONS = (
    ("mspd", "speed"),
    ("organisation", "speed"),
    ("mspd", None),
    ("organisation", None),
    ("speed", None),
)
"""What frustration is related to, and what is held fixed. The first is the confirmatory test."""
_CAPTION = (
    "Our extension, not in the paper. Rank correlations of frustration with each quantity, over "
    "the living rules on discovery's maps. Frustration is C5's excess divergence after a "
    "constraint. Each value is a rule's mean over fresh contexts. All tests are one-sided."
)


def _rules(stores: dict[str, xr.Dataset], subject: Subject) -> xr.Dataset:
    """Each rule's means over its contexts, with its `frustration`."""
    found = stores[f"{subject.name}/frustration"].drop_vars("context_seed")
    means = found.mean("context", keep_attrs=True)
    return means.assign(frustration=means["intervention"] - means["variability"])


def table(stores: dict[str, xr.Dataset], subjects: list[Subject]) -> Table:
    """Make the table, with a line for each substrate and relation."""
    records: list[Record] = []
    body: list[Line] = []
    for subject in subjects:
        rules = _rules(stores, subject)
        searches = rules["search"].to_numpy()
        counts = {"rules": len(searches), "searches": len(np.unique(searches))}
        for quantity, fixed in _RELATIONS:
            values = [rules[name].to_numpy() for name in ("frustration", quantity, fixed) if name]
            row = clustered_correlation(searches, *values)
            names = {"substrate": subject.name, "quantity": quantity, "held_fixed": fixed}
            notes = {"left_out": rules.attrs["left_out"], "extension": True}
            records.append(names | counts | row | notes | subject.columns)
            first = [subject.title, f"{counts['rules']} of {counts['searches']} searches"]
            body.append(
                [
                    *(first if (quantity, fixed) == _RELATIONS[0] else ["", ""]),
                    f"{quantity}, at equal {fixed}" if fixed else quantity,
                    with_interval(row["rho"], row["low"], row["high"]),
                    number(row["p_value"]),
                ]
            )
    caption = f"{_CAPTION} {CLUSTERED_NOTE} {common_origin(subjects).note}"
    head = [["Substrate", "Rules", "Frustration against", "ρ", "p"]]
    confirmatory = zip(subjects, records[:: len(_RELATIONS)], strict=True)
    found = answer(
        "Are rules of higher MSPD more frustrated?",
        [(subject.title, verdict(row)) for subject, row in confirmatory],
        "The correlation with MSPD at equal speed",
    )
    return Table("frustration", caption, "lllrr", head, body, records, answer=found)


def draw(stores: dict[str, xr.Dataset], subjects: list[Subject], paths: list[Path]) -> None:
    """Draw each rule's frustration against its speed and its two scores."""
    note = f"A dot is a rule, and its colour is its search. {common_origin(subjects).note}"
    with figure(paths, (10, 0.8 + 2.6 * len(subjects)), note) as canvas:
        canvas.suptitle("Our extension: frustration among the living rules of discovery's maps")
        grid = canvas.subplots(len(subjects), 3, sharey="row", squeeze=False)
        for row, subject in zip(grid, subjects, strict=True):
            rules = _rules(stores, subject)
            for axes, name in zip(row, ("speed", "mspd", "organisation"), strict=True):
                for _, own in rules.groupby("search"):
                    axes.plot(own[name], own["frustration"], "o", ms=3.5)
                axes.axhline(0, c=BLACK, lw=0.8)
                axes.set_xlabel(name)
                axes.locator_params("x", nbins=4)
                fit_scale(axes, rules[name], "x")
            row[0].set_ylabel(f"{subject.title}\nfrustration")
