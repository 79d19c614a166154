"""Changes of speed or of velocity in which nearly all tracks take part."""

from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from mspd.scoring.blocks import Blocks
from mspd.scoring.residuals import two_way_fit, weighted_mean
from mspd.scoring.steps import Steps, group_sums, lengths
from mspd.scoring.window_grid import Grid

_SHORTEST_SPAN = 2
"""Blocks between two changes."""
_LEAST_FACTOR = 1.2


class SharedChange(NamedTuple):
    """One change that the tracks share."""

    kind: Literal["speed", "velocity"]
    frame: int
    """About where it happens, in the data's frame numbers."""
    factor: float | None
    """For a change of speed, how many times as long the steps become."""


def shared_changes(blocks: Blocks, steps: Steps, grid: Grid) -> list[SharedChange]:
    """The changes in order of time. A gradual one is found as a few sudden ones."""
    found, typical = [], steps.speed.mean()
    # Turns date a change of speed better than the speeds of persistent walkers do alone.
    sizes = np.sqrt(np.column_stack([steps.speed, steps.turn * steps.follows]))
    for frame, change in _changes(blocks, blocks.speed, steps, sizes):
        if abs(change[0]) >= np.log(_LEAST_FACTOR):
            found.append(SharedChange("speed", grid.number(frame), float(np.exp(change[0]))))
    for frame, change in _changes(blocks, blocks.velocity, steps, steps.move):
        if lengths(change) >= typical / 3:
            found.append(SharedChange("velocity", grid.number(frame), None))
    return sorted(found, key=lambda each: each.frame)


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
