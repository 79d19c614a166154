"""Periodic boxes: the side along each axis, and whether the tracks' moves agree with it."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from mspd.errors import MspdError
from mspd.scoring.steps import shortest
from mspd.tracks.observations import Tracks

Period = float | Sequence[float | None] | Literal["none"]
"""One side for every axis; or one for each, with None where an axis does not wrap; or no box."""
_FEWEST_CROSSINGS = 3
"""One wrong position makes two moves across the field."""


def written(period: Period) -> str:
    """A period as `--period` takes it."""
    if isinstance(period, str):
        return period
    each = period if isinstance(period, Sequence) else [period]
    return ",".join("none" if side is None else f"{side:g}" for side in each)


def checked_box(tracks: Tracks, period: Period | None) -> np.ndarray | None:
    """(axis,) sides of the box, with infinity where an axis does not wrap, or None for no box.

    Refuses tracks that wrap in another box than `period` says, or in one that it does not state.
    """
    axes = tracks.positions.shape[1]
    stated = period if isinstance(period, Sequence) else [period] * axes
    if isinstance(stated, str) or (period is not None and not any(stated)):
        return None
    if len(stated) != axes:
        raise MspdError(
            f"the period {written(stated)} has {len(stated)} sides, and the tracks have {axes} "
            "axes; give one side for all axes, or one for each"
        )
    box, within = np.array([side or np.inf for side in stated]), np.diff(tracks.carrier) == 0
    likely, crossings = list(stated), 0
    for axis, values in enumerate(tracks.positions.T):
        extent, moves = np.ptp(values), np.abs(np.diff(values))[within]
        across, ordinary = _crossings(moves, extent)
        left = np.abs(shortest(across, box[axis]))
        if len(across) and (stated[axis] is None or np.median(left) > 2 * ordinary):
            # Whole numbers from 0 to 59 lie in a box of 60.
            likely[axis] = float(f"{extent + (values % 1 == 0).all():.3g}")
            crossings += len(across)
        elif extent > 1.5 * box[axis] and (moves > box[axis] / 2).any():
            raise MspdError(
                f"the period {written(stated)} does not fit the box: the positions span "
                f"{extent:.3g}; give it in their unit, or leave it out if they are unwrapped"
            )
    if crossings:
        fault = (
            f"the period {written(period)} does not fit the box" if period else "no period is set"
        )
        raise MspdError(
            f"{fault}: {crossings:,} moves jump across the whole field, as in a periodic box; "
            f"give its true sides, about --period {written(likely)} (in Python, period={likely}), "
            "or --period none if the jumps are real"
        )
    return None if period is None else box


def _crossings(moves: np.ndarray, extent: float) -> tuple[np.ndarray, float]:
    """The moves along one axis that go from edge to edge, and the length of a long ordinary move.

    There are none unless they stand apart from the other moves, and would be ordinary in a box.
    """
    far = moves > 0.8 * extent
    halfway = np.count_nonzero((moves > 0.4 * extent) & (moves < 0.6 * extent))
    # An axis with only two levels has no ordinary moves.
    if far.sum() < max(_FEWEST_CROSSINGS, 3 * int(halfway)) or not moves[~far].any():
        return moves[:0], 0.0
    ordinary = float(np.quantile(np.minimum(moves, extent - moves)[~far & (moves > 0)], 0.99))
    return moves[far & (np.median(extent - moves[far]) <= ordinary)], ordinary
