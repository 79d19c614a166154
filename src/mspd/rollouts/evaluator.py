"""Roll rules out and measure terms on them. Every search and every score goes through here."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.metric.estimator_settings import Metric
from mspd.rollouts.driver import for_each_batch
from mspd.rollouts.rollout import Rollout, evenly_spaced_steps, roll_out
from mspd.rollouts.terms import Term
from mspd.substrates.simulator import Simulator


def rollout_key(rule: np.ndarray, seed: int, lag: int) -> int:
    """A 64-bit digest of what decides a rollout's result, given the evaluator."""
    content = rule.astype(np.float32).tobytes() + np.array([seed, lag], np.uint32).tobytes()
    return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest())


class Evaluator:
    """Measures some terms on rollouts of one world, with one estimator.

    A rollout fails if its world blows up or dies out, or if a term is not finite. All its terms are
    then NaN.

    `known` holds every result so far by its `rollout_key`, and those are not simulated again. A
    search is a function of its results, so running it again with the same `known` resumes it.
    """

    def __init__(
        self,
        simulator: Simulator[Any],
        metric: Metric,
        terms: Sequence[Term],
        *,
        initial: np.ndarray | None = None,
        delay: int = 0,
    ) -> None:
        """Each rule makes its own initial state, unless the (parameter,) rule `initial` is given to
        make them all. `delay` steps are taken, unobserved, before the metric's clock starts."""
        self.simulator, self.metric, self.terms = simulator, metric, terms
        self.estimator = metric.build(simulator.world.period)
        self.known: dict[int, np.ndarray] = {}
        self.on_rollout: Callable[[], object] = lambda: None
        self._initial, self._delay = initial, delay
        counts = {count for term in terms for count in term.pictures}
        if max(counts, default=0) > metric.stop // metric.every:
            raise MspdError(
                f"a term reads {max(counts)} pictures, but a rollout logs only "
                f"{metric.stop // metric.every} frames"
            )
        self._picture_steps = {
            step
            for count in counts
            for step in evenly_spaced_steps(metric.stop, metric.every, count)
        }

    def __call__(
        self, rules: np.ndarray, seeds: np.ndarray, lags: np.ndarray | None = None
    ) -> np.ndarray:
        """Measure each of the (rule, parameter) rules in every context, as (rule, context, term).

        `lags` has one for each rule. By default, all are measured at the metric's first lag.
        """
        if lags is None:
            lags = np.full(len(rules), self.metric.lags[0])
        pairs = list(np.ndindex(len(rules), len(seeds)))
        keys = [rollout_key(rules[r], seeds[c], lags[r]) for r, c in pairs]
        missing = {k: pair for k, pair in zip(keys, pairs, strict=True) if k not in self.known}
        new_keys = list(missing)
        which_rule, which_seed = np.array(list(missing.values()), int).reshape(-1, 2).T

        def measure(rows: slice) -> list[tuple[int, np.ndarray]]:
            chosen = which_rule[rows]
            rollouts = self.roll_out(rules[chosen], seeds[which_seed[rows]], lags[chosen])
            return list(zip(new_keys[rows], self._measure_all(rollouts), strict=True))

        for batch in for_each_batch(self.simulator, len(missing), measure):
            for key, result in batch:
                self.known[key] = result
                self.on_rollout()
        shape = (len(rules), len(seeds), len(self.terms))
        return np.array([self.known[key] for key in keys], np.float64).reshape(shape)

    def roll_out(self, rules: np.ndarray, seeds: np.ndarray, lags: np.ndarray) -> Iterator[Rollout]:
        """One rollout for each rule, with its own seed and lag, keeping what the terms read."""
        return roll_out(
            self.simulator,
            self.estimator,
            rules.astype(np.float32),
            seeds.astype(np.uint32),
            lags,
            pictures=self._picture_steps,
            all_carriers=any(term.all_carriers for term in self.terms),
            initial=None if self._initial is None else np.tile(self._initial, (len(rules), 1)),
            delay=self._delay,
        )

    def measure(self, rollout: Rollout) -> np.ndarray:
        """(term,) values of one rollout, or NaN for all if it failed."""
        values = np.full(len(self.terms), np.nan)
        if not rollout.failed:
            for index, term in enumerate(self.terms):
                values[index] = term.measure(rollout)
                if not np.isfinite(values[index]):
                    return np.full(len(self.terms), np.nan)
        return values

    def _measure_all(self, rollouts: Iterator[Rollout]) -> Iterator[np.ndarray]:
        # Observations can be large, so no more exist at once than the estimator takes together.
        while batch := list(islice(rollouts, self.estimator.batch)):
            sound = [rollout for rollout in batch if not rollout.failed]
            if len(sound) > 1:
                scores = self.estimator.measure_each(
                    [rollout.observations for rollout in sound],
                    [rollout.seed for rollout in sound],
                    [rollout.lag for rollout in sound],
                )
                for rollout, score in zip(sound, scores, strict=True):
                    rollout.paper_scores = score
            yield from map(self.measure, batch)
