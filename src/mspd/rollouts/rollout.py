"""Rollouts: the runs of one batch of worlds, with all that is needed to score them.

On a GPU the states and the frames stay on the device. What comes back is a few numbers for each
window, and any pictures or observations that a term in NumPy reads.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from mspd.limits import MOST_RECORDED, check_size
from mspd.metric.estimator import Estimator
from mspd.rollouts.measuring import Measured, measure
from mspd.substrates.simulator import Simulator, joined

if TYPE_CHECKING:
    from mspd.rollouts.evaluator import Evaluator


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


class Plan(NamedTuple):
    """Some rollouts that are to be made. Each array has a row for each."""

    parameters: np.ndarray
    seeds: np.ndarray
    """The contexts' seeds, which the estimator draws from as well."""
    lags: np.ndarray
    initial_parameters: np.ndarray
    """The rules that make the initial states."""

    def rows(self, rows: Any) -> "Plan":
        """Some of these rollouts."""
        return Plan(*(column[rows] for column in self))


class Rollouts:
    """One batch of runs. Creating it steps the worlds to the metric's `stop`, and measures them.

    The first axis of every array is the world. Steps are counted on the metric's clock.
    """

    measured: Measured
    """What the estimator found, as far as the evaluator's terms read it."""
    failed: np.ndarray
    """Whether each world blew up or died out."""
    sound: np.ndarray
    """The numbers of the worlds to score: those that neither failed nor only pad the batch."""

    def __init__(self, evaluator: "Evaluator", plan: Plan, real: int) -> None:
        """`plan` holds exactly `worlds_per_call` rollouts, of which the first `real` count."""
        self.evaluator, self.plan, self._real = evaluator, plan, real
        self._observed: list[Any] = []
        self._pictures: dict[int, Any] = {}
        self._embedded: dict[int, np.ndarray] = {}
        simulator, estimator, metric = evaluator.simulator, evaluator.estimator, evaluator.metric

        drawn = simulator.start_batch(plan.initial_parameters, plan.seeds)
        self._state = evaluator.initial.put_into(drawn, simulator)
        self._now = -evaluator.delay
        shape, followed = simulator.observation_shape(self._state), None
        if evaluator.reads <= {"traces"}:
            followed = followed_carriers(simulator, estimator, plan)
        if followed is not None:
            self._state = simulator.thin(self._state, followed)
        if "observations" in evaluator.reads:
            numbers = metric.stop // metric.every * math.prod(shape)
            check_size("observed numbers", numbers, MOST_RECORDED)
            self._step_to(0)
        else:
            self._step_to(estimator.frames_of(range(1)).start * metric.every)

        options: dict[str, Any] = {"thinned": followed is not None, "may_stop": True}
        options["lattice"] = simulator.lattice_of(self._state)
        (self.measured,) = measure(
            estimator, self._read, shape, plan.seeds, plan.lags[None], evaluator.reads, **options
        )
        self.failed = simulator.failed_batch(self._state)
        self.sound = np.flatnonzero(~self.failed[:real])

    def _step_to(self, stop: int, every: int | None = None) -> list[Any]:
        """Step on, pausing to draw. Returns each leg's frames, `every` steps apart or its last."""
        evaluator, legs = self.evaluator, []
        simulator, origin = evaluator.simulator, evaluator.initial.step + evaluator.delay
        pauses = [step for step in {*evaluator.picture_steps, stop} if self._now < step <= stop]
        for pause in sorted(pauses):
            apart = every or pause - self._now
            span = (origin + self._now, (pause - self._now) // apart, apart)
            self._state, frames = simulator.record_batch(
                self.plan.parameters, self._state, self.plan.seeds, *span, self._report
            )
            self._now = pause
            legs.append(frames)
            if pause in evaluator.picture_steps:
                self._pictures[pause] = simulator.render_batch(self._state)
        return legs

    def _report(self, steps: int) -> None:
        self.evaluator.on_steps(self._real * steps)

    def _read(self, first: int, stop: int) -> Any:
        """Step on to frame `stop`, and give the frames from `first` on."""
        every = self.evaluator.metric.every
        frames = joined(self._step_to(stop * every, every))
        if "observations" in self.evaluator.reads:
            self._observed.append(frames)
        return frames[:, first - stop :]

    def observations(self) -> Any:
        """(world, frame, ...) of the whole run, for a term that reads "observations"."""
        self._observed = [joined(self._observed)]
        return self._observed[0]

    def frames(self, count: int) -> Any:
        """(world, frame, row, column, 3): `count` pictures, evenly spaced up to the last step."""
        metric = self.evaluator.metric
        steps = evenly_spaced_steps(metric.stop, metric.every, count)
        return joined([self._pictures[step][:, None] for step in steps])

    def embeddings(self, embedder: Embedder, count: int) -> np.ndarray:
        """(world, frame, feature): the unit vectors of `frames(count)`, for the `sound` worlds.

        All calls must use one encoder.
        """
        if count not in self._embedded:
            frames = np.asarray(self.frames(count))[self.sound]
            vectors = embedder.embed(frames.reshape(-1, *frames.shape[2:]))
            whole = np.zeros((len(self.failed), count, vectors.shape[1]), vectors.dtype)
            whole[self.sound] = vectors.reshape(len(frames), count, -1)
            self._embedded[count] = whole
        return self._embedded[count]


@dataclass(frozen=True)
class Term:
    """How to measure one number on each rollout of a batch, and what they must keep for that."""

    measure: Callable[[Rollouts], np.ndarray]
    reads: frozenset[str] = frozenset()
    """Some of what `measuring.measure` can be asked for, or "observations"."""
    pictures: frozenset[int] = frozenset()
    """The counts with which `measure` calls `Rollouts.frames`."""
    embeds: bool = False
    """Whether it needs an image encoder."""


def followed_carriers(
    simulator: Simulator[Any], estimator: Estimator[Any], plan: Plan
) -> np.ndarray | None:
    """(world, carrier): the passive carriers that MSPD reads, so that the others can be dropped.

    Returns None if the carriers take part in the dynamics, or if MSPD reads about all of them.
    """
    carriers, pairs = simulator.world.carriers, zip(plan.seeds, plan.lags, strict=True)
    if not simulator.world.passive_carriers:
        return None
    sampled = (estimator.sampled_carriers(carriers, int(seed), int(lag)) for seed, lag in pairs)
    first = next(sampled)
    return np.stack([first, *sampled]) if len(first) < carriers else None
