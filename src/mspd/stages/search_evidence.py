"""Test whether today's code, on this processor, repeats the recorded part of a search."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from mspd.rollouts.rollout import Embedder
from mspd.search.objective import MEASURES, Objective
from mspd.search.run import search
from mspd.search.search_settings import Search
from mspd.stages.earlier_work import sample
from mspd.store.progress import Saved
from mspd.substrates.simulator import Simulator

_PROPOSED = ("parameters", "lag", "context_seed")


def recorded_arrays(store: xr.Dataset) -> dict[str, np.ndarray]:
    """Return a finished search's proposals, and its (candidate, context, measure) `ledger`."""
    measures = [store[name].to_numpy() for name in MEASURES]
    if "terms" in store:
        measures += list(store["terms"].to_numpy())
    ledger = np.stack(measures, axis=-1).astype(np.float64)
    return {"ledger": ledger} | {name: store[name].to_numpy() for name in _PROPOSED}


@dataclass(frozen=True)
class SearchTest:
    """One shard of one group's search, as it would run now."""

    simulator: Simulator[Any]
    settings: Search
    group: int
    shard: range
    embedder: Embedder | None

    def mismatch(self, work: Saved) -> str | None:
        """Say what does not repeat in earlier work, or return None if all that is tested does.

        A store's proposals are all compared. Saved progress holds only scores, so there a wrong
        proposal shows as a wrong score.
        """
        settings, ledger = self.settings, work.arrays["ledger"][: len(self.shard)]
        if ledger.shape[1:] != (settings.contexts, len(settings.weights)):
            return "the scores are of other contexts or other terms"
        again = self._follow(ledger)
        for name in work.arrays.keys() & _PROPOSED:
            recorded = work.arrays[name][: len(ledger)]
            if not np.array_equal(recorded, again[name][: len(recorded)]):
                return "the candidates do not follow from the recorded scores"
        objective = Objective(self.simulator, settings, self.embedder)
        parameters, lags, seeds = (again[name].to_numpy() for name in _PROPOSED)
        for row in sample(np.where(again["failed"].any("context"), -np.inf, again["objective"])):
            (measured,) = objective(parameters[[row]], lags[[row]], seeds[row])
            if not np.array_equal(measured, ledger[row]):
                return f"candidate {self.shard[row]} does not give its recorded score"
        return None

    def _follow(self, ledger: np.ndarray) -> xr.Dataset:
        """Return the search that these scores lead to, without simulating anything.

        A proposal depends on earlier scores alone, so zeros can stand in for the scores to come.
        """
        to_come = [np.zeros_like(ledger[0])] * (len(self.shard) - len(ledger))
        whole = search(
            self.simulator,
            self.settings,
            group=self.group,
            shard=self.shard,
            ledger=[*ledger, *to_come],
        )
        return whole.isel(evaluation=slice(len(ledger)))
