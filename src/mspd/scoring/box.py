"""Periodic boxes: the side along each axis, and whether the tracks' jumps agree with it."""

from collections.abc import Sequence

import numpy as np

from mspd.errors import MspdError
from mspd.tracks.observations import AXES, Tracks

Period = float | Sequence[float | None]
"""One side for every axis, or one for each, with None where an axis does not wrap."""


def sides(period: Period | None, axes: int) -> np.ndarray | None:
    """(axis,) sides of the box, with infinity where an axis does not wrap."""
    if period is None:
        return None
    if not isinstance(period, Sequence):
        return np.full(axes, float(period))
    if len(period) != axes:
        raise MspdError(
            f"the period {written(period)} has {len(period)} sides, and the tracks have {axes} "
            "axes; give one side for all axes, or one for each"
        )
    return np.array([np.inf if side is None else side for side in period], np.float64)


def written(period: Period) -> str:
    """A period as `--period` takes it."""
    each = period if isinstance(period, Sequence) else [period]
    return ",".join("none" if side is None or np.isinf(side) else f"{side:g}" for side in each)


def check_box(tracks: Tracks, period: Period | None) -> None:
    """Refuse a period that leaves the jumps across the field far longer than any ordinary move."""
    box = sides(period, tracks.positions.shape[1])
    if period is None or box is None:
        return
    jumps = _jumps(tracks)
    if not any(map(len, jumps)):
        return
    moves = _moves(tracks)
    extents = np.ptp(tracks.positions, axis=0)
    ordinary = np.quantile(np.where(moves > 0.8 * extents, 0, moves).max(axis=1), 0.99)
    misfits = [
        axis
        for axis, (side, across) in enumerate(zip(box, jumps, strict=True))
        if len(across) and np.median(_shortest(across, side)) > 2 * ordinary
    ]
    if misfits:
        axis = misfits[0]
        fitting = [float(f"{extents[a]:.3g}") if a in misfits else box[a] for a in range(len(box))]
        raise MspdError(
            f"the period {written(period)} does not fit the box: along {_axis_name(tracks, axis)}, "
            f"{len(jumps[axis]):,} moves jump across a field that is {extents[axis]:.3g} wide; "
            f"give the box's true sides, one for each axis (about {written(fitting)})"
        )


def box_cautions(tracks: Tracks, period: Period | None) -> list[str]:
    """Signs of a periodic box that was not declared, or was declared too small."""
    box = sides(period, tracks.positions.shape[1])
    extents = [np.ptp(values) for values in tracks.positions.T]
    if box is not None:
        return [
            f"the positions span {extent:.3g}, more than the period of {side:g}"
            for extent, side in zip(extents, box, strict=True)
            if extent > 1.5 * side
        ][:1]
    return [
        f"{len(across):,} moves jump across the whole field ({extent:.3g} wide); "
        "if it is a periodic box, set the period"
        for extent, across in zip(extents, _jumps(tracks), strict=True)
        if len(across)
    ][:1]


def _moves(tracks: Tracks) -> np.ndarray:
    """(move, axis) distances between the successive observations of each carrier."""
    return np.abs(np.diff(tracks.positions, axis=0))[np.diff(tracks.carrier) == 0]


def _jumps(tracks: Tracks) -> list[np.ndarray]:
    """For each axis, the moves across the whole field, if they stand apart from all others."""
    within, found = np.diff(tracks.carrier) == 0, []
    for values in tracks.positions.T:
        extent, moves = np.ptp(values), np.abs(np.diff(values))
        long = moves[(moves > 0.3 * extent) & within]
        if len(long) == np.count_nonzero(moves[within]):
            long = long[:0]  # an axis with two levels has no short moves to stand apart from
        across = long[long > 0.8 * extent]
        found.append(across if len(across) > max(1, 10 * len(long) / 11) else across[:0])
    return found


def _shortest(moves: np.ndarray, side: float) -> np.ndarray:
    """The lengths of moves along one axis, taken the shortest way round."""
    return moves if np.isinf(side) else np.abs(moves - side * np.rint(moves / side))


def _axis_name(tracks: Tracks, axis: int) -> str:
    role = AXES[axis] if axis < len(AXES) else f"axis {axis}"
    return repr(tracks.columns[role]) if role in tracks.columns else role
