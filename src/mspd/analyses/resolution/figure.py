"""The figure of the resolution diagnostics."""

from pathlib import Path

import xarray as xr
from matplotlib.ticker import LogLocator

from mspd.analyses.common.figure_style import BLACK, PALETTE, figure
from mspd.analyses.common.subject import Subject


def resolution(stores: list[xr.Dataset], subject: Subject, paths: list[Path]) -> None:
    """Draw how much the distribution of a carrier's moves changes with the lag, and in a window."""
    (result,) = stores
    metric, lags = result.attrs["settings"]["metric"], result["lag"].to_numpy()
    with figure(paths, (9, 6), subject.note) as canvas:
        canvas.suptitle(f"{subject.title}: resolution in group 0; the metric's lags are shaded")
        grid = canvas.subplots(2, 2, sharex=True)
        for member, (left, right) in enumerate(grid):
            role = ("optimised", "random")[member]
            left.set(title=f"{role}: change to the next lag", ylabel=f"Rτ ({subject.delta_h_unit})")
            right.set(title=f"{role}: between half-windows", ylabel=f"Es ({subject.delta_h_unit})")
            if member not in result["member"]:
                left.set_title(f"{role}: there is no rollout, or it failed")
                continue
            found = result.sel(member=member)
            for colour, length in zip(PALETTE, result["window_length"].to_numpy(), strict=False):
                at, style = found.sel(window_length=length), {"c": colour, "ms": 3}
                left.plot(lags, at["lag_stability"], "o-", **style)
                right.plot(lags, at["split_discrepancy"], "o-", label=f"window {length}", **style)
            between = found["heterogeneity"].sel(window_length=metric["window"])
            right.plot(
                lags, between, "--", c=BLACK, label=f"Ĥ between carriers, window {metric['window']}"
            )
        for axes in grid.flat:
            axes.axvspan(metric["lags"][0], metric["lags"][-1], color="#EEEEEE", zorder=0)
            axes.set(xscale="log", ylim=(0, 1.05 * axes.get_ylim()[1]))
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
        for axes in grid[-1]:
            axes.set_xlabel("lag (steps)")
        grid[0, 1].legend()
