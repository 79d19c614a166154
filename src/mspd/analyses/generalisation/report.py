"""The table and the figure of the test of generalisation."""

from pathlib import Path

import xarray as xr

from mspd.analyses.common.contrast_report import FOREST_KEY, contrast_table, forest
from mspd.analyses.common.figure_style import figure
from mspd.analyses.common.subject import Subject, common_origin
from mspd.analyses.common.table import Table
from mspd.analyses.generalisation.statistics import contrasts

_CAPTION = (
    "Whether C1 is more than a lucky pick. The random search makes as many evaluations, on the "
    "same contexts, from the law of a first generation. Redrawn − fixed compares the winners of "
    "searches that do and do not draw new contexts for each generation. Contrasts are of post-hoc "
    "MSPD, each winner at its own reported lag, unless they name the search's objective or the "
    "amplitude."
)


def draw(stores: dict[str, xr.Dataset], subjects: list[Subject], paths: list[Path]) -> None:
    """Draw a forest plot for each substrate."""
    found = [list(contrasts(stores, subject)) for subject in subjects]
    heights = [len(own) for own in found]
    note = f"{FOREST_KEY} {common_origin(subjects).note}"
    with figure(paths, (9, 0.8 + sum(0.9 + 0.33 * h for h in heights)), note) as canvas:
        canvas.suptitle("Our extension: is C1 more than a lucky pick?")
        panels = canvas.subplots(len(found), squeeze=False, height_ratios=heights)[:, 0]
        for axes, subject, own in zip(panels, subjects, found, strict=True):
            forest(axes, own, "difference in score, by group")
            axes.set_title(subject.title)


def table(stores: dict[str, xr.Dataset], subjects: list[Subject]) -> Table:
    """Make the table, with a line for each contrast."""
    found = [each for subject in subjects for each in contrasts(stores, subject)]
    return contrast_table("generalisation", _CAPTION, found)
