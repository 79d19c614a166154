"""The figures of `mspd score --plot` and `mspd compare --plot`. Each returns any warnings."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from mspd.analyses.common import figures as style
from mspd.analyses.own_tracks.data_panel import draw_data
from mspd.analyses.own_tracks.summary import Scored, Summary, unit_of_delta_h
from mspd.scoring.recording import Recording

_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1.05)}
_MOST_TRACES = 12


@contextmanager
def _noting_warnings() -> Iterator[list[str]]:
    """Give a list that afterwards holds matplotlib's warnings, with one for all missing glyphs."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        yield messages
    lacking = "no installed font has all the characters of the figure; install Noto Sans CJK SC"
    texts = (str(each.message) for each in caught)
    messages += dict.fromkeys(lacking if text.startswith("Glyph") else text for text in texts)


def draw_score(path: Path, scored: Scored) -> list[str]:
    """Draw the data, ΔH against chance, the carriers that count, every lag's ΔH, and the scales."""
    summary, data, result = scored
    heading = f"{Path(summary['file']).name}: MSPD {summary['mspd']:.3g} at lag {summary['lag']}"
    note = "mspd {version}, window {window}, stride {stride}, seed {seed}, η = {eta:.3g}."
    if summary["surrogates"]:
        heading += f", against {summary['chance_mspd']:.3g} by chance\n{summary['verdict']}"
    if summary["finding"] not in (None, "too few surrogates"):
        note += (
            " 95% of {surrogates} time-shifted surrogates, moved to this recording's mean, stay "
            "under the band's upper edge throughout."
        )
    with _noting_warnings() as messages, style.figure([path], note.format(**summary)) as canvas:
        canvas.set_size_inches(11, 7.4)
        canvas.suptitle(heading)
        left, right = canvas.subfigures(1, 2, width_ratios=(1, 1.25), squeeze=False)[0]
        draw_data(left, data, result.sel(lag=summary["lag"]))
        trace, census, lags, scales = right.subplots(4, height_ratios=(1.9, 0.6, 0.8, 0.9))
        census.sharex(trace)
        lags.sharex(trace)
        _trace(trace, summary)
        trace.set(title=f"ΔH at lag {summary['lag']}", ylabel=unit_of_delta_h(summary))
        trace.legend(**_BESIDE)
        counts = summary["trace"]["carriers"]
        census.fill_between(data.grid.centres, counts, step="mid", color=style.SKY, alpha=0.5, lw=0)
        census.set(ylabel=f"{data.noun}\nthat count", ylim=(0, None))
        if isinstance(data, Recording):
            _speeds(census.twinx(), data)
        _lags_and_scales(lags, scales, result)
    return messages


def _trace(axes: Axes, summary: Summary, origin: int = 0, colour: str = style.BLUE) -> None:
    """The best lag's ΔH over the frames since `origin`, with its band and what happens when."""
    trace = {name: np.array(values, float) for name, values in summary["trace"].items()}
    frames, band = trace["frame"] - origin, (trace["band_low"], trace["band_high"])
    dots = 3 if len(frames) <= 130 else 0
    axes.plot(frames, trace["delta_h"], "o-", color=colour, ms=dots, linewidth=1.2, label="ΔH")
    if not np.isnan(band).all():
        axes.fill_between(frames, *band, color=style.GREY, alpha=0.3, linewidth=0, label="chance")
    if events := summary["events"]:
        x, y = np.transpose([(event["frame"] - origin, event["delta_h"]) for event in events])
        axes.scatter(x, y, 70, facecolors="none", edgecolors=style.BLACK, label="event")
    jumps = [fault["cases"] for fault in summary["quality"] if fault["kind"] == "jump"]
    marks = {
        "shared change": ("--", [change["frame"] for change in summary["shared_changes"] or ()]),
        "jump, left out": (":", [case["first_frame"] for cases in jumps for case in cases]),
    }
    for label, (dashes, places) in marks.items():
        for index, frame in enumerate(places):
            name = None if index else label
            axes.axvline(frame - origin, color=style.VERMILION, ls=dashes, lw=1, label=name)
    axes.margins(y=0.1)
    axes.locator_params("x", nbins=7, integer=True)


def _speeds(axes: Axes, recording: Recording) -> None:
    """The carriers' mean speed in each window."""
    grid, steps = recording.grid, recording.steps
    starts = np.arange(grid.windows) * grid.stride
    totals = np.cumsum([np.bincount(steps.frame, w, grid.frames) for w in (steps.speed, None)], 1)
    length, count = totals[:, starts + grid.window - 1] - totals[:, starts]
    axes.plot(grid.centres, recording.unit * length / np.where(count, count, np.nan), "k", lw=1)
    axes.set(ylabel="mean speed", ylim=(0, 1.15 * axes.get_ylim()[1]))
    axes.spines["right"].set_visible(True)


def _lags_and_scales(by_lag: Axes, by_scale: Axes, result: xr.Dataset) -> None:
    """ΔH over lags and windows, and each lag's term at each scale."""
    values, lags = result["delta_h"].data, [str(lag) for lag in result["lag"].data]
    reach = result["frame"].data[[0, -1]] + np.array([-0.5, 0.5]) * result.attrs["stride"]
    highest = max(np.nanmax(values), 0) or 1
    mesh = by_lag.pcolorfast(reach, (-0.5, len(lags) - 0.5), values, vmin=0, vmax=highest)
    by_lag.set_yticks(range(len(lags)), lags)
    by_lag.set(title="ΔH, clipped at 0", xlabel="frame at the window's centre", ylabel="lag")
    by_lag.figure.colorbar(mesh, cax=by_lag.inset_axes((1.03, 0, 0.025, 1)))

    by_scale.plot([str(scale) for scale in result["scale"].data], result["terms"].data.T, ".-")
    by_scale.update_datalim([(0, 0)])
    by_scale.set(title="The terms whose mean is MSPD", xlabel="scale, in windows")
    by_scale.legend(lags, title="lag", ncols=-(-len(lags) // 4), **_BESIDE)


def draw_comparison(paths: Sequence[Path], rows: Sequence[Summary]) -> list[str]:
    """Draw each recording's MSPD and its ratio to chance, and its ΔH if they are few enough."""
    conditions = list(dict.fromkeys(row["condition"] for row in rows))
    colours = [style.PALETTE[conditions.index(row["condition"]) % 6] for row in rows]
    traced, tested = len(rows) <= _MOST_TRACES, any(row["surrogates"] for row in rows)
    settings = {"Window {window}, stride {stride}, lags {lags}.".format(**row) for row in rows}
    caption = " ".join(sorted(settings))
    widths = [1.6, 1.0] if traced else [1.0]
    if tested:
        caption += (
            " Grey: 95% of the time-shifted surrogates. Lines: the range of MSPD over random "
            "halves of the tracks, and the ratio's 95% interval."
        )
        widths.append(1.0)
    with _noting_warnings() as messages, style.figure(paths, caption) as canvas:
        canvas.set_size_inches(11, min(1.4 + len(rows) * (1.0 if traced else 0.25), 200))
        grid = canvas.add_gridspec(len(rows) if traced else 1, len(widths), width_ratios=widths)
        scores = canvas.add_subplot(grid[:, 1 if traced else 0], title="MSPD")
        for place, row in enumerate(rows):
            if ends := row["chance_range"]:
                scores.plot(ends, [place] * 2, color="#D0D0D0", lw=9, solid_capstyle="butt")
        _points(scores, rows, colours, "mspd", "halves_mspd")
        names = [": ".join(filter(None, (row["name"], row["finding"]))) for row in rows]
        scores.set_yticks(range(len(rows)), names)
        scores.set(xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
        scores.locator_params("x", nbins=4)
        if tested:
            ratios = canvas.add_subplot(grid[:, -1], sharey=scores, title="Ratio to chance")
            ratios.set_xscale("log")
            ratios.xaxis.set_major_formatter("{x:g}")
            ratios.xaxis.set_minor_formatter("")
            ratios.tick_params(labelleft=False)
            ratios.axvline(1, color=style.GREY, linewidth=1)
            ratios.update_datalim([(0.1, 0), (10, 0)])
            _points(ratios, rows, colours, "ratio", "ratio_interval")
        first = None
        for index, row in enumerate(rows if traced else ()):
            axes = canvas.add_subplot(grid[index, 0], sharex=first, sharey=first)
            first = first or axes
            _trace(axes, row, row["first_frame"], colours[index])
            axes.set(xlabel="frames since the start", ylabel=f"ΔH, lag {row['lag']}")
            axes.label_outer()
            first.set_title(f"ΔH at the best lag, in {unit_of_delta_h(rows[0])}")
    return messages


def _points(axes: Axes, rows: Sequence[Summary], colours: list[str], key: str, ends: str) -> None:
    """A dot for each row's value of `key`, on a line between its `ends`."""
    for place, (row, colour) in enumerate(zip(rows, colours, strict=True)):
        if row[ends]:
            axes.plot(row[ends], [place] * 2, color=colour, linewidth=1.5)
        if row[key] or axes.get_xscale() == "linear":
            axes.plot(row[key], place, "o", color=colour, clip_on=False)
