"""The audit's figure."""

from pathlib import Path

import xarray as xr

from mspd.analyses.common.figure_style import BLACK, BLUE, GREY, ORANGE, figure
from mspd.analyses.common.subject import Subject

_PANELS = {
    "pointwise": ("cosine distance at equal times", "offset", "step"),
    "chamfer": ("Chamfer distance between windows", "window_end", "end of window (step)"),
}


def audit(stores: list[xr.Dataset], subject: Subject, paths: list[Path]) -> None:
    """Draw the distances over time, as shares of the late distance between different rules."""
    (result,) = stores
    with figure(paths, (10, 3.9), subject.note) as canvas:
        canvas.suptitle(f"{subject.title}: how far noise alone separates runs of a random rule")
        grid = canvas.subplots(1, 2, sharey=True)
        for axes, (name, (title, time, label)) in zip(grid, _PANELS.items(), strict=True):
            steps, late = result[time].to_numpy(), result[f"{name}_late"]
            within, between = (result[f"{name}_{kind}"] / late for kind in ("within", "between"))
            axes.plot(steps, within.T, c=GREY, lw=0.6)[0].set_label("within one rule")
            axes.plot(steps, within.mean("rule"), c=BLUE, lw=2, label="within, mean")
            axes.plot(steps, between.mean("rule"), c=ORANGE, lw=1.5, ls="--", label="between, mean")
            duplicate = result.attrs["duplicate_distance"]
            axes.axhline(duplicate, c=BLACK, lw=1, ls=":", label="duplicate future")
            axes.set(title=title, xlabel=label)
        grid[0].set_ylabel("distance ÷ late between-rule distance")
        grid[1].legend(loc="center left", bbox_to_anchor=(1, 0.5))
