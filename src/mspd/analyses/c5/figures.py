"""C5: the excess divergence that a temporary constraint leaves."""

from pathlib import Path

import xarray as xr

from mspd.analyses.common.figure_style import BLACK, figure
from mspd.analyses.common.plots import contrast_bars, horizon_lines, matched_points
from mspd.analyses.common.subject import Subject


def contrasts(stores: list[xr.Dataset], subject: Subject, paths: list[Path]) -> None:
    """Draw each unit's excess and contrast at the confirmatory horizon.

    If there are several horizons, a third panel shows the contrasts at all of them.
    """
    (result,) = stores
    settings = result.attrs["settings"]
    horizon, several = settings["constraint"]["confirmatory"], result.sizes["horizon"] > 1
    distance = settings["continuations"]["distance"].capitalize()
    with figure(paths, (12 if several else 9, 3.8), subject.note) as canvas:
        canvas.suptitle(f"C5, {subject.title}, at the confirmatory horizon of {horizon} steps")
        scores, bars, *rest = canvas.subplots(1, 3 if several else 2)
        matched_points(scores, result["excess"].sel(horizon=horizon), subject)
        scores.set_ylabel(f"excess I − V ({distance} distance)")
        label = "optimised − random median"
        contrast_bars(bars, result["contrast"].sel(horizon=horizon), subject, label)
        for axes in rest:
            axes.axvline(horizon, c=BLACK, lw=0.8, ls=":", label="confirmatory")
            horizon_lines(axes, result["contrast"], subject, label)
            axes.set_title("every horizon")
