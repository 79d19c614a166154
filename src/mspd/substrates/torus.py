"""Particles on the unit torus, with C2's position jitter and C5's cell shuffle."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mspd.seeds import generator
from mspd.settings import Count
from mspd.substrates.world import World


class TorusWorld(World):
    particles: Count

    @property
    def carriers(self) -> int:
        return self.particles

    @property
    def period(self) -> float:
        return 1.0

    def check_blocks(self, blocks: int) -> None:
        if blocks < 1:
            raise ValueError(f"the shuffle needs at least 1 cell a side, not {blocks}")
        if blocks**2 > self.particles:
            raise ValueError(
                f"{blocks} × {blocks} cells outnumber the {self.particles} particles to shuffle"
            )

    def check_perturbation(self, amount: float) -> None:
        if not 0 < amount <= 0.5:
            raise ValueError(
                f"a position jitter must be above 0 and at most 0.5 world widths, not {amount}"
            )


def moved(
    state: dict[str, Any], seeds: np.ndarray, purpose: str, move: Callable[..., Any], size: float
) -> dict[str, Any]:
    """Apply `jitter` or `shuffle`, which take one world's (particle, 2) positions, to each."""
    worlds = zip(state["positions"], seeds, strict=True)
    return state | {
        "positions": np.stack([move(x, generator(s, purpose), size) for x, s in worlds])
    }


def _wrap(positions: np.ndarray) -> np.ndarray:
    """Into [0, 1) as float32, where a number just below 1 may round up to it."""
    with np.errstate(invalid="ignore"):
        return (positions % 1).astype(np.float32) % 1


def jitter(positions: np.ndarray, rng: np.random.Generator, deviation: float) -> np.ndarray:
    return _wrap(positions + rng.normal(0, deviation, positions.shape))


def _moves(rng: np.random.Generator, blocks: int) -> np.ndarray:
    """(row, column, 2) moves of the cells under a permutation that is not a translation.

    A translation of the torus changes no distance, so the world would carry on undisturbed.
    """
    cells = np.indices((blocks, blocks)).reshape(2, -1).T
    while True:
        moves = rng.permutation(cells) - cells
        if ((moves - moves[0]) % blocks).any():
            return moves.reshape(blocks, blocks, 2)


def shuffle(positions: np.ndarray, rng: np.random.Generator, blocks: int) -> np.ndarray:
    """Permute the `blocks` × `blocks` cells; each particle keeps its place within its cell."""
    if blocks == 1:
        return positions.copy()
    inside = np.nan_to_num(_wrap(positions)).astype(np.float64)
    rows, columns = (inside * blocks).astype(int).T
    return _wrap(positions + _moves(rng, blocks)[rows, columns] / blocks)
