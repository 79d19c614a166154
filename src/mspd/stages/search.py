"""Run one shard of a group's search, going on from any earlier work that is still valid."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from mspd.rollouts.rollout import Embedder
from mspd.search.run import Shard, search_together
from mspd.search.search_settings import Search
from mspd.settings import without_defaults
from mspd.stages.earlier_work import first_usable, job_that_made
from mspd.stages.job import PROGRESS, BaseJob, Ticker, log
from mspd.stages.search_evidence import SearchTest, recorded_arrays
from mspd.stages.tower import Tower
from mspd.store import sealed
from mspd.store.progress import Origin, Progress, Saved
from mspd.substrates.registry import AnyWorld
from mspd.substrates.simulator import Simulator


class Job(BaseJob):
    """One shard of one group's search."""

    world: AnyWorld
    search: Search
    group: int
    shard: tuple[int, int]
    encoder: Tower | None = None
    keep_search: tuple[str, ...] = Field(default=(), exclude=True)
    """A search that was made by one of these codes is never started over."""

    def identity(self) -> dict[str, Any]:
        """Return the settings that decide the candidates and their scores.

        The length of the search is left out, so that a longer search goes on from a shorter one.
        """
        world, settings = without_defaults(self.world), without_defaults(self.search)
        world.pop("lanes", None)
        settings["strategy"].pop(self.search.strategy.length_key, None)
        if not self.search.draws:
            world = {k: v for k, v in world.items() if k not in self.world.futures_only}
        rest = {"group": self.group, "first": self.shard[0], "encoder": self.encoder}
        return {"world": world, "search": settings} | without_defaults(rest)


def _finished(job: Job, output: Path) -> Saved | None:
    """Return the store that is at `output`, if it is a sound search with this job's settings."""
    then = job_that_made(output, Job)
    if then is None or then.identity() != job.identity():
        return None
    store, settings = sealed.read(output, "search"), then.search
    corrected = settings.strategy.kind == "sep_cma_es" or "structural_complexity" in settings.terms
    if corrected and store.attrs["versions"]["mspd"] == "0.1.0":
        log.log(PROGRESS, "searching again, since release 0.1.0 computed %s wrongly", output)
        return None
    return Saved(output, Origin.of(store.attrs), recorded_arrays(store))


def _with_proposals(progress: Saved, finished: Saved) -> Saved:
    """Give saved progress the proposals of the store with the same scores, to be tested too."""
    ledgers = progress.arrays["ledger"], finished.arrays["ledger"]
    shared = min(map(len, ledgers))
    if not np.array_equal(ledgers[0][:shared], ledgers[1][:shared]):
        return progress
    return progress._replace(arrays=finished.arrays | progress.arrays)


def _earlier_work(job: Job, progress: Progress, output: Path) -> list[Saved]:
    """Return the finished store and the saved progress that may be this search's, longest first."""
    earlier = list(progress.of_any_origin())
    if finished := _finished(job, output):
        earlier = [finished, *(_with_proposals(work, finished) for work in earlier)]
    elif output.exists():
        # Progress of unknown settings most likely belongs to that store, which is of no use.
        earlier = [work for work in earlier if work.origin]

    def priority(work: Saved) -> tuple[int, bool]:
        done = min(len(work.arrays["ledger"]), len(range(*job.shard)))
        return -done, work.path != progress.folder

    return sorted(earlier, key=priority)


def _resumed(
    job: Job, simulator: Simulator[Any], embedder: Embedder | None, progress: Progress, output: Path
) -> Saved | None:
    """Return the earlier work that this job goes on from, if there is any."""
    test = SearchTest(simulator, job.search, job.group, range(*job.shard), embedder)
    earlier = _earlier_work(job, progress, output)
    return first_usable(earlier, progress.origin, test.mismatch, output, job.keep_search)


def run(job: Job, *, encoder: list[Path], output: Path) -> None:
    run_together([job], [{"encoder": encoder, "output": output}])


def run_together(jobs: list[Job], paths: list[dict[str, Any]]) -> None:
    """Run the jobs of several groups of one experiment, in shared batches. Each has its store."""
    simulator, outputs = jobs[0].world.build(), [own["output"] for own in paths]
    embedder = jobs[0].encoder.load(paths[0]["encoder"][0]) if jobs[0].encoder else None
    tick = Ticker(sum(len(range(*job.shard)) for job in jobs), "candidates")
    shards: list[Shard] = []
    unsaved = []

    def on_progress(progress: Progress, ledger: list[np.ndarray]) -> None:
        progress.save_if_due(lambda: {"ledger": ledger})
        tick(sum(len(shard.ledger) for shard in shards))

    for job, output in zip(jobs, outputs, strict=True):
        candidates, ledger = range(*job.shard), []
        origin = {"code": job.code, "inputs": job.inputs, "lanes": simulator.worlds_per_call}
        progress = Progress(output, job.identity() | origin)
        if kept := _resumed(job, simulator, embedder, progress, output):
            ledger = list(kept.arrays["ledger"][: len(candidates)])
            log.info("resuming after %d candidates", len(ledger))
        if not kept or kept.path != progress.folder or len(ledger) < len(candidates):
            unsaved.append((progress, ledger))  # but the progress of a longer search is kept
        told = partial(on_progress, progress, ledger)
        shards.append(Shard(job.search, job.group, candidates, ledger, told))

    results = search_together(simulator, shards, embedder)
    for progress, ledger in unsaved:
        progress.save({"ledger": ledger})
    for job, output, result in zip(jobs, outputs, results, strict=True):
        failed, count = int(result["failed"].any("context").sum()), result.sizes["evaluation"]
        log.info("%d of %d candidates blew up or died out and got the worst score", failed, count)
        log.info("best objective of group %d: %.6g", job.group, float(result["objective"].max()))
        kernel = {"substrate_kernel": simulator.kernel, "lanes": simulator.worlds_per_call}
        sealed.write(output, result, job.attributes("search") | kernel)
