"""The table and the figure of the claims on more substrates."""

from pathlib import Path

import xarray as xr

from mspd.analyses.common.contrast_report import FOREST_KEY, contrast_table, forest
from mspd.analyses.common.figure_style import figure
from mspd.analyses.common.subject import Subject, common_origin
from mspd.analyses.common.table import Table
from mspd.analyses.more_substrates.statistics import contrasts

_CAPTION = "The paper's claims on more substrates; C5 is at its confirmatory horizon."
_AXES = {"C1": "MSPD", "C2": "future divergence", "C5": "excess divergence"}


def draw(stores: dict[str, xr.Dataset], subjects: list[Subject], paths: list[Path]) -> None:
    """Draw a row for each substrate: a picture of a winner, and a forest plot of each claim."""
    found = [list(contrasts(stores, subject)) for subject in subjects]
    note = f"{FOREST_KEY} {common_origin(subjects).note}"
    with figure(paths, (11, 0.8 + 2.1 * len(subjects)), note) as canvas:
        canvas.suptitle("Our extension: the claims on more substrates")
        grid = canvas.subplots(len(subjects), 4, squeeze=False, width_ratios=(2, 3, 3, 3))
        for (picture, *panels), subject, own in zip(grid, subjects, found, strict=True):
            picture.set_title(f"{subject.title}: a winner")
            for key, store in stores.items():
                if key.startswith(f"{subject.name}/") and "images" in store:
                    picture.imshow(store["images"][0], interpolation="nearest")
            for axes in (picture, *panels[len(own) :]):
                axes.set_axis_off()
            for axes, each in zip(panels, own, strict=False):
                forest(axes, [each], f"difference in {_AXES[each.claim]}")
                axes.set(title=f"{each.claim}: {each.name}", yticks=[])


def table(stores: dict[str, xr.Dataset], subjects: list[Subject]) -> Table:
    """Make the table, with a line for each substrate and claim."""
    found = [each for subject in subjects for each in contrasts(stores, subject)]
    failures = [
        f" {count} rollouts of {subject.title} blew up or died out, and score 0 in C1."
        for subject in subjects
        if (count := int(stores[f"{subject.name}/c1"]["failed"].sum()))
    ]
    return contrast_table("substrates", _CAPTION + "".join(failures), found)
