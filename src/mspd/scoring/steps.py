"""The steps of tracks: each carrier's moves from one observation to the next."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mspd.scoring.window_grid import Grid
from mspd.tracks.observations import Tracks


@dataclass(frozen=True)
class Steps:
    """Steps sorted by carrier and then by frame. Frames count recorded frames, from 0."""

    row: np.ndarray
    """(step,) the row of the tracks at which each step begins. It ends at the next row."""
    carrier: np.ndarray
    """(step,)"""
    frame: np.ndarray
    """(step,) the frame at which each step ends."""
    duration: np.ndarray
    """(step,) the frames that each step spans."""
    move: np.ndarray
    """(step, axis) length per frame, taken the shortest way round a periodic box."""

    @cached_property
    def speed(self) -> np.ndarray:
        """(step,) the length of each move."""
        return lengths(self.move)

    @cached_property
    def follows(self) -> np.ndarray:
        """(step,) whether each step begins where the one before it ends."""
        return np.diff(self.row, prepend=self.row[:1]) == 1

    @cached_property
    def turn(self) -> np.ndarray:
        """(step,) how far each move is from the one before. It means nothing unless `follows`."""
        return lengths(np.diff(self.move, axis=0, prepend=self.move[:1]))

    def where(self, kept: np.ndarray) -> "Steps":
        """The steps for which (step,) `kept` is true."""
        if kept.all():
            return self
        columns = (self.row, self.carrier, self.frame, self.duration, self.move)
        return Steps(*(column.compress(kept, axis=0) for column in columns))


def steps_of(tracks: Tracks, grid: Grid, box: np.ndarray | None) -> Steps:
    """All steps of the tracks. `box` has the (axis,) sides of a periodic box, if there is one."""
    row = np.flatnonzero(tracks.carrier[1:] == tracks.carrier[:-1]).astype(np.int32)
    frame = ((tracks.frame - grid.first) // grid.every).astype(np.int32)
    duration = np.diff(frame).take(row)
    move = shortest(np.diff(tracks.positions, axis=0).take(row, axis=0), box)
    move /= duration[:, None]
    carrier = tracks.carrier.take(row).astype(np.int32)
    return Steps(row, carrier, frame.take(row + 1), duration, move)


def shortest(moves: np.ndarray, box: np.ndarray | None) -> np.ndarray:
    """(..., axis) moves, taken the shortest way round the box. An infinite side does not wrap."""
    if box is None:
        return moves
    return moves - np.where(np.isinf(box), 0, box) * np.rint(moves / box)


def lengths(vectors: np.ndarray) -> np.ndarray:
    """The Euclidean length along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def group_sums(group: np.ndarray, values: np.ndarray, groups: int) -> np.ndarray:
    """(group, column) sums of (row, column) values, given each row's group."""
    return np.stack([np.bincount(group, column, groups) for column in values.T], axis=1)
