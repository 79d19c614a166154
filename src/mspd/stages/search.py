"""The rule `search`: evaluate one shard of a group's candidates, going on from earlier work."""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from mspd.search.run import Shard, ledger_of, search_together
from mspd.search.search_settings import Search
from mspd.stages.declare import Run, as_store, dynamics_of, job
from mspd.stages.logs import Ticker, log
from mspd.stages.task import Arguments, decisive
from mspd.stages.tower import Tower
from mspd.store.progress import Progress
from mspd.substrates.registry import AnyWorld

if TYPE_CHECKING:  # A search is dear, so it reads no more code than it needs.
    from mspd.stages.study import Study


class GroupSearch(NamedTuple):
    """One shard of one group's search."""

    world: AnyWorld
    search: Search
    group: int
    shard: tuple[int, int]
    encoder: Tower | None
    keep_search: list[str]
    run: Run

    def resumed(self, lanes: int) -> tuple[Progress, list[np.ndarray]]:
        """Return this search's progress, and the results of the candidates that are known.

        Its length is no part of its identity, so that a longer search goes on from a shorter one.
        """
        identity = decisive(self.run.task.arguments)
        identity["search"]["strategy"].pop(self.search.strategy.length_key, None)
        identity |= {"shard": self.shard[0], "batch": lanes}
        progress, ledgers = self.run.resume(identity, lambda store: {"ledger": ledger_of(store)})
        return progress, ledgers["ledger"][: len(range(*self.shard))]


def search_groups(runs: list[GroupSearch]) -> list[xr.Dataset]:
    """Run the searches of some groups of one experiment, in shared batches."""
    simulator, encoder = runs[0].world.build(), runs[0].encoder
    tick = Ticker(sum(len(range(*each.shard)) for each in runs), "candidates")
    shards: list[Shard] = []

    def on_progress(progress: Progress, ledger: list[np.ndarray]) -> None:
        progress.save_if_due(lambda: {"ledger": ledger})
        tick(sum(len(shard.ledger) for shard in shards))

    for each in runs:
        progress, ledger = each.resumed(simulator.worlds_per_call)
        if ledger:
            log.info("resuming after %d candidates", len(ledger))
        told = partial(on_progress, progress, ledger)
        shards.append(Shard(each.search, each.group, range(*each.shard), ledger, told))
    results = search_together(simulator, shards, encoder.load() if encoder else None)
    for each, result in zip(runs, results, strict=True):
        failed, count = int(result["failed"].any("context").sum()), result.sizes["evaluation"]
        log.info("%d of %d candidates blew up or died out and got the worst score", failed, count)
        log.info("best objective of group %d: %.6g", each.group, float(result["objective"].max()))
        result.attrs = {"substrate_kernel": simulator.kernel, "lanes": simulator.worlds_per_call}
    return results


@job(
    as_store(search_groups, "{substrate}/group{group}/search{shard}", kind="search"),
    on="device",
    resources="search",
    precious=True,
    together=True,
)
def search(study: "Study[Any]", substrate: str, group: int, shard: int) -> Arguments:
    experiment = study.experiment(substrate)
    settings, strategy = experiment.search, experiment.search.strategy
    study.check_reads_texts(settings.prompts)
    span, kept = strategy.shards[shard], experiment.keep_search or ()
    if strategy.binary and strategy.length_key:  # a longer sweep leaves full shards alone
        shortened = strategy.model_copy(update={strategy.length_key: span.stop})
        settings = settings.model_copy(update={"strategy": shortened})
    if settings.start:  # a job depends on its own group's rule alone
        own = settings.start[group % len(settings.start)]
        settings = settings.model_copy(update={"start": (own,)})
    return {
        "world": experiment.world if settings.draws else dynamics_of(experiment.world),
        "search": settings,
        "group": group,
        "shard": (span.start, span.stop),
        "encoder": study.encoder_if(settings.embeds),
        "keep_search": [kept] if isinstance(kept, str) else kept,
    }
