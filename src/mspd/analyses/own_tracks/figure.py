"""The figure of `mspd score --plot`: the data, ΔH against chance, its map, and the scales."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mspd.analyses.common import figure_style as style
from mspd.analyses.own_tracks.data_panel import draw_board, draw_tracks
from mspd.analyses.own_tracks.lettering import Lettering
from mspd.scoring.recording import Recording
from mspd.scoring.result import Estimate
from mspd.scoring.summary import Scored
from mspd.scoring.words import unit_of_delta_h

_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1.05)}


def draw_score(path: Path, scored: Scored, *, title: str) -> list[str]:
    """Draw one scored recording, of tracks or of a lattice, to `path`. Returns any warnings."""
    summary, data, found, chance = scored
    letter = Lettering([title, *summary["columns"].values()])
    heading = f"{letter(title)}: MSPD {found.best.mspd:.3g} at lag {found.best.lag}"
    if chance is not None:
        heading += f", against {chance.mspd:.3g} by chance\n{summary['verdict']}"
    fonts = mpl.rc_context({"font.family": letter.families})
    with fonts, style.figure([path], (11, 7.4), _note(scored)) as canvas:
        canvas.suptitle(heading)
        sides = canvas.add_gridspec(1, 2, width_ratios=(1, 1.25))
        left, right = canvas.add_subfigure(sides[0]), canvas.add_subfigure(sides[1])
        trace, census, lags, scales = right.subplots(4, height_ratios=(1.7, 0.8, 0.8, 0.9))
        if isinstance(data, Recording):
            solid = data.tracks.positions.shape[1] == 3
            draw_tracks(left.add_subplot(projection="3d" if solid else None), data, found, letter)
        else:
            draw_board(left.add_subplot(), data, found)
        for axes in (census, lags):
            axes.sharex(trace)
        draw_trace(trace, scored)
        trace.set(
            title=f"ΔH at lag {found.best.lag}",
            ylabel=unit_of_delta_h(summary).replace(" per", "\nper"),
        )
        trace.legend(**_BESIDE)
        _census(census, scored)
        _map(lags, found)
        _scales(scales, found)
    return letter.warnings


def _note(scored: Scored) -> str:
    """The small print under the figure."""
    summary, _, found, chance = scored
    note = (
        f"mspd {summary['version']}, window {summary['window']}, stride {summary['stride']}, "
        f"seed {found.seed}, η = {found.best.eta:.3g} at lag {found.best.lag}."
    )
    if chance is not None and chance.finding != "too few surrogates":
        note += (
            f" 95% of {chance.surrogates} time-shifted surrogates, moved to this recording's mean, "
            "stay under the band's upper edge throughout."
        )
    if any(score.windows_used < found.grid.windows for score in found.lags):
        note += " Hatched windows hold too few tracks to score."
    return note


def draw_trace(axes: Axes, scored: Scored, *, origin: int = 0, colour: str = style.BLUE) -> None:
    """The best lag's ΔH over the frames since `origin`, with its band and what happens when."""
    best, frames, chance = (
        scored.estimate.best,
        scored.estimate.grid.centres - origin,
        scored.chance,
    )
    dots = 3 if len(frames) <= 130 else 0
    axes.plot(frames, best.delta_h, "o-", color=colour, markersize=dots, linewidth=1.2, label="ΔH")
    if chance is not None and not np.isnan(band := chance.band[best.lag]).all():
        axes.fill_between(frames, *band, color=style.GREY, alpha=0.3, linewidth=0, label="chance")
        if chance.events:
            x, y = np.transpose([(event.frame - origin, event.delta_h) for event in chance.events])
            axes.scatter(x, y, 70, facecolors="none", edgecolors=style.BLACK, label="event")
    jumps = [fault["cases"] for fault in scored.summary["quality"] if fault["kind"] == "jump"]
    marks = {
        "shared change": ("--", [change.frame for change in chance.shared] if chance else []),
        "field jumps": (":", [case["first_frame"] for cases in jumps for case in cases]),
    }
    for label, (dashes, places) in marks.items():
        for index, frame in enumerate(places):
            name = None if index else label
            axes.axvline(frame - origin, color=style.VERMILION, ls=dashes, lw=1, label=name)
    axes.margins(y=0.1)
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=(1, 2, 5, 10)))


def _census(axes: Axes, scored: Scored) -> None:
    """How many carriers count in each window, and the tracks' mean speed there."""
    found, data = scored.estimate, scored.data
    grid, counts = found.grid, found.best.window_carriers
    axes.fill_between(grid.centres, counts, step="mid", color=style.SKY, alpha=0.4, linewidth=0)
    axes.set_ylim(0, 1.15 * max(counts.max(), 1))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    if not isinstance(data, Recording):
        axes.set_ylabel("active sites", color=style.BLUE)
        return
    axes.set_ylabel("tracks", color=style.BLUE)
    steps = data.faults.sound(data.steps)
    starts = np.arange(grid.windows) * grid.stride
    totals = np.cumsum([np.bincount(steps.frame, w, grid.frames) for w in (steps.speed, None)], 1)
    length, count = totals[:, starts + grid.window - 1] - totals[:, starts]
    speeds = axes.twinx()
    speeds.plot(
        grid.centres, data.reported(length / np.where(count, count, np.nan)), color="black", lw=1
    )
    speeds.set_ylabel("mean speed")
    speeds.set_ylim(0, 1.15 * speeds.get_ylim()[1])
    speeds.spines["right"].set_visible(True)


def _map(axes: Axes, found: Estimate) -> None:
    """ΔH over lags and windows."""
    values = np.array([score.delta_h for score in found.lags])
    centres, half = found.grid.centres, found.grid.stride * found.grid.every / 2
    axes.patch.set(hatch="////", edgecolor=style.GREY)
    image = axes.imshow(
        values,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(centres[0] - half, centres[-1] + half, -0.5, len(values) - 0.5),
        vmin=0,
        vmax=max(np.nanmax(values), 0) or 1,
    )
    axes.set_yticks(range(len(values)), [str(score.lag) for score in found.lags])
    axes.set(title="ΔH, clipped at 0", xlabel="frame at the window's centre", ylabel="lag")
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.025, 1)))


def _scales(axes: Axes, found: Estimate) -> None:
    """Each scale's part of each lag's MSPD."""
    lags, scales = len(found.lags), found.scales
    colours = style.PALETTE if lags <= 8 else mpl.colormaps["viridis"](np.linspace(0, 1, lags))
    for row, score in enumerate(found.lags):
        places = np.arange(len(scales)) + 0.8 * (row + 0.5) / lags - 0.4
        parts = [score.terms.get(scale, np.nan) / max(len(score.terms), 1) for scale in scales]
        axes.bar(places, parts, 0.8 / lags, color=colours[row], label=str(score.lag))
    axes.set_xticks(range(len(scales)), [str(scale) for scale in scales])
    axes.set_ylim(bottom=0)
    axes.set(title="MSPD by scale", xlabel="scale, in windows", ylabel="part of MSPD")
    axes.legend(title="lag", ncols=-(-lags // 4), **_BESIDE)
