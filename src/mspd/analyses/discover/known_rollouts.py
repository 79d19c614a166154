"""The rollouts that a job of discovery knows, as arrays that can be saved, tested and restored.

The arrays are each evaluator's `NAME_keys` and `NAME_results`. A key does not reveal its rule, so
`sample_rules` and `sample_seeds` name the few rollouts that a test simulates again.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mspd.analyses.discover.measures import COLUMNS, SCORE, SPEED, Measurer, results_in
from mspd.rollouts.evaluator import in_every_context, rollout_key
from mspd.stages.earlier_work import sample
from mspd.store.progress import Saved

Arrays = dict[str, np.ndarray]
Known = Mapping[int, np.ndarray]
Rollouts = dict[int, tuple[np.ndarray, int]]
"""The rule and the context's seed, by the rollout's key."""


def _arrays(known: Mapping[str, Known], rollouts: Rollouts) -> Arrays:
    """Return the results of each evaluator, and a sample of those `rollouts` that have one."""
    arrays = {}
    for name, results in known.items():
        arrays[f"{name}_keys"] = np.array(list(results), np.uint64)
        arrays[f"{name}_results"] = np.array(list(results.values()))
    keys = [key for key in rollouts if key in known["usual"]]
    scores = np.nan_to_num([known["usual"][key][SCORE] for key in keys], nan=-np.inf)
    chosen = [rollouts[keys[row]] for row in sample(scores)] if keys else []
    arrays["sample_rules"] = np.array([rule for rule, _ in chosen])
    arrays["sample_seeds"] = np.array([seed for _, seed in chosen], np.uint32)
    return arrays


def _known(arrays: Arrays, name: str) -> Known:
    return dict(zip(arrays[f"{name}_keys"].tolist(), arrays[f"{name}_results"], strict=True))


def recorded_arrays(store: xr.Dataset, lag: int) -> Arrays:
    """Return the rollouts that a finished survey, search or map records."""
    rules, seeds = store["parameters"].to_numpy(), store["context_seed"].to_numpy()
    results = results_in(store).reshape(-1, len(COLUMNS))
    if "rollout_rule" in store:  # each repeat's rollouts, and then each best rule's unseen ones
        repeats = np.arange(len(rules))
        tried = rules[repeats[:, None], store["rollout_rule"].to_numpy()]
        bests = rules[repeats, store["best"].to_numpy()].repeat(seeds.shape[1], axis=0)
        rules = np.concatenate([*tried, bests])
        seeds = np.concatenate([*store["rollout_context_seed"].to_numpy(), *seeds])
        results = np.concatenate([*results_in(store, "rollout_"), results])
    else:
        rules, seeds = rules.repeat(len(seeds), axis=0), np.tile(seeds, len(rules))
    results[np.isnan(results[:, SPEED])] = np.nan  # a store gives a failed rollout a score of 0
    keys = [rollout_key(rule, seed, lag) for rule, seed in zip(rules, seeds, strict=True)]
    rollouts = dict(zip(keys, zip(rules, seeds, strict=True), strict=True))
    return _arrays({"usual": dict(zip(keys, results, strict=True))}, rollouts)


class RememberingMeasurer(Measurer):
    """A measurer that can save what it knows, and take over what an earlier run knew."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._asked: Rollouts = {}

    def __call__(self, rules: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        plan = in_every_context(rules, seeds, 0)
        self._asked |= {self._key(*own): own for own in zip(*plan[:2], strict=True)}
        return super().__call__(rules, seeds)

    def _key(self, rule: np.ndarray, seed: int) -> int:
        return rollout_key(rule, seed, self.space.metric.lags[0])

    def count(self) -> int:
        """Return the number of rollouts whose results are known."""
        return sum(len(evaluator.known) for evaluator in self.evaluators.values())

    def arrays(self) -> Arrays:
        """Return all that is known, to be saved."""
        return _arrays({name: each.known for name, each in self.evaluators.items()}, self._asked)

    def restore(self, arrays: Arrays, *, only_tested: bool) -> None:
        """Take over results. The sample does not test the few late and wide ones."""
        for name, evaluator in self.evaluators.items():
            if name == "usual" or (f"{name}_keys" in arrays and not only_tested):
                evaluator.known.update(_known(arrays, name))

    def mismatch(self, work: Saved) -> str | None:
        """Simulate the sample of earlier work. Say what differs, or return None if nothing does."""
        recorded, evaluator = _known(work.arrays, "usual"), self.evaluators["usual"]
        rules, seeds = work.arrays["sample_rules"], work.arrays["sample_seeds"]
        if not len(seeds):
            return "no rollout can be tested"
        for rule, seed in zip(rules, seeds, strict=True):
            then = recorded.get(self._key(rule, seed), ())
            if not np.array_equal(evaluator(rule[None], seed[None])[0, 0], then, equal_nan=True):
                return f"a rollout in context {seed} does not give its recorded score"
        return None
