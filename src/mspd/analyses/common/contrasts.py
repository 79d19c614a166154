"""What the extensions share: the job of their report, and named contrasts as a table or a plot."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mspd.analyses.common import figures, text
from mspd.analyses.common.analysis import EXTENSIONS
from mspd.analyses.common.figures import BLACK, BLUE, GREY, Axes, Figure
from mspd.analyses.common.statistics import summary_with_interval
from mspd.analyses.common.subject import Subject, caption_of
from mspd.analyses.common.table import FIRST_COLUMNS, Record, Table, as_table, titled
from mspd.stages.declare import Job, call, job
from mspd.stages.task import Arguments

Declare = Callable[[Callable[..., Arguments]], Job]
FOREST_KEY = "Grey: one unit. Blue: the median and its interval."
_REPEATABILITY = (
    "Repeatability is the share of the variance of a rollout's MSPD that is due to its rule rather "
    "than its context, among the replayed rules, with a 95% interval that assumes normal scores."
)


def extension_report(name: str, table: Callable[..., Table], draw: Callable[..., None]) -> Declare:
    """Declare the job of an extension's table and figure."""
    stem = f"extensions/{name}"
    tabulated = as_table(table, f"{stem}_table", EXTENSIONS, f"{name} (table)")
    return job(tabulated, figures.as_figure(draw, stem, EXTENSIONS, name))


class Contrast(NamedTuple):
    """One comparison on one substrate."""

    claim: str
    name: str
    statistics: Record
    values: ArrayLike = ()
    """The difference in each unit. A single correlation has none."""


def tested(claim: str, name: str, values: ArrayLike, **more: float) -> Contrast:
    """A contrast of (unit,) differences, with a sign test, an interval, and `more` CSV columns."""
    return Contrast(claim, name, summary_with_interval(values) | more, values)


def intervals_note(records: Sequence[Record]) -> str:
    """The caption's sentences on the intervals and tests of these records."""
    lowest = min(record["level"] for record in records)
    short = f", or {lowest:.0%} where there are too few units for that" if lowest < 0.95 else ""
    return (
        f"Brackets hold an exact interval for the median, of at least 95%{short}. Tests are "
        f"one-sided sign tests, not corrected for their number. {text.TIES_NOTE}"
    )


def forest(axes: Axes, contrasts: Sequence[Contrast], title: str, label: str) -> None:
    """Draw a row for each contrast: a grey dot for each unit, and the median with its interval."""
    for row, (_, _, found, values) in enumerate(contrasts):
        axes.plot(values, np.full(np.size(values), row + 0.22), "o", c=GREY, ms=3, alpha=0.7)
        axes.plot([found["low"], found["high"]], [row, row], c=BLUE, lw=2)
        axes.plot(found["median_contrast"], row, "D", c=BLUE, ms=5)
    axes.axvline(0, c=BLACK, lw=0.8)
    axes.set_yticks(range(len(contrasts)), [each.name for each in contrasts])
    axes.set(ylim=(len(contrasts) - 0.4, -0.6), title=title, xlabel=label)
    axes.locator_params(axis="x", nbins=4)
    figures.fit_scale(axes, np.concatenate([each.values for each in contrasts]), "x")


class Findings(NamedTuple):
    """An extension's contrasts on each substrate, with the words of their table and figure."""

    contrasts: Mapping[Subject, Sequence[Contrast]]
    caption: str
    title: str
    labels: Mapping[str, str]
    """What each claim's contrasts measure."""
    answer: str = ""
    """By default, how many contrasts are above 0."""
    pictures: Mapping[Subject, ArrayLike] = {}
    """A winner of each substrate."""

    def table(self, label: str) -> Table:
        """A line for each contrast."""
        body, records, notes = [], [], [text.OURS, self.caption]
        for subject, contrasts in self.contrasts.items():
            lines = []
            for claim, name, row, _ in contrasts:
                names = {"substrate": subject.name, "claim": claim, "contrast": name}
                records.append(names | row | {"extension": True} | subject.columns)
                lines.append([claim, name, *text.cells_of_test(row), text.verdict(row)])
                if "repeatability" in row:
                    lines.append(["", "repeatability", "", text.repeatability_cell(row), "", ""])
                    notes += [_REPEATABILITY, text.repeatability_note(row, subject.title)]
            body += titled(subject.title, lines)
        caption = caption_of(self.contrasts, *notes, intervals_note(records))
        head = [["Substrate", "Claim", "Contrast", "Positive", "Estimate", "p", "Above 0?"]]
        counts = text.counted(map(text.verdict, records))
        found = self.answer or text.answer("Are the contrasts above 0?", counts, "Each line's test")
        return Table(label, caption, "lllrrrl", head, body, records, FIRST_COLUMNS, found)

    def draw(self, canvas: Figure) -> None:
        """Draw a `forest` for each substrate (row) and claim (column), after any pictures."""
        claims = sorted({each.claim for own in self.contrasts.values() for each in own})
        lines_in_panel = max(map(len, self.contrasts.values())) / len(claims)
        rows, widths = len(self.contrasts), [2.5] * bool(self.pictures) + [5] * len(claims)
        canvas.set_size_inches(min(14, 1 + sum(widths)), 0.8 + rows * (1.4 + 0.3 * lines_in_panel))
        canvas.suptitle(f"Our extension: {self.title}")
        canvas.supxlabel(FOREST_KEY)
        grid = canvas.subplots(rows, len(widths), squeeze=False, width_ratios=widths)
        for row, (subject, contrasts) in zip(grid, self.contrasts.items(), strict=True):
            for axes, claim in zip(row[-len(claims) :], claims, strict=True):
                if own := [each for each in contrasts if each.claim == claim]:
                    forest(axes, own, f"{claim}, {subject.title}", self.labels[claim])
            if subject in self.pictures:
                row[0].imshow(self.pictures[subject], interpolation="nearest")
                row[0].set_title("a winner")
        for axes in grid.flat:
            axes.axison = bool(axes.lines)


def findings_report(name: str, find: Callable[..., Findings]) -> Declare:
    """The `extension_report` of what a function finds. Its docstring is the caption of both."""

    def table(**given: Any) -> Table:
        return call(find, given).table(name)

    def draw(canvas: Figure, **given: Any) -> None:
        call(find, given).draw(canvas)

    table.__doc__ = draw.__doc__ = find.__doc__
    return extension_report(name, table, draw)
