"""The table and the figure that show each objective's winners, scored under every objective."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import SubFigure

from mspd.analyses.common.contrast_report import FOREST_KEY, forest, intervals_note
from mspd.analyses.common.figure_style import figure
from mspd.analyses.common.subject import Subject
from mspd.analyses.common.table import Line, Span, Table
from mspd.analyses.common.text import number, wins, with_interval
from mspd.analyses.objectives import statistics


def _gallery(canvas: SubFigure, groups: list[xr.Dataset], names: list[str]) -> None:
    """Draw a row for each rule: group 0 at several times, and then other groups at their end."""
    steps = groups[0].sizes["step"]
    shown = [(0, i) for i in np.unique(np.linspace(0, steps - 1, 4).round().astype(int))]
    shown += [(g, steps - 1) for g in range(1, min(len(groups), 6))]
    grid = canvas.subplots(len(names), len(shown), squeeze=False)
    for member, (row, name) in enumerate(zip(grid, names, strict=True)):
        for axes, (group, step) in zip(row, shown, strict=True):
            axes.imshow(groups[group]["images"][member, step], interpolation="nearest")
            axes.set(xticks=[], yticks=[])
            if member == 0:
                axes.set_title(f"group {group}\nstep {groups[0]['step'][step].item()}", size=8)
        row[0].set_ylabel(name, rotation=0, ha="right", va="center")


def draw(stores: dict[str, xr.Dataset], subjects: list[Subject], paths: list[Path]) -> None:
    """Draw the winners' leads over the controls under each objective, above their pictures."""
    (subject,), groups = subjects, list(stores.values())
    rows, names = statistics.median_scores(groups), groups[0]["objective"].to_numpy().tolist()
    with figure(paths, (12, 3.4 + 1.15 * len(rows)), f"{FOREST_KEY} {subject.note}") as canvas:
        canvas.suptitle(f"Our extension: {subject.title}, searched for each objective (rows)")
        grid = canvas.add_gridspec(2, height_ratios=(2.2, 0.5 + 1.15 * len(rows)))
        top, bottom = (canvas.add_subfigure(grid[i]) for i in range(2))
        panels = top.subplots(1, len(names), sharey=True, squeeze=False)[0]
        for axes, judge in zip(panels, names, strict=True):
            found = [statistics.lead(rows, subject, name, judge) for name in names]
            forest(axes, found, "winner − random controls")
            axes.set_title(f"scored by {judge}")
        _gallery(bottom, groups, list(rows))


def table(stores: dict[str, xr.Dataset], subjects: list[Subject]) -> Table:
    """Make the table, with a line for each objective searched for and a column for each score."""
    (subject,), groups = subjects, list(stores.values())
    records, names = statistics.records(groups, subject), groups[0]["objective"].to_numpy().tolist()
    body: list[Line] = []
    for name in (*names, statistics.RANDOM):
        own = [row for row in records if row["searched_for"] == name]
        body.append([name, *(with_interval(r["median"], r["low"], r["high"]) for r in own)])
        if name != statistics.RANDOM:
            tests = [
                f"{wins(r['positive'], r['groups'], r['ties'])}, p = {number(r['p_value'])}"
                for r in own
            ]
            body.append(["above random", *tests])
    body.append(["seconds per evaluation", *(number(row["seconds"]) for row in own)])
    settings, failed = groups[0].attrs["settings"], sum(int(g["failed"].sum()) for g in groups)
    sums = [
        f"{name} is {' + '.join(f'{weight:g} × {term}' for term, weight in weights.items())}."
        for name, weights in settings["objectives"]
        if weights != {name: 1}
    ]
    failures = [f"{failed} rollouts blew up or died out, and score 0."] if failed else []
    caption = [
        f"Our extension, not in the paper. {subject.title}, searched at equal budget for each "
        f"objective. Each winner is scored under all of them on {settings['contexts']} fresh "
        f"contexts; higher is better, and cells are medians over {len(groups)} groups.",
        *sums,
        f"An evaluation is {settings['search_contexts']} rollouts and that objective's terms, "
        f"timed on {groups[0].attrs['processor']}.",
        *failures,
        intervals_note(records),
        subject.note,
    ]
    head: list[Line] = [["", Span(len(names), "Scored by")], ["Searched for", *names]]
    return Table("objectives", " ".join(caption), "l" + "r" * len(names), head, body, records)
