"""Plots that several figures share."""

from typing import Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from mspd.analyses.common.figure_style import BLACK, BLUE, GREY, ORANGE
from mspd.analyses.common.statistics import summarise
from mspd.analyses.common.subject import Subject
from mspd.analyses.common.text import number, wins


def linear_range(values: ArrayLike) -> float | None:
    """Return the size above which an axis should be logarithmic, or None if it can be linear.

    A linear axis will not do if a few values are so large that it would flatten the rest.
    """
    sizes = np.abs(np.ravel(values))
    sizes = sizes[sizes > 0]
    if not len(sizes) or sizes.max() < 40 * np.median(sizes):
        return None
    return float(10 ** np.floor(np.log10(max(np.percentile(sizes, 10), 1e-7 * sizes.max()))))


def fit_scale(axes: Axes, values: ArrayLike, axis: Literal["x", "y"] = "y") -> None:
    """If the values differ greatly in size, make the axis logarithmic except close to 0."""
    if (threshold := linear_range(values)) is not None:
        getattr(axes, f"set_{axis}scale")("symlog", linthresh=threshold)
        ticks = getattr(axes, f"{axis}axis")
        lowest, highest = (
            round(np.log10(threshold)),
            int(np.log10(np.abs(np.ravel(values)).max()) // 1),
        )
        stride = 1 + (highest - lowest) // (4 if axis == "y" else 2)
        powers = 10.0 ** np.arange(highest, lowest + stride / 2 - 1, -stride)
        ticks.set_major_locator(FixedLocator([*-powers, 0, *powers]))
        ticks.set_minor_locator(NullLocator())
        ticks.set_major_formatter(lambda value, _: number(value).replace("1.00×", ""))
        axes.autoscale(axis=axis)


def matched_points(axes: Axes, scores: xr.DataArray, subject: Subject) -> None:
    """Draw (group, member, context) scores by unit, with the winner's beside the controls'."""
    values = scores.transpose(subject.unit, "member", ...).to_numpy()
    units = np.arange(len(values))
    for part, shift, colour, name in (
        (values[:, 1:], -0.17, GREY, "random"),
        (values[:, :1], 0.17, BLUE, "optimised"),
    ):
        part = part.reshape(len(units), -1)
        x = units + shift
        axes.plot(x.repeat(part.shape[1]), part.ravel(), "o", c=colour, ms=4, alpha=0.8, label=name)
        medians = axes.hlines(np.median(part, axis=1), x - 0.16, x + 0.16, BLACK, lw=1.2, zorder=3)
    medians.set_label("median")
    axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    fit_scale(axes, values)
    _by_unit(axes, subject)


def contrast_bars(axes: Axes, contrasts: xr.DataArray, subject: Subject, label: str) -> None:
    """Draw a bar for each unit's contrast."""
    values = contrasts.to_numpy()
    axes.bar(np.arange(len(values)), values, color=np.where(values > 0, BLUE, ORANGE))
    axes.axhline(0, c=BLACK, lw=0.8)
    test = summarise(values)
    axes.set(title=f"positive: {wins(test['positive'], len(values), test['ties'])}", ylabel=label)
    fit_scale(axes, values)
    _by_unit(axes, subject)


def horizon_lines(axes: Axes, contrasts: xr.DataArray, subject: Subject, label: str) -> None:
    """Draw (unit, horizon) contrasts as a line for each unit, and a line for their median."""
    horizons, values = (
        contrasts["horizon"].to_numpy(),
        contrasts.transpose("horizon", ...).to_numpy(),
    )
    axes.plot(horizons, values, ".-", c=GREY, lw=0.7)[0].set_label(f"one {subject.unit_name}")
    axes.plot(horizons, np.median(values, axis=1), "o-", c=BLUE, lw=2, label="median")
    axes.axhline(0, c=BLACK, lw=0.8)
    axes.set(xlabel="horizon (steps)", ylabel=label, xticks=horizons)
    axes.set_ymargin(0.15)
    axes.legend(ncols=2, loc="upper center")


def _by_unit(axes: Axes, subject: Subject) -> None:
    axes.set_xlabel(subject.unit_name)
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
