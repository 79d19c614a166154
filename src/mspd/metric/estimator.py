"""What searches and replays ask of an estimator, whichever kind of law it compares."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from mspd.errors import MspdError
from mspd.metric.estimator_settings import Metric
from mspd.metric.functional import Split, split_score, with_floor
from mspd.metric.organisation import FEWEST_CARRIERS, SPLITS, Half, in_units_of_eta, random_halves

M = TypeVar("M", bound=Metric)


class Estimator(ABC, Generic[M]):
    """Observations are one trajectory, (frame, ...), with frame i at step (i + 1) · `every`."""

    def __init__(self, metric: M, period: float | None = None) -> None:
        self.metric = metric
        self.period = period

    @abstractmethod
    def delta_h_and_null(
        self, observations: np.ndarray, seed: int, lags: Sequence[int]
    ) -> np.ndarray:
        """ΔH = Ĥ − Ĥ⁰, not clipped, and the pooled null Ĥ⁰, as (2, lag, window) float64."""

    @abstractmethod
    def _carriers(self, observations: np.ndarray) -> int:
        """How many carriers the observations hold."""

    @abstractmethod
    def _halves(self, observations: np.ndarray, halves: list[Half], lag: int) -> list[np.ndarray]:
        """Each half's ΔH and Ĥ⁰ as (2, window), in any one unit."""

    def delta_h(self, observations: np.ndarray, seed: int, lags: Sequence[int]) -> np.ndarray:
        """Ĥ − Ĥ⁰ as (lag, window) float64, not clipped. A row does not depend on the other lags."""
        return self.delta_h_and_null(observations, seed, lags)[0]

    def half_traces(
        self, observations: np.ndarray, seed: int, lag: int, splits: int = SPLITS
    ) -> np.ndarray:
        """(split, 2, window) unclipped ΔH of two disjoint random halves of the carriers.

        The unit is the automatic η, as `organisation` expects. The observations must hold all
        carriers, and not only `sampled_carriers`. No activity filter applies.
        """
        carriers = self._carriers(observations)
        if carriers < FEWEST_CARRIERS:
            raise MspdError(
                f"organisation compares two halves of the carriers, so it needs {FEWEST_CARRIERS} "
                f"or more, and there are {carriers}"
            )
        return in_units_of_eta(
            self._halves(observations, random_halves(carriers, seed, splits), lag)
        )

    def sampled_carriers(self, population: int, seed: int, lag: int) -> np.ndarray:
        """The carriers that one lag's ΔH reads. One may be listed twice, so the length is fixed."""
        return np.arange(population)

    def mspd(
        self, delta_h: np.ndarray, split: Split = "all", *, null: np.ndarray | None = None
    ) -> np.ndarray:
        """Score (..., window) values of ΔH. `eta: auto` needs their pooled `null` too."""
        trace, eta = with_floor(np.maximum(delta_h, 0), self.metric.eta, null)
        return split_score(trace, self.metric.scales, eta, split)

    def measure(self, observations: np.ndarray, seed: int, lag: int) -> tuple[float, float]:
        """What a search reads: MSPD over all windows at one lag, and the mean of clipped ΔH."""
        trace, null = self.delta_h_and_null(observations, seed, [lag])[:, 0]
        return float(self.mspd(trace, null=null)), float(np.maximum(trace, 0).mean())

    @property
    def batch(self) -> int:
        """How many trajectories `measure_each` should be given at once, to run fastest."""
        return 1

    def measure_each(
        self, trajectories: Sequence[np.ndarray], seeds: Sequence[int], lags: Sequence[int]
    ) -> list[tuple[float, float]]:
        """`measure` of several trajectories of one shape, each with its own seed and lag."""
        return [self.measure(*one) for one in zip(trajectories, seeds, lags, strict=True)]
