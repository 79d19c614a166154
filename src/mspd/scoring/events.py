"""The events of an organised recording: when they happen, and which tracks are behind them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

import numpy as np

from mspd.scoring.blocks import log_squares
from mspd.scoring.result import Estimate
from mspd.scoring.steps import Steps, group_sums, lengths

_MOST_EVENTS = 5
_FEWEST_STEPS = 3


@dataclass(frozen=True)
class Event:
    """A span of time in which the carriers behave unusually. Frames are the data's own numbers."""

    kind: Literal["peak", "dip", "change"]
    """ΔH is above its band, or below it, or within it although the carriers change unequally."""
    first_frame: int
    last_frame: int
    frame: int
    """The centre of the window in which ΔH is most unusual."""
    delta_h: float
    """ΔH in that window."""
    tracks: tuple[Any, ...] = ()
    """The ids of the tracks behind it, beginning with the one that changed most."""


def find_events(
    found: Estimate, band: np.ndarray, episode: tuple[int, int], jumps: Sequence[int] = ()
) -> list[Event]:
    """The clearest runs of windows that leave the best lag's (2, window) band, in order of time.

    `episode` is the first and last frame of the clearest episode that the test found. It is an
    event of its own if no such run overlaps it. A window that holds one of the frames in `jumps`
    starts no event, because a jump of the whole field alone lowers ΔH.
    """
    grid, values, centres = found.grid, found.best.delta_h, found.grid.centres
    half = min(grid.stride, grid.window) // 2 * grid.every
    departure, reach = values - band.mean(axis=0), (band[1] - band[0]) / 2
    starts_one = np.abs(departure) > reach
    # A long peak raises the whole band, which must not turn the ordinary windows into dips.
    starts_one &= np.abs(values - np.nanmedian(values)) > reach / 2
    for jump in jumps:
        starts_one &= np.abs(centres - jump) > grid.window * grid.every / 2
    # An event lasts for as long as ΔH stays a third of the way to the band's edge.
    side = np.select([departure > reach / 3, departure < -reach / 3], [1, -1])
    events = {}
    for sign, group in groupby(range(len(side)), side.__getitem__):
        run = np.array(list(group))
        if starts_one[run].any():
            at = run[np.argmax(sign * departure[run])]
            first, last = int(centres[run[0]] - half), int(centres[run[-1]] + half)
            event = Event(
                "peak" if sign > 0 else "dip", first, last, int(centres[at]), float(values[at])
            )
            events[event] = np.abs(departure[run]).sum()
    kept = sorted(events, key=events.__getitem__, reverse=True)[:_MOST_EVENTS]
    first, last = episode
    if not any(event.first_frame <= last and first <= event.last_frame for event in kept):
        at = np.argmin(np.where(np.isnan(values), np.inf, np.abs(centres - (first + last) / 2)))
        kept.append(Event("change", first, last, int(centres[at]), float(values[at])))
    return sorted(kept, key=lambda event: event.first_frame)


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
