"""The events of an organised recording: when they happen, and which tracks are behind them."""

from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr

from mspd.scoring.blocks import log_squares
from mspd.scoring.steps import Steps, group_sums, lengths
from mspd.scoring.window_grid import Grid

_MOST_EVENTS = 5
_FEWEST_STEPS = 3


def find_events(best: xr.Dataset, grid: Grid, episode: tuple[int, int]) -> list[dict[str, Any]]:
    """The clearest runs of windows in which one lag's ΔH leaves its band, in order of time.

    `episode` is the first and last frame of the clearest episode that the test found. It is an
    event of its own if no such run overlaps it.

    Returns:
        Each event's `kind` ("peak", "dip", or "change" within the band), `first_frame` and
        `last_frame`, and the central `frame` and `delta_h` of its most unusual window.
    """
    values, band, centres = best["delta_h"].data, best["chance_band"].data, grid.centres
    half = min(grid.stride, grid.window) // 2 * grid.every
    departure, reach = values - band.mean(axis=0), (band[1] - band[0]) / 2
    starts_one = np.abs(departure) > reach
    # A long peak raises the whole band, which must not turn the ordinary windows into dips.
    starts_one &= np.abs(values - np.nanmedian(values)) > reach / 2
    # An event lasts for as long as ΔH stays a third of the way to the band's edge.
    side = np.select([departure > reach / 3, departure < -reach / 3], [1, -1])
    runs = [np.array(list(run)) for _, run in groupby(range(len(side)), side.__getitem__)]
    runs = [run for run in runs if starts_one[run].any()]
    spans = []
    for run in sorted(runs, key=lambda run: -np.abs(departure[run]).sum())[:_MOST_EVENTS]:
        kind, at = "peak" if side[run[0]] > 0 else "dip", run[np.abs(departure[run]).argmax()]
        spans.append((int(centres[run[0]] - half), int(centres[run[-1]] + half), kind, at))
    if not any(first <= episode[1] and episode[0] <= last for first, last, _, _ in spans):
        at = np.argmin(np.where(np.isnan(values), np.inf, np.abs(centres - np.mean(episode))))
        spans.append((*episode, "change", at))
    return [
        {"kind": kind, "first_frame": first, "last_frame": last}
        | {"frame": int(centres[at]), "delta_h": float(values[at]), "tracks": []}
        for first, last, kind, at in sorted(spans)
    ]


def carriers_behind(steps: Steps, inside: np.ndarray, *, by_velocity: bool) -> np.ndarray:
    """The carriers whose steps within an event differ most from their own steps at other times.

    They are parted from the rest at the clearest gap, and the one that changed most comes first.
    If there is no clear gap, there are none. `inside` is (step,) bool.
    """
    count = int(steps.carrier[-1]) + 1
    kept = np.ones(len(inside), bool) if by_velocity else steps.follows
    values = steps.move if by_velocity else np.sqrt(steps.turn)[:, None]
    group = (2 * steps.carrier + inside)[kept]
    sizes = np.bincount(group, minlength=2 * count).reshape(count, 2, 1)
    compared = np.flatnonzero(sizes.min(axis=(1, 2)) >= _FEWEST_STEPS)
    if len(compared) < 3:
        return compared[:0]
    means = (group_sums(group, values[kept], 2 * count).reshape(count, 2, -1) / sizes.clip(1))[
        compared
    ]
    if not by_velocity:
        means = log_squares(means, np.ones(means.shape, bool))
    change = lengths(means[:, 1] - means[:, 0])
    order = np.argsort(-change, kind="stable")
    # Otsu's threshold: the cut that explains most of the variance. In one normal group it is 64%.
    above = np.arange(1, len(order))
    excess = np.cumsum(change[order] - change.mean())[:-1]
    explained = excess**2 / (above * (len(order) - above))
    if explained.max() <= 0.75 * change.var():
        return compared[:0]
    return compared[order[: explained.argmax() + 1]]
