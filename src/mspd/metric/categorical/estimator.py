"""ΔH of a binary board: Jensen–Shannon distances between the transition laws of sites (§4.1).

Observations are (frame, row, byte) uint8 boards on a torus, packed as by
`np.packbits(board, axis=-1, bitorder="little")`; frame i is the board at step i + 1. The window
that begins at step a holds the transitions t → t + 1 for a ≤ t < a + `window`.

A site's symbol is its 3 × 3 block at t and its own cell at t + 1. The site is active if one of the
window's blocks holds a live cell, and the first `sites` active ones, in a random order, fill the
slots. Ĥ is the mean distance over the drawn pairs of filled slots, or 0 if there are none. A null
replicate refills the filled slots from their pooled symbols, with replacement.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.metric.categorical.draws import Draws, draws, draws_among
from mspd.metric.estimator import Chunks, Estimator, Request, Shape
from mspd.metric.estimator_settings import CategoricalMetric
from mspd.metric.laws import for_each_world
from mspd.metric.organisation import random_half


class CategoricalEstimator(Estimator[CategoricalMetric]):
    """The estimator for binary boards."""

    frames_before = 1

    def carriers_in(self, shape: Shape) -> int:
        if len(shape) != 2 or 0 in shape:
            raise MspdError(f"observations must be bit-packed boards, not of shape {shape}")
        return 8 * shape[0] * shape[1]

    def passes(self, delta_h: np.ndarray) -> np.ndarray:
        """Which (..., window) traces have h above `activity_filter` in over half their windows."""
        if self.metric.activity_filter is None:
            return super().passes(delta_h)
        return 2 * (delta_h > self.metric.activity_filter).sum(axis=-1) > delta_h.shape[-1]

    def _bytes_per_window(self, shape: Shape) -> int:
        return self.metric.stride * self.carriers_in(shape) // 8

    def _draws(
        self, seed: int, lag: int, shape: Shape, chunks: Chunks, half: int | None, thinned: bool
    ) -> Iterator[Draws]:
        if lag != 1:
            raise MspdError(f"categorical laws have the single lag 1, not {lag}")
        if half is None:
            drawn = draws(self.metric, seed, self.carriers_in(shape))
        else:
            chosen = random_half(self.carriers_in(shape), seed, half)
            drawn = draws_among(self.metric, chosen.seed, chosen.carriers)
        for windows in chunks:
            yield drawn._replace(keys=drawn.keys[windows.start : windows.stop])

    def _on_cpu(
        self, frames: np.ndarray, draws: list[Draws], requests: Sequence[Request]
    ) -> list[np.ndarray]:
        from mspd.metric.categorical.trace_numba import heterogeneity, histories_of

        histories, metric, found = histories_of(_packed(frames), packed=True), self.metric, []
        for drawn, request in zip(draws, requests, strict=True):
            may_stop = request.may_stop and len(drawn.keys) == metric.windows
            threshold = metric.activity_filter if may_stop else None
            windows = np.arange(len(drawn.keys))
            observed, null = heterogeneity(histories, drawn, metric, windows, threshold=threshold)
            found.append(np.stack([observed - null, null]))
        return found

    def _on_device(
        self, frames: Any, draws: list[list[Draws]], which: list[np.ndarray]
    ) -> list[Any]:
        from mspd.metric.categorical.trace_jax import traces_of_batch

        sizes = {key: getattr(self.metric, key) for key in ("sites", "window", "stride")}
        by_request = map(for_each_world, draws, which)
        return [traces_of_batch(_packed(frames), drawn, **sizes) for drawn in by_request]


def _packed(boards: Any) -> Any:
    """The boards themselves, unless a substrate has observed them in another type."""
    if boards.dtype != np.uint8:
        raise MspdError(f"observations must be bit-packed boards, not {boards.dtype}")
    return boards
