"""Distances between futures. A future's frames are unit embeddings, or masks of lit pixels."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

Distance = Callable[[np.ndarray, np.ndarray], float]


def cosine_distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The cosine distance 1 − a·b between unit vectors along the last axis.

    It is computed as |a − b|² / 2, which is exactly 0 for equal vectors.
    """
    return np.square(a - b).sum(axis=-1, dtype=np.float64) / 2


def chamfer_of(distances: np.ndarray) -> np.ndarray:
    """The symmetric Chamfer distance of the paper's §4.2, from (..., frame, frame) distances."""
    return (distances.min(axis=-1).mean(axis=-1) + distances.min(axis=-2).mean(axis=-1)) / 2


def chamfer(a: np.ndarray, b: np.ndarray) -> float:
    """The Chamfer distance between two futures' embeddings. The order of frames does not matter."""
    return float(chamfer_of(cosine_distances(a[:, None], b[None])))


def hamming(a: np.ndarray, b: np.ndarray) -> float:
    """The share of pixels that differ, averaged over frames taken at the same times."""
    return float((a != b).mean())


DISTANCES: dict[str, Distance] = {"chamfer": chamfer, "hamming": hamming}


def spread(futures: Sequence[np.ndarray], distance: Distance) -> float:
    """The median distance over all pairs of futures. The paper calls it B in C2, and V in C5."""
    return float(np.median([distance(a, b) for a, b in combinations(futures, 2)]))


def effect(
    free: Sequence[np.ndarray], constrained: Sequence[np.ndarray], distance: Distance
) -> float:
    """The median distance between each future's free and constrained arms: the paper's I in C5."""
    return float(np.median([distance(a, b) for a, b in zip(free, constrained, strict=True)]))
