"""The left panel of `mspd score --plot`: tracks or patches by contribution, or a board."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import SubFigure
from mpl_toolkits.mplot3d.art3d import Line3DCollection  # type: ignore[import-untyped]

from mspd.analyses.common import figures as style
from mspd.scoring.estimate import Data, contributions
from mspd.scoring.lattice import Lattice
from mspd.scoring.recording import Recording
from mspd.tracks.observations import AXES

_MOST_TRACKS = 1000
_MOST_POINTS = 50_000
_COLOURS = mpl.colormaps["viridis_r"].with_extremes(bad="#CCCCCC")


def draw_data(panel: SubFigure, data: Data, best: xr.Dataset) -> None:
    """All paths, or else the board or the patches in the window of one lag's largest ΔH."""
    peak = np.nanargmax(best["delta_h"].data)
    frame = data.grid.centres[peak]
    title = f"Frame {frame}, where ΔH is largest"
    if isinstance(data, Lattice):
        most = max(int(data.boards.max()), 1)
        others = style.PALETTE if most <= 8 else mpl.colormaps["tab20"](np.arange(most))
        colours = ListedColormap(["#F2F2F2", *others[:most]])
        axes = panel.add_subplot(title=title, xlabel="column", ylabel="row")
        axes.imshow(data.boards[frame], colours, vmin=0, vmax=most, interpolation="nearest")
        return
    window, carrier, value = contributions(data, best)
    if data.field:
        patch = data.field["patch"]
        picture = np.full((data.field["rows"] // patch, data.field["columns"] // patch), np.nan)
        picture.flat[data.tracks.names[carrier[window == peak]]] = value[window == peak]
        bottom, right = patch * np.array(picture.shape)
        axes = panel.add_subplot(title=title, xlabel="column", ylabel="row")
        coloured: Any = axes.imshow(picture, _COLOURS, extent=(0, right, bottom, 0))
    else:
        coloured = _paths(panel, data, pd.Series(value, [window, carrier]))
    label = f"contribution to ΔH at that time, at lag {int(best['lag'])} (grey: does not count)"
    panel.colorbar(coloured, location="bottom", label=label, aspect=40, pad=0.02)


def _paths(panel: SubFigure, recording: Recording, shares: pd.Series) -> LineCollection:
    """The paths, cut where they cross a periodic box, and thinned if they are many.

    Each step is coloured by the (window, carrier) `shares` in the window that is nearest to it.
    """
    tracks, centres = recording.tracks, recording.grid.centres
    shown = np.linspace(0, recording.carriers - 1, _MOST_TRACKS).round().astype(int)
    rows = np.flatnonzero(np.isin(tracks.carrier, shown))
    step = -(-len(rows) // _MOST_POINTS)
    rows = rows[::step]
    carrier, points = tracks.carrier[rows], tracks.positions[rows]
    period = np.inf if recording.box is None else recording.box
    wraps = (np.abs(np.diff(points, axis=0)) > period / 2).any(axis=1)
    starts = np.flatnonzero((np.diff(carrier) == 0) & ~wraps)
    nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, tracks.frame[rows])
    values = shares.reindex(pd.MultiIndex.from_arrays([nearest, carrier])).to_numpy()
    # The largest contributions are drawn last, and so on top.
    starts = starts[np.argsort(np.nan_to_num(values[starts], nan=-np.inf), kind="stable")]

    dimensions = points.shape[1]
    names = [tracks.columns.get(axis, axis) for axis in AXES[:dimensions]]
    if dimensions == 1:
        points, names = np.column_stack([tracks.frame[rows], points]), ["frame", *names]
    axes: Any = panel.add_subplot(projection="3d" if dimensions == 3 else None)
    # A dot at each track's start shows those that hardly move.
    axes.scatter(*points[np.diff(carrier, prepend=-1) > 0].T, s=4, color=style.GREY, linewidths=0)
    kind = Line3DCollection if dimensions == 3 else LineCollection
    segments = list(points[np.column_stack([starts, starts + 1])])
    lines = kind(segments, array=values[starts], cmap=_COLOURS, linewidths=0.8)
    lines.set_clim(*shares.quantile([0.02, 0.99]))
    if dimensions == 3:
        axes.add_collection3d(lines)
        axes.set_box_aspect(None, zoom=0.88)
        axes.locator_params(nbins=4)
    else:
        axes.add_collection(lines)
        axes.autoscale_view()
        axes.set_aspect("equal" if dimensions == 2 else "auto", adjustable="datalim")
    axes.set(**{f"{axis}label": name for axis, name in zip(AXES, names, strict=False)})
    heading = f"{len(np.unique(shown)):,} of {recording.carriers:,} tracks"
    axes.set_title(f"{heading}, one position in {step}" if step > 1 else heading)
    return lines
