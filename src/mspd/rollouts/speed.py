"""How fast a world moves. For a binary board, speed is the share of cells that change in a step."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mspd import backend
from mspd.metric.estimator_settings import CategoricalMetric, Metric
from mspd.metric.laws import unwrap
from mspd.substrates.simulator import joined
from mspd.substrates.world import World

_LEVELS = 256
"""Values that differ by less than one part in this many are the same grey in a picture."""


def flip_rates(boards: Any) -> Any:
    """The share of cells that change between each two packed (..., frame, row, byte) boards."""
    flipped = boards[..., 1:, :, :] ^ boards[..., :-1, :, :]
    return boards.__array_namespace__().bitwise_count(flipped).mean(axis=(-2, -1)) / 8


def _distances(frames: Any, period: float | None) -> Any:
    """The carriers' mean distance between each two of (world, frame, carrier, axis) positions."""
    xp = frames.__array_namespace__()
    moves = xp.diff(frames.astype(np.float32, copy=False), axis=1)
    if period is not None:
        moves -= period * xp.rint(moves / period)
    return xp.sqrt(xp.einsum("wfca,wfca->wfc", moves, moves)).mean(axis=-1)


def _squared_widths(frames: Any) -> Any:
    """(world, frame): the squared side of a square that is as wide as the cloud of carriers.

    A cloud counts as at least one level of grey wide, or rounding errors would fill it.
    """
    cloud, magnitude = 12 * frames.var(axis=2).mean(axis=-1), (frames**2).mean(axis=(2, 3))
    return frames.__array_namespace__().maximum(cloud, magnitude / _LEVELS**2)


_COMPILED = {each: backend.jit(each) for each in (flip_rates, _distances, _squared_widths)}


def _apply(function: Any, frames: Any, *arguments: Any) -> Any:
    """Call one of the functions above where the frames are: on the host, or on the device."""
    if isinstance(frames, np.ndarray):
        with np.errstate(all="ignore"):  # a world may have blown up
            return function(frames, *arguments)
    return _COMPILED[function](frames, *arguments)


class Travel:
    """How far the carriers of a batch of worlds move between every `lag`-th frame of a run."""

    def __init__(self, metric: Metric, period: float | None, lag: int = 1) -> None:
        self._boards, self._every = isinstance(metric, CategoricalMetric), metric.every
        self._period, self._lag, self._frames = period, lag, 0
        self._last: list[Any] = []
        self._moves: list[Any] = []

    def add(self, frames: Any) -> None:
        """Take in the run's next (world, frame, ...) observations, in NumPy or JAX."""
        taken = frames[:, -self._frames % self._lag :: self._lag]
        self._frames += frames.shape[1]
        if taken.shape[1]:
            self._note(taken)

    def _note(self, taken: Any) -> None:
        path, self._last = joined([*self._last, taken]), [taken[:, -1:]]
        own = (flip_rates, path) if self._boards else (_distances, path, self._period)
        self._moves.append(_apply(*own))

    def speeds(self) -> np.ndarray:
        """(world, move): the mean distance between two of those frames, per step."""
        return np.concatenate(self._moves, axis=1, dtype=np.float64) / (self._lag * self._every)


class Visibility(Travel):
    """Whether moving carriers travel enough for anyone to see it. No unit of length enters."""

    def __init__(self, metric: Metric, period: float | None, lag: int) -> None:
        super().__init__(metric, period, lag)
        self._widths: list[Any] = []

    def _note(self, taken: Any) -> None:
        super()._note(taken)
        if self._period is None:
            self._widths.append(_apply(_squared_widths, taken))

    def shares(self) -> np.ndarray:
        """(world,) from 0 to 1.

        It is 1 if, in a third of the run, the average carrier travels twice the spacing that the
        carriers would have on a square lattice, and falls with the square of the speed below that.
        The lattice is as wide as the torus, or as the cloud of carriers.
        """
        travelled = self.speeds().mean(axis=1) * self._every * self._frames / 3
        width = self._period or np.sqrt(np.hstack(self._widths, dtype=np.float64).mean(axis=1))
        enough = 2 * width / np.sqrt(self._last[0].shape[2])
        with np.errstate(all="ignore"):
            return np.where(travelled >= enough, 1.0, (travelled / enough) ** 2)


def speed_over_lags(positions: np.ndarray, lags: Sequence[int], period: float | None) -> float:
    """The net distance per frame that (frame, carrier, axis) positions cover, averaged over lags.

    This is the speed that ΔH sees at those lags: a carrier that only trembles has little of it.
    """
    paths = unwrap(positions, period)
    speeds = [np.linalg.norm(paths[lag:] - paths[:-lag], axis=-1).mean() / lag for lag in lags]
    return float(np.mean(speeds))


def window_speeds(
    observations: np.ndarray, metric: Metric, centres: Sequence[int], period: float | None
) -> np.ndarray:
    """The speed per step, at the estimator's lags, in each of the windows with these centres."""
    speeds, every = [], metric.every
    for centre in centres:
        first = (centre - metric.window // 2) // every
        last = first + metric.window // every
        if isinstance(metric, CategoricalMetric):
            # The window's first flips are counted from the board before it.
            speeds.append(flip_rates(observations[max(first - 1, 0) : last]).mean())
        else:
            lags = [lag // every for lag in metric.lags]
            speeds.append(speed_over_lags(observations[first:last], lags, period) / every)
    return np.array(speeds)


def steadiness(speeds: np.ndarray) -> np.ndarray:
    """Of (..., move) speeds, that in the slowest quarter over the mean: 0 if a run ever stops."""
    slowest = np.min([part.mean(axis=-1) for part in np.array_split(speeds, 4, axis=-1)], axis=0)
    return slowest / np.where(slowest > 0, speeds.mean(axis=-1), 1)


def speed_unit(world: World) -> str:
    """The unit of `Travel.speeds`, in words."""
    return "share of cells flipped per step" if world.laws == "categorical" else world.delta_h_unit
