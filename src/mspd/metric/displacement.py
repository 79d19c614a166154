"""ΔH of moving carriers. Positions are (frame, carrier, axis), with no gaps."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mspd import seeds
from mspd.metric import laws
from mspd.metric.estimator import Chunks, Estimator, Request, Shape
from mspd.metric.estimator_settings import DisplacementMetric, Sampling
from mspd.metric.organisation import SPLITS, Half, random_half


class Draws(NamedTuple):
    """What is drawn for one trace in a chunk of windows. Times are in frames."""

    carriers: np.ndarray
    """(window, carrier): those that are compared."""
    origins: np.ndarray
    """(window, sample): the frames of the chunk at which displacements begin."""
    refills: np.ndarray
    """(window, null, carrier, sample): draws from each window's pool, for the null."""
    directions: np.ndarray
    """(direction, axis)."""
    lag: int
    samples: int
    """How many samples are real, if the arrays are padded."""

    def padded(self, samples: int) -> "Draws":
        """These draws with room for `samples` samples, in the smallest types that hold them."""
        wide = np.zeros(
            (*self.refills.shape[:-1], samples),
            np.min_scalar_type(self.carriers.shape[1] * samples),
        )
        wide[..., : self.samples] = self.refills
        origins = self.origins[:, np.arange(samples) % self.samples]
        return self._replace(refills=wide, origins=origins)


class DisplacementEstimator(Estimator[DisplacementMetric]):
    """The estimator for positions. Its times are in steps, and its ΔH in length per step."""

    def carriers_in(self, shape: Shape) -> int:
        return shape[0]

    def sampled_carriers(self, population: int, seed: int, lag: int) -> np.ndarray:
        """The carriers that each window draws at this lag, one window after another."""
        lag, windows = lag // self.metric.every, range(self.metric.windows)
        return np.concatenate([self._carriers(seed, k, lag, population) for k in windows])

    def contributions(self, observations: np.ndarray, seed: int, lag: int) -> np.ndarray:
        """(window, carrier) each carrier's share of ΔH, which is their mean over all carriers."""
        metric, every, (_, count, axes) = self.metric, self.metric.every, observations.shape
        everyone = metric.model_copy(update={"carriers": count})
        directions = laws.unit_directions(seed, metric.directions, axes)
        result = []
        for k, delta_h in enumerate(self.delta_h(observations, seed, [lag])[0]):
            frames = observations[self.frames_of(range(k, k + 1))]
            atoms = window_atoms(
                frames, everyone, period=self.period, seed=seed, window=k, lag=lag // every
            )
            drawn = self._carriers(seed, k, lag // every, count)
            result.append(laws.contributions(atoms / every, drawn, directions, delta_h))
        return np.array(result)

    def _carriers(self, seed: int, window: int, lag: int, population: int) -> np.ndarray:
        return laws.draw(seed, "carriers", window, lag, population, self.metric.carriers)

    @property
    def _most_samples(self) -> int:
        """The size of a law at the shortest lag there could be."""
        return min(self.metric.origins, self.metric.window // self.metric.every - 1)

    def _bytes_per_window(self, shape: Shape) -> int:
        metric, (carriers, axes) = self.metric, shape
        atoms = min(carriers, metric.carriers) * self._most_samples
        positions = metric.stride // metric.every * carriers
        return 4 * (axes * (positions + atoms) + (metric.nulls + SPLITS) * atoms)

    def _draws(
        self, seed: int, lag: int, shape: Shape, chunks: Chunks, half: int | None, thinned: bool
    ) -> Iterator[Draws]:
        metric, lag, (population, axes) = self.metric, lag // self.metric.every, shape
        if half is None:
            drawn = self._draws_of_all(seed, lag, population, thinned, chunks)
        else:
            chosen = random_half(population, seed, half)
            seed, drawn = chosen.seed, self._draws_of_half(chosen, lag, chunks)
        directions = laws.unit_directions(seed, metric.directions, axes)
        for carriers, origins, refilled in drawn:
            starts = np.arange(len(origins))[:, None] * (metric.stride // metric.every)
            yield Draws(carriers, starts + origins, refilled, directions, lag, origins.shape[1])

    def _draws_of_all(
        self, seed: int, lag: int, population: int, thinned: bool, chunks: Chunks
    ) -> Iterator[tuple[np.ndarray, ...]]:
        """The paper's draws: new carriers, origins and refills for each window."""
        metric = self.metric
        reach, count = metric.window // metric.every - lag, min(population, metric.carriers)
        shape = (metric.nulls, count, min(reach, metric.origins))
        for windows in chunks:
            if thinned:
                carriers = np.array(windows)[:, None] * count + np.arange(count)
            else:
                carriers = np.array([self._carriers(seed, k, lag, population) for k in windows])
            origins = [laws.draw(seed, "origins", k, lag, reach, shape[2]) for k in windows]
            refilled = [laws.refills(seed, k, lag, shape) for k in windows]
            yield carriers, np.array(origins), np.array(refilled)

    def _draws_of_half(
        self, half: Half, lag: int, chunks: Chunks
    ) -> Iterator[tuple[np.ndarray, ...]]:
        """All windows compare the same carriers, since a fresh draw for each would only add noise.

        The null has a single replicate, because its noise cancels between the halves too.
        """
        metric, random = self.metric, seeds.generator(half.seed, "half")
        carriers, reach = half.carriers[: metric.carriers], metric.window // metric.every - lag
        frames = np.broadcast_to(np.arange(reach, dtype=np.int32), (metric.windows, reach))
        origins = random.permuted(frames, axis=1)[:, : metric.origins].copy()
        sizes = (len(carriers), origins.shape[1])
        for windows in chunks:
            refilled = random.integers(np.prod(sizes), size=(len(windows), 1, *sizes), dtype="i4")
            own = origins[windows.start : windows.stop]
            yield np.tile(carriers, (len(windows), 1)), own, refilled

    def _on_cpu(
        self, frames: np.ndarray, draws: list[Draws], requests: Sequence[Request]
    ) -> list[np.ndarray]:
        metric, found = self.metric, []
        compared = sum(drawn.carriers.shape[1] for drawn in draws) * metric.window
        # On a torus, it is quicker to unwrap just the compared carriers if they are few.
        few = self.period is not None and compared < frames.shape[1] * metric.stride
        whole = frames if few or self.period is None else laws.unwrap(frames, self.period)
        for drawn in draws:
            paths, drawn = self._own_paths(frames, drawn) if few else (whole, drawn)
            _, population, axes = paths.shape
            carriers, origins, refilled, directions, lag, _ = drawn
            paths = paths.reshape(-1, axes)
            rows = (origins[:, None] * population + carriers[..., None]).reshape(len(origins), -1)
            ends, starts = paths[lag * population :].take(rows, 0), paths.take(rows, 0)
            atoms = np.subtract(ends, starts, dtype=np.float64) / lag
            distances = laws.mean_pair_distances(atoms, laws.with_own_laws(refilled), directions)
            observed, null = laws.observed_and_null(distances)
            found.append(np.stack([observed - null, null]) / self.metric.every)
        return found

    def _own_paths(self, frames: np.ndarray, drawn: Draws) -> tuple[np.ndarray, Draws]:
        """Each window's own carriers, unwrapped and laid end to end, and the draws among those."""
        size, stride = (n // self.metric.every for n in (self.metric.window, self.metric.stride))
        own = [frames[k * stride :][:size].take(each, 1) for k, each in enumerate(drawn.carriers)]
        carriers = np.tile(np.arange(own[0].shape[1]), (len(own), 1))
        origins = drawn.origins + np.arange(len(own))[:, None] * (size - stride)
        paths = np.concatenate([laws.unwrap(each, self.period) for each in own])
        return paths, drawn._replace(carriers=carriers, origins=origins)

    def _on_device(
        self, frames: Any, draws: list[list[Draws]], which: list[np.ndarray]
    ) -> list[Any]:
        from mspd.metric.displacement_jax import atoms_of_batch, traces_of_batch, turns_of_batch

        turns = None if self.period is None else turns_of_batch(frames, self.period)
        found = []
        for distinct, places in zip(draws, which, strict=True):
            padded = [each.padded(self._most_samples) for each in distinct]
            drawn = laws.for_each_world(padded, places)
            atoms = atoms_of_batch(frames, turns, drawn, self.period, self.metric.every)
            found.append(traces_of_batch(atoms, drawn))
        return found


def window_atoms(
    frames: np.ndarray,
    sampling: Sampling,
    *,
    period: float | None,
    seed: int,
    window: int,
    lag: int,
) -> np.ndarray:
    """(carrier, sample, axis) displacements per frame, drawn from the frames of one window."""
    carriers = laws.draw(seed, "carriers", window, lag, frames.shape[1], sampling.carriers)
    origins = laws.draw(seed, "origins", window, lag, len(frames) - lag, sampling.origins)
    paths = laws.unwrap(np.take(frames, carriers, axis=1), period)
    return ((paths[origins + lag] - paths[origins]) / lag).swapaxes(0, 1)
