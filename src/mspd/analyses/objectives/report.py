"""The table and the figure that show each objective's winners, scored under every objective."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import SubFigure

from mspd.analyses.common.answers import answer, counted, verdict
from mspd.analyses.common.contrast_report import FOREST_KEY, forest, intervals_note
from mspd.analyses.common.correlations import CLUSTERED_NOTE
from mspd.analyses.common.figure_style import figure
from mspd.analyses.common.subject import Subject, common_origin
from mspd.analyses.common.table import Line, Record, Span, Table
from mspd.analyses.common.text import number, wins, with_interval
from mspd.analyses.objectives import statistics
from mspd.search.search_settings import in_words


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


def _groups(stores: dict[str, xr.Dataset], subject: Subject) -> list[xr.Dataset]:
    return [store for name, store in stores.items() if name.startswith(f"{subject.name}/")]


def draw(stores: dict[str, xr.Dataset], subjects: list[Subject], paths: list[Path]) -> None:
    """For each substrate, draw the winners' leads over the controls, above their pictures."""
    names = next(iter(stores.values()))["objective"].to_numpy().tolist()
    heights = (2.2, 0.5 + 1.15 * (len(names) + 1)) * len(subjects)
    note = f"{FOREST_KEY} {common_origin(subjects).note}"
    with figure(paths, (12, 0.7 + sum(heights)), note) as canvas:
        grid = canvas.add_gridspec(len(heights), height_ratios=heights)
        for i, subject in enumerate(subjects):
            groups = _groups(stores, subject)
            rows = statistics.median_scores(groups)
            top, bottom = (canvas.add_subfigure(grid[2 * i + k]) for k in range(2))
            top.suptitle(f"Our extension: {subject.title}, searched for each objective (rows)")
            panels = top.subplots(1, len(names), sharey=True, squeeze=False)[0]
            for axes, judge in zip(panels, names, strict=True):
                found = [statistics.lead(rows, subject, name, judge) for name in names]
                forest(axes, found, "winner − random controls")
                axes.set_title(f"scored by {judge}")
            _gallery(bottom, groups, list(rows))


def _lines(records: list[Record], names: list[str]) -> Iterator[Line]:
    """One substrate's lines: each kind of rule, the costs, and the correlations."""
    for name in (*names, statistics.RANDOM):
        own = [row for row in records if row["searched_for"] == name]
        yield [name, *(with_interval(r["median"], r["low"], r["high"]) for r in own)]
        if name != statistics.RANDOM:
            counts = (wins(r["positive"], r["groups"], r["ties"]) for r in own)
            tests = (f"{c}, p = {number(r['p_value'])}" for c, r in zip(counts, own, strict=True))
            yield ["above random", *tests]
    yield ["seconds per evaluation", *(number(row["seconds"]) for row in own)]
    if "ensemble" in (row := records[0]):
        plain, fixed = (
            with_interval(*(row[f"{name}_{key}"] for key in ("rho", "low", "high")))
            for name in ("open_endedness", "equal_speed")
        )
        yield [f"ρ over {row['ensemble']} rules", Span(len(names), plain)]
        yield ["ρ at equal speed", Span(len(names), fixed)]


def table(stores: dict[str, xr.Dataset], subjects: list[Subject]) -> Table:
    """Make the table, with a line for each objective searched for and a column for each score."""
    first = next(iter(stores.values()))
    names, settings = first["objective"].to_numpy().tolist(), first.attrs["settings"]
    records: list[Record] = []
    body: list[Line] = []
    for subject in subjects:
        own = statistics.records(_groups(stores, subject), subject)
        records += own
        body += [["", Span(len(names), subject.title)], *_lines(own, names)]
    caption = [
        "Our extension, not in the paper. Each substrate is searched at equal budget for each "
        f"objective. Each winner is scored under all of them on {settings['contexts']} fresh "
        f"contexts; higher is better, and cells are medians over {records[0]['groups']} groups.",
        *(
            f"{name} is {in_words(weights)}."
            for name, weights in settings["objectives"]
            if weights != {name: 1}
        ),
        "An evaluation is one candidate's rollouts and that objective's terms, timed on "
        f"{first.attrs['processor']}.",
        intervals_note(records),
    ]
    if failed := sum(int(store["failed"].sum()) for store in stores.values()):
        caption.append(f"{failed} rollouts blew up or died out, and score 0.")
    if "ensemble" in records[0]:
        caption.append("ρ is the rank correlation of MSPD with open-endedness over all the rules.")
        caption.append(CLUSTERED_NOTE)
    caption.append(common_origin(subjects).note)
    head: list[Line] = [["", Span(len(names), "Scored by")], ["Searched for", *names]]
    crossed = [r for r in records if r["searched_for"] not in (r["scored_by"], statistics.RANDOM)]
    found = answer(
        "Do the winners of one objective beat random rules under another, pair by pair?",
        counted(map(verdict, crossed)),
        "The sign test against the random controls",
    )
    align = "l" + "r" * len(names)
    return Table("objectives", " ".join(caption), align, head, body, records, answer=found)
