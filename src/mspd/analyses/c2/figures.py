"""C2: where the branches were taken, and how far their futures diverged."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, SymLogNorm

from mspd.analyses.common.figure_style import BLUE, GREEN, GREY, SKY, VERMILION, figure
from mspd.analyses.common.plots import contrast_bars, fit_scale, horizon_lines, linear_range
from mspd.analyses.common.subject import Subject

_STRATA = {"high": (VERMILION, "^"), "mid": (GREEN, "o"), "low": (SKY, "v"), "": (BLUE, "o")}


def _points(axes: Axes, result: xr.Dataset, x: xr.DataArray, y: xr.DataArray) -> None:
    """Draw a marker for each branch state, whose shape and colour show its stratum."""
    for name, (colour, marker) in _STRATA.items():
        chosen = np.flatnonzero(result["stratum"] == name)
        if len(chosen):
            xs, ys = (v.isel(point=chosen).to_numpy().ravel() for v in (x, y))
            axes.plot(xs, ys, marker, c=colour, ms=4.5, label=name or "branch state")


def selection(stores: list[xr.Dataset], subject: Subject, paths: list[Path]) -> None:
    """Draw each group's branch energy over time, under its ΔH map if there are several lags."""
    (result,) = stores
    groups, mapped = result.sizes["group"], result.sizes["lag"] > 1
    columns = min(groups, 2)
    rows = -(-groups // columns)
    centres, top = result["centre"].to_numpy(), max(float(result["delta_h"].max()), 0)
    threshold = linear_range(result["delta_h"])
    norm = SymLogNorm(threshold, vmin=0, vmax=top) if threshold else Normalize(0, top)
    with figure(paths, (10, 1.3 + 2.1 * rows), subject.note) as canvas:
        canvas.suptitle(f"C2, {subject.title}: branch states, by mean ΔH ({subject.delta_h_unit})")
        panels = 2 if mapped else 1  # for each group; the trace is the last of them
        grid = canvas.add_gridspec(rows * panels, columns)
        for g in range(groups):
            row, column = divmod(g, columns)
            group = result.isel(group=g)
            h = group["delta_h"].clip(min=0)
            trace = first = canvas.add_subplot(grid[(row + 1) * panels - 1, column])
            trace.plot(centres, h.mean("lag"), c=GREY, lw=1)
            _points(trace, result, group["branch_step"], group["energy"])
            trace.set(
                ylabel="energy", xlabel="window centre (step)" if g >= groups - columns else ""
            )
            if mapped:
                first = canvas.add_subplot(grid[2 * row, column], sharex=trace)
                mesh = first.pcolormesh(centres, result["lag"], h, norm=norm, rasterized=True)
                first.set_ylabel("lag (steps)")
                first.tick_params(labelbottom=False)
            first.set_title(f"group {g}", loc="left")
        canvas.legend(*trace.get_legend_handles_labels(), loc="outside upper right", ncols=3)
        if mapped:
            label = f"ΔH ({subject.delta_h_unit})"
            canvas.colorbar(
                mesh, ax=canvas.axes, label=label, shrink=min(1, 2 / rows), aspect=30, format="%g"
            )


def divergence(stores: list[xr.Dataset], subject: Subject, paths: list[Path]) -> None:
    """Draw divergence against branch energy.

    If the states came from strata, also draw the contrasts by horizon and by group.
    """
    (result,) = stores
    distance = result.attrs["settings"]["continuations"]["distance"].capitalize()
    stratified = "contrast" in result
    with figure(paths, (11 if stratified else 5.5, 3.8), subject.note) as canvas:
        canvas.suptitle(f"C2, {subject.title}: ΔH and the divergence of futures")
        cloud, *rest = canvas.subplots(1, 3 if stratified else 1, squeeze=False)[0]
        _points(cloud, result, result["energy"], result["divergence"].mean("horizon"))
        fit_scale(cloud, result["energy"], "x")
        cloud.set_xlabel(f"branch energy\n({subject.delta_h_unit})")
        cloud.set_ylabel(f"divergence ({distance} distance)")
        if stratified:
            cloud.set_title("all groups, mean over horizons")
            cloud.legend()
            horizon_lines(rest[0], result["horizon_contrast"], subject, "high − low divergence")
            contrast_bars(rest[1], result["contrast"], subject, "high − low, mean over horizons")
