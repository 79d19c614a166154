"""From observations to traces of ΔH, for a batch of worlds and whichever kind of law.

The windows are scored a chunk at a time, as their frames arrive, so memory does not grow with the
length of a run. All draws are made on the host, and are the same for every kernel. With JAX, the
frames stay on the device, and only the traces come back.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from mspd import backend
from mspd.errors import MspdError
from mspd.metric.estimator_settings import Metric
from mspd.metric.functional import Split, split_score

M = TypeVar("M", bound=Metric)
Shape = tuple[int, ...]
"""The shape of one world's frame, before any thinning."""
Chunks = tuple[range, ...]
"""The runs of consecutive windows that are scored together."""
Read = Callable[[int, int], Any]
"""Gives the (world, frame, ...) observations from one frame up to another, in NumPy or JAX."""

_CHUNK_BYTES = 1 << 24
_CHUNK_BYTES_OF_A_BATCH = 1 << 29
"""About the most that a chunk's frames and draws take, for one world and for many."""
_KEPT_DRAWS, _KEPT_BYTES = 128, 1 << 22
"""A search meets the same seeds again, so the draws of this many runs this short are kept."""


class Request(NamedTuple):
    """One trace that is wanted of each world in a batch."""

    lags: np.ndarray
    """(world,), in steps."""
    half: int | None = None
    """With a number, only the carriers of that `random_half` are compared."""
    thinned: bool = False
    """Whether the observations hold just the `sampled_carriers`, in their order."""
    may_stop: bool = False
    """Whether the trace may be left unfinished once its MSPD is sure to be 0."""


class Estimator(ABC, Generic[M]):
    """A world's observations are (frame, ...), with frame i at step (i + 1) · `every`."""

    frames_before = 0
    """How many of the frames before a window's own it reads."""

    def __init__(self, metric: M, period: float | None = None) -> None:
        self.metric = metric
        self.period = period
        self._kept_draws = lru_cache(_KEPT_DRAWS)(lambda *own: list(self._draws(*own)))

    @abstractmethod
    def carriers_in(self, shape: Shape) -> int:
        """How many carriers a frame of this shape holds."""

    @abstractmethod
    def _bytes_per_window(self, shape: Shape) -> int:
        """About how much one more window adds to a chunk of one world."""

    @abstractmethod
    def _draws(
        self, seed: int, lag: int, shape: Shape, chunks: Chunks, half: int | None, thinned: bool
    ) -> Iterator[Any]:
        """Yield one world's draws for each chunk, as a named tuple of arrays."""

    @abstractmethod
    def _on_cpu(
        self, frames: np.ndarray, draws: list[Any], requests: Sequence[Request]
    ) -> list[np.ndarray]:
        """Each request's ΔH and Ĥ⁰ as (2, window), from one world's chunk of frames."""

    @abstractmethod
    def _on_device(self, frames: Any, draws: list[list[Any]], which: list[np.ndarray]) -> list[Any]:
        """`_on_cpu` for all worlds at once, in JAX.

        Each request comes with a list of distinct draws, and each world's place in that list.
        """

    def frames_of(self, windows: range) -> range:
        """The frames that some consecutive windows read."""
        metric = self.metric
        start = metric.start + windows[0] * metric.stride
        stop = metric.start + windows[-1] * metric.stride + metric.window
        return range(start // metric.every - self.frames_before, stop // metric.every)

    def traces(
        self, read: Read, seeds: np.ndarray, shape: Shape, requests: Sequence[Request]
    ) -> list[np.ndarray]:
        """Each request's ΔH = Ĥ − Ĥ⁰, not clipped, and pooled null Ĥ⁰, as (world, 2, window).

        `read` is asked for the frames of each chunk in turn. A world's trace depends neither on the
        other requests, nor on the other worlds of a batch of this size.
        """
        chunks, streams, which = self._chunks(len(seeds), shape), [], []
        short = self.metric.windows * self._bytes_per_window(shape) <= _KEPT_BYTES
        draw: Callable[..., Any] = self._kept_draws if short else self._draws
        for request in requests:  # the worlds of a search share a few seeds, and so their draws
            distinct: dict[tuple[int, int], int] = {}
            pairs = zip(seeds.tolist(), request.lags.tolist(), strict=True)
            which.append(np.array([distinct.setdefault(pair, len(distinct)) for pair in pairs]))
            alike = (shape, chunks, request.half, request.thinned)
            streams.append([iter(draw(*pair, *alike)) for pair in distinct])
        found = []
        for span in map(self.frames_of, chunks):
            frames = read(span.start, span.stop)
            if not requests:
                continue
            draws = [[next(stream) for stream in own] for own in streams]
            if backend.kernel() == "jax":
                found.append(self._on_device(frames, draws, which))
                continue
            by_world = []
            for world, seen in enumerate(np.asarray(frames)):
                own = [listed[at[world]] for listed, at in zip(draws, which, strict=True)]
                with np.errstate(all="ignore"):  # a world may have blown up
                    by_world.append(self._on_cpu(seen, own, requests))
            found.append(list(np.stack(by_world, axis=1)))
        return [
            np.concatenate(parts, axis=-1, dtype=np.float64) for parts in zip(*found, strict=True)
        ]

    def _chunks(self, worlds: int, shape: Shape) -> Chunks:
        """Cut the windows into runs of about one length."""
        room = _CHUNK_BYTES if worlds == 1 else _CHUNK_BYTES_OF_A_BATCH // worlds
        windows = range(self.metric.windows)
        count = -(-len(windows) // max(1, room // self._bytes_per_window(shape)))
        size = -(-len(windows) // count)
        return tuple(windows[first : first + size] for first in windows[::size])

    def delta_h_and_null(
        self, observations: np.ndarray, seed: int, lags: Sequence[int]
    ) -> np.ndarray:
        """One world's ΔH and Ĥ⁰, as (2, lag, window)."""
        needed = self.frames_of(range(self.metric.windows))
        if len(observations) < needed.stop:
            raise MspdError(
                f"the last window ends at step {needed.stop * self.metric.every}, but there are "
                f"{len(observations)} frames"
            )

        def read(first: int, stop: int) -> np.ndarray:
            return observations[None, first:stop]

        requests = [Request(np.array([lag])) for lag in lags]
        traces = self.traces(read, np.array([seed]), observations.shape[1:], requests)
        return np.stack(traces, axis=2)[0]

    def delta_h(self, observations: np.ndarray, seed: int, lags: Sequence[int]) -> np.ndarray:
        """One world's ΔH, not clipped, as (lag, window)."""
        return self.delta_h_and_null(observations, seed, lags)[0]

    def sampled_carriers(self, population: int, seed: int, lag: int) -> np.ndarray:
        """The carriers that one lag's ΔH reads. One may be listed twice, so the length is fixed."""
        return np.arange(population)

    def passes(self, delta_h: np.ndarray) -> np.ndarray:
        """Which (..., window) traces are worth a score. Only boards have a filter."""
        return np.ones(delta_h.shape[:-1], bool)

    def mspd(
        self, delta_h: np.ndarray, split: Split = "all", *, null: np.ndarray | None = None
    ) -> np.ndarray:
        """Score (..., window) values of ΔH. `eta: auto` needs their pooled `null` too."""
        scores = split_score(delta_h, self.metric.scales, self.metric.eta, split, null)
        return np.where(self.passes(delta_h), scores, 0.0)

    def mspd_and_amplitude(self, traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """MSPD over all windows, and the mean of clipped ΔH, from (..., 2, window) `traces`."""
        delta_h, null = np.moveaxis(traces, -2, 0)
        amplitude = np.where(self.passes(delta_h), np.maximum(delta_h, 0).mean(axis=-1), 0.0)
        return self.mspd(delta_h, null=null), amplitude
