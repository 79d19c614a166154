"""From rules and seeds to scores, a batch at a time. Every search and every score goes here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.metric.estimator_settings import Metric
from mspd.rollouts.driver import for_each_batch
from mspd.rollouts.initial import DRAWN, Initial
from mspd.rollouts.rollout import Plan, Rollouts, Term, evenly_spaced_steps
from mspd.substrates.simulator import Simulator, padded

_PATIENCE = 64
"""After this many rollouts without a finite score, a search is not worth its budget."""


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
