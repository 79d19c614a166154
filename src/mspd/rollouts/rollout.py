"""A rollout: one world's run from its initial state, with all that is needed to measure it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from mspd.metric.estimator import Estimator
from mspd.rollouts.driver import run
from mspd.rollouts.speed import frame_speeds
from mspd.substrates.simulator import Simulator
from mspd.substrates.world import World


class Embedder(Protocol):
    """An encoder that has been loaded."""

    def embed(self, frames: np.ndarray) -> np.ndarray:
        """Turn (frame, row, column, 3) uint8 pictures into (frame, feature) unit vectors."""

    def embed_texts(self, texts: Sequence[str]) -> np.ndarray:
        """Turn texts into (text, feature) unit vectors, or raise `MspdError` if it reads none."""


def evenly_spaced_steps(stop: int, every: int, count: int) -> list[int]:
    """`count` multiples of `every`, evenly spaced, of which the last is `stop`."""
    logged = stop // every
    return [i * logged // count * every for i in range(1, count + 1)]


@dataclass
class Rollout:
    """What was seen of one run. Quantities that several terms share are computed once."""

    world: World
    estimator: Estimator[Any]
    seed: int
    """The context's seed, which the estimator draws from as well."""
    lag: int
    observations: np.ndarray
    """(frame, ...): what the estimator reads."""
    failed: bool
    """Whether the world blew up or died out."""
    pictures: dict[int, np.ndarray] = field(default_factory=dict)
    """The (row, column, 3) uint8 pictures that were asked for, by step."""
    # These are not `cached_property`s, which on Python 3.11 let only one thread compute at a time.
    paper_scores: tuple[float, float] | None = None
    """MSPD and amplitude, once they are known."""
    _halves: np.ndarray | None = None
    _speeds: np.ndarray | None = None
    _embedded: dict[int, np.ndarray] = field(default_factory=dict)

    def frames(self, count: int) -> np.ndarray:
        """(frame, row, column, 3): `count` of the pictures, evenly spaced up to the last step."""
        metric = self.estimator.metric
        steps = evenly_spaced_steps(metric.stop, metric.every, count)
        return np.stack([self.pictures[step] for step in steps])

    def embeddings(self, embedder: Embedder, count: int) -> np.ndarray:
        """(frame, feature): the unit vectors of `frames(count)`. All calls must use one encoder."""
        if count not in self._embedded:
            self._embedded[count] = embedder.embed(self.frames(count))
        return self._embedded[count]

    def mspd_and_amplitude(self) -> tuple[float, float]:
        """The paper's MSPD, and the mean of clipped ΔH."""
        if self.paper_scores is None:
            self.paper_scores = self.estimator.measure(self.observations, self.seed, self.lag)
        return self.paper_scores

    def half_traces(self) -> np.ndarray:
        """(split, 2, window) ΔH of random halves of the carriers."""
        if self._halves is None:
            self._halves = self.estimator.half_traces(self.observations, self.seed, self.lag)
        return self._halves

    def speeds(self) -> np.ndarray:
        """The speed between each two of the frames that the estimator judges."""
        if self._speeds is None:
            self._speeds = frame_speeds(self.world, self.estimator.metric, self.observations)
        return self._speeds


def followed_carriers(
    world: World, estimator: Estimator[Any], seeds: np.ndarray, lags: np.ndarray
) -> np.ndarray | None:
    """(world, carrier): the passive carriers that MSPD reads, so that the others can be dropped.

    Returns None if the carriers take part in the dynamics, or if MSPD reads about all of them.
    """
    if not world.passive_carriers:
        return None
    sampled = [
        estimator.sampled_carriers(world.carriers, int(seed), int(lag))
        for seed, lag in zip(seeds, lags, strict=True)
    ]
    return np.stack(sampled) if len(sampled[0]) < world.carriers else None


def roll_out(
    simulator: Simulator[Any],
    estimator: Estimator[Any],
    parameters: np.ndarray,
    seeds: np.ndarray,
    lags: np.ndarray,
    *,
    pictures: Iterable[int] = (),
    all_carriers: bool = False,
    initial: np.ndarray | None = None,
    delay: int = 0,
) -> Iterator[Rollout]:
    """Run a batch of worlds up to the estimator's `stop`, and yield a rollout for each.

    Args:
        simulator: What steps the worlds.
        estimator: What will measure them.
        parameters: (world, parameter) float32.
        seeds: (world,) uint32.
        lags: (world,) lags at which they will be measured.
        pictures: The steps at which to draw them.
        all_carriers: Whether passive carriers that MSPD does not read are followed too. If not,
            they are observed as NaN.
        initial: The (world, parameter) rules that make the initial states, if not their own.
        delay: Steps that are taken first, unobserved. All other steps are counted from there.
    """
    world, metric, drawn_at = simulator.world, estimator.metric, set(pictures)
    state = simulator.start(parameters if initial is None else initial, seeds)
    followed = None if all_carriers else followed_carriers(world, estimator, seeds, lags)
    if followed is not None:
        state = simulator.thin(state, followed)
    if delay:
        ((state, _),) = run(simulator, parameters, state, seeds, stops=[delay])

    stops = sorted(drawn_at | {metric.stop})
    delayed = [delay + stop for stop in stops]
    legs = run(simulator, parameters, state, seeds, start=delay, stops=delayed, every=metric.every)
    parts, images = [], {}
    for stop, (state, seen) in zip(stops, legs, strict=True):
        parts.append(seen)
        if stop in drawn_at:
            images[stop] = simulator.render(state)

    for w, failed in enumerate(simulator.failed(state)):
        seen = parts[0][w] if len(parts) == 1 else np.concatenate([part[w] for part in parts])
        if followed is not None:
            whole = np.full((len(seen), world.carriers, seen.shape[2]), np.nan, np.float32)
            whole[:, followed[w]] = seen
            seen = whole
        own_pictures = {step: image[w] for step, image in images.items()}
        yield Rollout(
            world, estimator, int(seeds[w]), int(lags[w]), seen, bool(failed), own_pictures
        )
