"""From rules and seeds to scores, a batch at a time. Every search and every score goes here.

On a GPU the states and the frames stay on the device. What comes back is a few numbers for each
window, and any pictures or observations that a term in NumPy reads.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from mspd.errors import MspdError
from mspd.limits import MOST_RECORDED, check_size
from mspd.metric.estimator import Estimator
from mspd.metric.estimator_settings import Metric
from mspd.rollouts.driver import for_each_batch
from mspd.rollouts.initial import DRAWN, Initial
from mspd.rollouts.measuring import Measured, measure
from mspd.substrates.simulator import Simulator, joined, padded

_PATIENCE = 64
"""After this many rollouts without a finite score, a search is not worth its budget."""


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


def in_every_context(
    rules: np.ndarray, seeds: np.ndarray, lags: Any, initial_parameters: np.ndarray | None = None
) -> Plan:
    """Plan a rollout of each (rule, parameter) rule in each context, rule by rule.

    `seeds` are (context,), or (rule, context). `lags` is one lag, or one for each rule. A rule
    makes its own initial states, unless the `initial_parameters`, a row for each, do.
    """
    contexts = seeds.shape[-1]
    parameters = rules.astype(np.float32).repeat(contexts, axis=0)
    return Plan(
        parameters,
        np.broadcast_to(seeds, (len(rules), contexts)).astype(np.uint32).ravel(),
        np.broadcast_to(lags, len(rules)).repeat(contexts),
        parameters if initial_parameters is None else initial_parameters.repeat(contexts, axis=0),
    )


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


@dataclass(eq=False)
class Evaluator:
    """Measures some terms on rollouts of one world, with one estimator."""

    simulator: Simulator[Any]
    metric: Metric
    terms: Sequence[Term]
    initial: Initial = DRAWN
    """What replaces the initial states that the rules draw, in part or whole."""
    delay: int = 0
    """Steps that are taken, unobserved, before the metric's clock starts."""
    on_steps: Callable[[int], object] = lambda steps: None
    """Is called now and then with the steps that all worlds have taken."""

    def __post_init__(self) -> None:
        self.estimator = self.metric.build(self.simulator.world.period)
        self.reads = {quantity for term in self.terms for quantity in term.reads}
        self.picture_steps: set[int] = set()
        self._unscored = 0.0
        stop, every = self.metric.stop, self.metric.every
        for count in {count for term in self.terms for count in term.pictures}:
            if count > stop // every:
                raise MspdError(
                    f"a term reads {count} pictures, but a rollout logs only {stop // every} frames"
                )
            self.picture_steps.update(evenly_spaced_steps(stop, every, count))

    def __call__(
        self, rules: np.ndarray, seeds: np.ndarray, lags: np.ndarray | None = None
    ) -> np.ndarray:
        """Measure rules `in_every_context`, as (rule, context, term), by default at the first lag.

        A rollout fails if its world blows up or dies out, or if a term is not finite. All its terms
        are then NaN. Terms that fail every one of the first living worlds are refused.
        """
        plan = in_every_context(rules, seeds, self.metric.lags[0] if lags is None else lags)
        scores = [np.empty((0, len(self.terms)))]
        for values, living in self.results(plan):
            finite = np.isfinite(values).all(axis=1)
            self._unscored += -np.inf if finite.any() else living
            if self._unscored >= _PATIENCE:
                raise MspdError(
                    f"the objective was not finite in any of the first {self._unscored:.0f} "
                    f"rollouts of {self.simulator.world.title} that neither blew up nor died out"
                )
            scores.append(np.where(finite[:, None], values, np.nan))
        return np.concatenate(scores).reshape(len(rules), seeds.shape[-1], len(self.terms))

    def results(self, plan: Plan) -> Iterator[tuple[np.ndarray, int]]:
        """Yield each batch's (rollout, term) values, and how many of its worlds did not fail."""

        def of_batch(rows: slice) -> tuple[np.ndarray, int]:
            rollouts = self.roll_out(plan, rows)
            return self.measure(rollouts)[: rows.stop - rows.start], len(rollouts.sound)

        return for_each_batch(self.simulator, len(plan.seeds), of_batch)

    def roll_out(self, plan: Plan, rows: slice) -> Rollouts:
        """Make some planned rollouts, at most one batch of them, keeping what the terms read."""
        batch = plan.rows(padded(rows, self.simulator.worlds_per_call))
        return Rollouts(self, batch, real=rows.stop - rows.start)

    def measure(self, rollouts: Rollouts) -> np.ndarray:
        """(world, term) values of a batch, which are NaN but for its `sound` worlds."""
        values = np.full((len(rollouts.failed), len(self.terms)), np.nan)
        for column, term in enumerate(self.terms if len(rollouts.sound) else ()):
            values[rollouts.sound, column] = term.measure(rollouts)[rollouts.sound]
        return values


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
