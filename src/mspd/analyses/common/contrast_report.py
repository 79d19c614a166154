"""A list of contrasts with their intervals, as a table and as a forest plot."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from mspd.analyses.common.answers import answer, counted, verdict
from mspd.analyses.common.claim_table import FIRST_COLUMNS
from mspd.analyses.common.contrasts import Contrast
from mspd.analyses.common.figure_style import BLACK, BLUE, GREY
from mspd.analyses.common.plots import fit_scale
from mspd.analyses.common.repeatability_text import (
    REPEATABILITY_NOTE,
    repeatability_cell,
    repeatability_note,
)
from mspd.analyses.common.subject import common_origin
from mspd.analyses.common.table import Line, Record, Table
from mspd.analyses.common.text import MISSING, TIES_NOTE, number, wins, with_interval

FOREST_KEY = "Grey: one unit. Blue: the median and its interval."


def intervals_note(records: Sequence[Record]) -> str:
    """The caption's sentences on the intervals and tests of these records."""
    lowest = min(record["level"] for record in records)
    short = f", or {lowest:.0%} where there are too few units for that" if lowest < 0.95 else ""
    return (
        f"Brackets hold an exact interval for the median, of at least 95%{short}. Tests are "
        f"one-sided sign tests, not corrected for their number. {TIES_NOTE}"
    )


def contrast_table(label: str, caption: str, contrasts: Sequence[Contrast]) -> Table:
    """Make an extension's table, with a line for each contrast."""
    body: list[Line] = []
    notes = [caption]
    records, last = [each.record for each in contrasts], None
    for each, row in zip(contrasts, records, strict=True):
        body.append(
            [
                "" if each.subject is last else each.subject.title,
                each.claim,
                each.name,
                wins(row["positive"], row["groups"], row["ties"]) if "positive" in row else MISSING,
                with_interval(row["median_contrast"], row["low"], row["high"]),
                number(row["p_value"]),
                verdict(row),
            ]
        )
        if "repeatability" in row:
            body.append(["", "", "repeatability", "", repeatability_cell(row), "", ""])
            notes += [REPEATABILITY_NOTE, *repeatability_note(row, each.subject)]
        last = each.subject
    origin = common_origin([each.subject for each in contrasts])
    sentences = [*dict.fromkeys(notes), intervals_note(records), origin.note]
    caption = " ".join(["Our extension, not in the paper.", *sentences])
    head = [["Substrate", "Claim", "Contrast", "Positive", "Estimate", "p", "Above 0?"]]
    found = answer("Are the contrasts above 0?", counted(map(verdict, records)), "Each line's test")
    return Table(label, caption, "lllrrrl", head, body, records, FIRST_COLUMNS, found)


def forest(axes: Axes, contrasts: Sequence[Contrast], label: str) -> None:
    """Draw a row for each contrast: a grey dot for each unit, and the median with its interval."""
    for row, each in enumerate(contrasts):
        found = each.statistics
        axes.plot(each.values, np.full(len(each.values), row + 0.22), "o", c=GREY, ms=3, alpha=0.7)
        axes.plot([found["low"], found["high"]], [row, row], c=BLUE, lw=2)
        axes.plot(found["median_contrast"], row, "D", c=BLUE, ms=5)
    axes.axvline(0, c=BLACK, lw=0.8)
    axes.set_yticks(range(len(contrasts)), [each.name for each in contrasts])
    axes.set(ylim=(len(contrasts) - 0.4, -0.6), xlabel=label)
    axes.locator_params(axis="x", nbins=4)
    fit_scale(axes, np.concatenate([each.values for each in contrasts]), "x")
