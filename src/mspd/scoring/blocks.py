"""What each track does in each block of time, as the tables that the verdict reads.

A block is half a window. Blocks do not overlap, and no seed has a say in a table.
"""

from dataclasses import dataclass

import numpy as np

from mspd import seeds
from mspd.scoring.steps import Steps, group_sums
from mspd.scoring.window_grid import Grid

MOST_CARRIERS = 512
_SHORTEST_BLOCK = 4
_MOST_BLOCKS = 64
_STILL = 0.01
_RELATED = 0.25
"""A correlation between the signs of two carriers' steps. It was chosen on pilot seeds."""


@dataclass(frozen=True)
class Blocks:
    """Tables of (carrier, block, ...), which hold 0 wherever `weight` is 0."""

    length: int
    """Recorded frames in a block. Block k begins at frame k · `length`."""
    weight: np.ndarray
    """(carrier, block) the share of the block's steps that were observed, or 0 if they are few."""
    velocity: np.ndarray
    """(carrier, block, axis) the mean step."""
    speed: np.ndarray
    """(carrier, block, 1) the logarithm of a typical step's length, up to a constant."""
    agitation: np.ndarray
    """(carrier, block, 1) the same for the difference between two successive steps. Unlike speed,
    it hardly depends on its own past, however persistent the carriers are."""
    jitter: np.ndarray
    """(carrier,) the error of a block's velocity, if all agitation came from errors of position."""

    @property
    def moving(self) -> np.ndarray:
        """(block,) false in and beside blocks where nine tenths of the tracks stand still."""
        still = self.speed[..., 0] < np.log(1.01 * _STILL)
        frozen = np.pad(still.sum(axis=0) > 0.9 * np.count_nonzero(self.weight, axis=0), 1)
        return ~(frozen[:-2] | frozen[1:-1] | frozen[2:])


def block_length(grid: Grid) -> int:
    """Half a window, within limits on a block's length and on the number of blocks."""
    return max(grid.window // 2, _SHORTEST_BLOCK, -(-grid.frames // _MOST_BLOCKS))


def fixed_sample(carriers: np.ndarray, most: int) -> np.ndarray:
    """At most `most` of the carriers, in ascending order. Every seed gets the same ones."""
    return np.sort(seeds.generator(0, "fixed sample").permutation(carriers)[:most])


def of_unrelated_carriers(steps: Steps) -> Steps:
    """The steps of a sample of carriers, no two of which move much alike, or much the opposite.

    The tests take carriers to be independent, which neighbouring patches of a field are not.
    """
    carriers = fixed_sample(np.unique(steps.carrier), MOST_CARRIERS)
    steps = steps.where(np.isin(steps.carrier, carriers))
    moves = np.zeros((len(carriers), steps.frame.max() + 1, steps.move.shape[1]))
    moves[np.searchsorted(carriers, steps.carrier), steps.frame] = steps.move
    # By signs alone, or the few large steps of one event would relate all who take part in it.
    moves = np.sign(moves - np.median(moves, axis=0)).reshape(len(carriers), -1)
    moves /= np.linalg.norm(moves, axis=1, keepdims=True) + 1e-300
    related, chosen = np.abs(moves @ moves.T) > _RELATED, list[int]()
    for index in range(len(carriers)):
        if not related[index, chosen].any():
            chosen.append(index)
    return steps.where(np.isin(steps.carrier, carriers[chosen]))


def tabulate(steps: Steps, grid: Grid) -> Blocks:
    """The tables of up to `MOST_CARRIERS` tracks. All steps must span equally many frames."""
    length = block_length(grid)
    blocks = -(-grid.frames // length)
    # A track tells nothing about change unless it lasts for a few blocks.
    lives = np.bincount(steps.carrier, steps.duration)
    carriers = fixed_sample(np.flatnonzero(lives >= 2 * length), MOST_CARRIERS)
    steps = steps.where(np.isin(steps.carrier, carriers))
    block, shape = steps.frame // length, (len(carriers), blocks)
    cell = np.searchsorted(carriers, steps.carrier) * blocks + block

    def sums(cells: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(carrier, block, 1 + column): each cell's total weight, and its weighted sums."""
        columns = np.vstack([weights, weights * values.T])
        return group_sums(cells, columns.T, shape[0] * blocks).reshape(*shape, len(columns))

    # Square roots keep one long step from deciding its block.
    speed = sums(cell, np.sqrt(steps.speed), np.ones(len(cell)))
    agitation = sums(cell, np.sqrt(steps.turn), steps.follows)
    # A step counts partly in the nearer neighbouring block. Errors of position then cancel as they
    # do between mean positions, where a plain mean would keep those of the block's two ends.
    offset = (steps.frame % length + 0.5) / length - 0.5
    towards = (block + np.sign(offset).astype(int)).clip(0, blocks - 1) - block
    velocity = sums(cell, steps.move, 1 - np.abs(offset))
    velocity += sums(cell + towards, steps.move, np.abs(offset * towards))

    counts, turns = speed[..., :1], agitation[..., :1]
    seen = turns >= max(1, turns.max(initial=0) / 4)
    velocity, speed, agitation = (
        seen * table[..., 1:] / np.where(seen, table[..., :1], 1)
        for table in (velocity, speed, agitation)
    )
    weight = (seen * counts / counts.max(initial=1))[..., 0]
    # Turns far smaller than the steps may be mere rounding, which grows with the coordinates.
    agitation = np.maximum(agitation, seen * np.sqrt(0.02) * speed.sum() / max(seen.sum(), 1))
    # Errors of variance s² give a turn the variance 6 s², and a mean of n steps 2 s² / n².
    typical_turn = np.sqrt((agitation**4).sum(axis=(1, 2)) / seen.sum(axis=(1, 2)).clip(1))
    jitter = typical_turn / (np.sqrt(3) * counts.max(initial=1))
    speed, agitation = log_squares(speed, seen), log_squares(agitation, seen)
    return Blocks(length, weight, velocity, speed, agitation, jitter)


def log_squares(roots: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The logarithm of each square over their mean, and 0 where `seen` is false.

    A ratio under a hundredth counts as a hundredth, so that standing still has a logarithm.
    """
    squares = roots**2 * seen
    if not squares.any():
        return squares
    return np.log(np.maximum(squares / squares[seen].mean(), _STILL)) * seen
