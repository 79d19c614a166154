"""The table and the figure of the claims' sensitivity."""

from pathlib import Path

import xarray as xr

from mspd.analyses.common.contrast_report import FOREST_KEY, contrast_table, forest
from mspd.analyses.common.figure_style import figure
from mspd.analyses.common.subject import Subject, common_origin
from mspd.analyses.common.table import Table
from mspd.analyses.sensitivity.statistics import contrasts

_CAPTION = (
    "Sensitivity. C1 is repeated with one setting of the estimator changed. C2 is a rank "
    "correlation over a group's branch states, before and after the mean speed in their windows "
    "(on a board, the share of cells that flip) is partialled out; a single group has Fisher's "
    "interval and test. C5 is repeated at its confirmatory horizon on some of its branch states, "
    "comparing the frames after both this release and its own."
)
_AXES = {"C1": "optimised − random MSPD", "C2": "Spearman's ρ", "C5": "optimised − random excess"}


def draw(stores: dict[str, xr.Dataset], subjects: list[Subject], paths: list[Path]) -> None:
    """Draw a forest plot for each claim and substrate."""
    found = [list(contrasts(stores, subject)) for subject in subjects]
    cells = [[[c for c in column if c.claim == claim] for column in found] for claim in _AXES]
    cells = [row for row in cells if any(row)]
    heights = [max(map(len, row)) for row in cells]
    size = (0.5 + 4.4 * len(subjects), 0.8 + sum(0.9 + 0.27 * h for h in heights))
    with figure(paths, size, f"{FOREST_KEY} {common_origin(subjects).note}") as canvas:
        canvas.suptitle("Our extension: sensitivity of the claims")
        grid = canvas.subplots(len(cells), len(subjects), squeeze=False, height_ratios=heights)
        for axes, own in zip(grid.flat, (cell for row in cells for cell in row), strict=True):
            if own:
                forest(axes, own, _AXES[own[0].claim])
                axes.set_title(f"{own[0].claim}, {own[0].subject.title}")
            else:
                axes.set_axis_off()


def table(stores: dict[str, xr.Dataset], subjects: list[Subject]) -> Table:
    """Make the table, with a line for each contrast."""
    found = [each for subject in subjects for each in contrasts(stores, subject)]
    return contrast_table("sensitivity", _CAPTION, found)
