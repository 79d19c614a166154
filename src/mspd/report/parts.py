"""Pieces that several figures share."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mspd.report.style import BLACK, BLUE, GREY, ORANGE
from mspd.report.subject import Subject


def matched_points(axes: Axes, scores: xr.DataArray, subject: Subject) -> None:
    """(group, member, context) scores by unit: the winner's, the controls', and their medians."""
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
    axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
    _by_unit(axes, subject)


def contrast_bars(axes: Axes, contrasts: xr.DataArray, subject: Subject, label: str) -> None:
    values = contrasts.to_numpy()
    axes.bar(np.arange(len(values)), values, color=np.where(values > 0, BLUE, ORANGE))
    axes.axhline(0, c=BLACK, lw=0.8)
    axes.set(title=f"{(values > 0).sum()} of {len(values)} positive", ylabel=label)
    _by_unit(axes, subject)


def horizon_lines(axes: Axes, contrasts: xr.DataArray, subject: Subject, label: str) -> None:
    """(unit, horizon) contrasts, and their median."""
    horizons, values = (
        contrasts["horizon"].to_numpy(),
        contrasts.transpose("horizon", ...).to_numpy(),
    )
    axes.plot(horizons, values, ".-", c=GREY, lw=0.7)[0].set_label(f"one {subject.unit_name}")
    axes.plot(horizons, np.median(values, axis=1), "o-", c=BLUE, lw=2, label="median")
    axes.axhline(0, c=BLACK, lw=0.8)
    axes.set(xlabel="horizon (steps)", ylabel=label, xticks=horizons)
    axes.legend()


def _by_unit(axes: Axes, subject: Subject) -> None:
    axes.set_xlabel(subject.unit_name)
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
