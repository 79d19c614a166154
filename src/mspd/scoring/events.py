"""When things happen in a recording: its events and who is behind them, and shared changes."""

from itertools import groupby, pairwise
from typing import Any

import numpy as np
import xarray as xr

from mspd.scoring.blocks import Blocks, block_length, log_squares, two_way_fit, weighted_mean
from mspd.scoring.options import Grid
from mspd.scoring.steps import Steps, group_sums, lengths

_MOST_EVENTS = 5
_FEWEST_STEPS = 3
_SHORTEST_SPAN = 2
"""Blocks between two changes."""
_LEAST_FACTOR = 1.2


def find_events(best: xr.Dataset, grid: Grid, blocks: tuple[int, int]) -> list[dict[str, Any]]:
    """The clearest runs of windows in which one lag's ΔH leaves its band, in order of time.

    `blocks` is the range of the clearest episode that the test found. That is an event of its own
    if no such run overlaps it.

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
    start, stop = np.multiply(blocks, block_length(grid))
    episode = grid.number(start), grid.number(min(stop, grid.frames) - 1)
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
    sums = group_sums(group, values[kept], 2 * count).reshape(count, 2, -1)
    means = sums[compared] / sizes[compared]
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


def shared_changes(blocks: Blocks, steps: Steps, grid: Grid) -> list[dict[str, Any]]:
    """The changes that the tracks share, in order of time. A gradual one is a few sudden ones.

    Returns:
        Each one's `kind` ("speed" or "velocity"), about the `frame` where it happens, and for a
        change of speed the `factor` by which the steps lengthen.
    """
    found: list[dict[str, Any]] = []
    # Turns date a change of speed better than the speeds of persistent walkers do alone.
    sizes = np.sqrt(np.column_stack([steps.speed, steps.turn * steps.follows]))
    for frame, change in _changes(blocks, blocks.speed, steps, sizes):
        if abs(change[0]) >= np.log(_LEAST_FACTOR):
            factor = float(np.exp(change[0]))
            found.append({"kind": "speed", "frame": grid.number(frame), "factor": factor})
    for frame, change in _changes(blocks, blocks.velocity, steps, steps.move):
        if lengths(change) >= steps.speed.mean() / 3:
            found.append({"kind": "velocity", "frame": grid.number(frame), "factor": None})
    return sorted(found, key=lambda each: each["frame"])


def _changes(
    blocks: Blocks, table: np.ndarray, steps: Steps, per_step: np.ndarray
) -> list[tuple[int, np.ndarray]]:
    """The recorded frame and the (component,) size of each shared change in one table.

    `per_step` holds (step, column) values that change with the table, to tell the frame from.
    """
    weight = blocks.weight[..., None]
    level, counts = two_way_fit(table, weight)[1][0], blocks.weight.sum(axis=0)
    if np.count_nonzero(counts) < 2 * _SHORTEST_SPAN:
        return []
    noise = np.median(lengths(np.diff(level[counts > 0], axis=0))) + 1e-6 * np.abs(level).max()
    cuts = _cuts(level, counts / counts.max(), 25 * noise**2, 0, len(level))
    found = []
    for (start, cut), (_, stop) in pairwise(pairwise([0, *cuts, len(level)])):
        before, after = (
            weighted_mean(table[:, a:b], weight[:, a:b], 1)[:, 0]
            for a, b in ((start, cut), (cut, stop))
        )
        in_both = blocks.weight[:, start:cut].any(axis=1) & blocks.weight[:, cut:stop].any(axis=1)
        changes = (after - before)[in_both]
        if _is_general(changes):
            frame = _frame_of_change(steps, per_step, cut * blocks.length, blocks.length)
            found.append((frame, np.median(changes, axis=0)))
    return found


def _cuts(level: np.ndarray, weight: np.ndarray, least: float, low: int, high: int) -> list[int]:
    """Blocks between `low` and `high` at which the (block, component) level changes, ascending.

    The span that differs most from the rest is cut out, if that explains a sum of squares above
    `least`. Then each part is searched again.
    """
    edges = [low, *range(low + _SHORTEST_SPAN, high - _SHORTEST_SPAN + 1), high]
    spans = [(a, b) for a in edges for b in edges if _SHORTEST_SPAN <= b - a < high - low]
    total = weight[low:high].sum()
    if not spans or not total:
        return []
    start, stop = np.transpose(spans)
    centred = level - weight[low:high] @ level[low:high] / total
    sums = np.pad(weight[:, None] * centred, ((1, 0), (0, 0))).cumsum(axis=0)
    weights = np.append(0, weight.cumsum())
    inside = weights[stop] - weights[start]
    explained = lengths(sums[stop] - sums[start]) ** 2 * total / (inside * (total - inside) + 1e-6)
    if explained.max() <= least:
        return []
    ends = sorted({low, *spans[explained.argmax()], high})
    within = [cut for a, b in pairwise(ends) for cut in _cuts(level, weight, least, a, b)]
    return sorted(ends[1:-1] + within)


def _is_general(changes: np.ndarray) -> bool:
    """Whether four fifths of the (carrier, component) changes clearly go the median one's way.

    Half of them must also be near it.
    """
    if len(changes) < 3:
        return False
    middle = np.median(changes, axis=0)
    along = changes @ middle
    alike = np.median(lengths(changes - middle)) < 0.75 * lengths(middle)
    clear = along.mean() * np.sqrt(len(along)) > 5 * along.std(ddof=1)
    return bool(clear and alike and np.quantile(along, 0.2) > 0.3 * np.median(along))


def _frame_of_change(steps: Steps, per_step: np.ndarray, near: int, reach: int) -> int:
    """The frame, within `reach` of `near`, at which the mean of the values changes most."""
    first, frames = near - 2 * reach, 4 * reach
    close = (steps.frame >= first) & (steps.frame < first + frames)
    frame, values = steps.frame[close] - first, per_step[close]
    sums = group_sums(frame, values - values.mean(axis=0), frames).cumsum(axis=0)
    early = np.bincount(frame, minlength=frames).cumsum().astype(float)
    explained = lengths(sums) ** 2 / (early * (len(frame) - early)).clip(1)
    return near - reach + 1 + int(explained[reach : 3 * reach].argmax())
