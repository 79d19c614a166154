"""ΔH of a binary board: Jensen–Shannon distances between the transition laws of sites (§4.1).

Observations are (frame, row, byte) uint8 boards on a torus, packed as by
`np.packbits(board, axis=-1, bitorder="little")`; frame i is the board at step i + 1. The window
that begins at step a holds the transitions t → t + 1 for a ≤ t < a + `window`.

A site's symbol is its 3 × 3 block at t and its own cell at t + 1. The site is active if one of the
window's blocks holds a live cell, and the first `sites` active ones, in a random order, fill the
slots. Ĥ is the mean distance over the drawn pairs of filled slots, or 0 if there are none. A null
replicate refills the filled slots from their pooled symbols, with replacement.
"""

from collections.abc import Sequence

import numpy as np

from mspd import backend
from mspd.errors import MspdError
from mspd.metric.categorical.draws import Draws, draws, draws_among
from mspd.metric.estimator import Estimator
from mspd.metric.estimator_settings import CategoricalMetric
from mspd.metric.functional import Split
from mspd.metric.organisation import Half


class CategoricalEstimator(Estimator[CategoricalMetric]):
    """Scores the boards of one trajectory, with the compiled kernel on a CPU and JAX elsewhere."""

    def delta_h_and_null(
        self, observations: np.ndarray, seed: int, lags: Sequence[int]
    ) -> np.ndarray:
        """ΔH, not clipped, and Ĥ⁰ as (2, 1, window) float64. `lags` must be [1]."""
        return self._trace(*self._inputs(observations, seed, lags))[:, None]

    def _carriers(self, observations: np.ndarray) -> int:
        return 8 * observations[0].size

    def _halves(self, observations: np.ndarray, halves: list[Half], lag: int) -> list[np.ndarray]:
        boards = self._boards(observations, [lag])
        return [self._trace(boards, draws_among(self.metric, h.seed, h.carriers)) for h in halves]

    def passes(self, delta_h: np.ndarray) -> np.ndarray:
        """Which (..., window) traces have h above `activity_filter` in over half their windows."""
        if self.metric.activity_filter is None:
            return np.ones(delta_h.shape[:-1], bool)
        return 2 * (delta_h > self.metric.activity_filter).sum(axis=-1) > delta_h.shape[-1]

    def mspd(
        self, delta_h: np.ndarray, split: Split = "all", *, null: np.ndarray | None = None
    ) -> np.ndarray:
        """Score (..., window) values of ΔH; 0 where the full trace fails the activity filter."""
        return np.where(self.passes(delta_h), super().mspd(delta_h, split, null=null), 0.0)

    def measure(self, observations: np.ndarray, seed: int, lag: int) -> tuple[float, float]:
        """MSPD and mean h, or (0, 0) for a board that fails the activity filter."""
        boards, drawn = self._inputs(observations, seed, [lag])
        return self._measures(*self._trace(boards, drawn, self.metric.activity_filter))

    @property
    def batch(self) -> int:
        if backend.kernel() == "numba":
            return 1
        from mspd.metric.categorical import trace_jax

        return trace_jax.MOST_HISTORIES

    def measure_each(
        self, trajectories: Sequence[np.ndarray], seeds: Sequence[int], lags: Sequence[int]
    ) -> list[tuple[float, float]]:
        """In JAX, many boards share one call to the device."""
        if backend.kernel() == "numba" or not len(trajectories):
            return super().measure_each(trajectories, seeds, lags)
        from mspd.metric.categorical import trace_jax

        inputs = [
            self._inputs(observations, seed, [lag])
            for observations, seed, lag in zip(trajectories, seeds, lags, strict=True)
        ]
        histories, drawn = zip(*inputs, strict=True)
        return [self._measures(*each) for each in trace_jax.traces(histories, drawn, self.metric)]

    def _measures(self, trace: np.ndarray, null: np.ndarray) -> tuple[float, float]:
        if not self.passes(trace):
            return 0.0, 0.0
        return float(self.mspd(trace, null=null)), float(np.maximum(trace, 0).mean())

    def _trace(
        self, boards: np.ndarray, drawn: Draws, threshold: float | None = None
    ) -> np.ndarray:
        """ΔH and Ĥ⁰ as (2, window). It may stop once half the ΔH are at or below `threshold`."""
        if backend.kernel() == "numba":
            from mspd.metric.categorical import trace_numba

            return trace_numba.trace(boards, drawn, self.metric, threshold=threshold)
        from mspd.metric.categorical import trace_jax

        return trace_jax.traces([boards], [drawn], self.metric)[0]

    def _inputs(
        self, observations: np.ndarray, seed: int, lags: Sequence[int]
    ) -> tuple[np.ndarray, Draws]:
        """What the compiled and the JAX estimator take: the boards and the draws."""
        boards = self._boards(observations, lags)
        return boards, draws(self.metric, int(seed), self._carriers(boards))

    def _boards(self, observations: np.ndarray, lags: Sequence[int]) -> np.ndarray:
        """Check the arguments, and return the boards from the first window to the last."""
        metric = self.metric
        if list(lags) != [1]:
            raise MspdError(f"categorical laws have the single lag 1, not {list(lags)}")
        if observations.ndim != 3 or observations.dtype != np.uint8 or 0 in observations.shape[1:]:
            raise MspdError(
                "observations must be bit-packed boards, (frame, row, byte) uint8, not "
                f"{observations.shape} {observations.dtype}"
            )
        end = metric.start + (metric.windows - 1) * metric.stride + metric.window
        if len(observations) < end:
            raise MspdError(
                f"the last window ends at step {end}, but there are {len(observations)} frames"
            )
        return np.ascontiguousarray(observations[metric.start - 1 : end])
