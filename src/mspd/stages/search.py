"""Run one shard of one group's search, going on from any earlier work that is still valid."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from mspd.search.run import search
from mspd.search.search_settings import Search
from mspd.settings import without_defaults
from mspd.stages.earlier_work import first_usable, job_that_made
from mspd.stages.job import PROGRESS, BaseJob, Ticker, log
from mspd.stages.search_evidence import SearchTest, recorded_arrays
from mspd.stages.tower import Tower
from mspd.store import sealed
from mspd.store.progress import Origin, Progress, Saved
from mspd.substrates.registry import AnyWorld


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


def run(job: Job, *, encoder: list[Path], output: Path) -> None:
    shard, substrate = range(*job.shard), job.world.build()
    embedder = job.encoder.load(encoder[0]) if job.encoder else None
    progress = Progress(output, job.identity() | {"code": job.code, "inputs": job.inputs})
    test = SearchTest(substrate, job.search, job.group, shard, embedder)
    earlier = _earlier_work(job, progress, output)
    kept = first_usable(earlier, progress.origin, test.mismatch, output, job.keep_search)
    ledger = []
    if kept:
        ledger = list(kept.arrays["ledger"][: len(shard)])
        log.info("resuming after %d candidates", len(ledger))
    tick = Ticker(len(shard), "candidates")

    def on_progress() -> None:
        progress.save_if_due(lambda: {"ledger": ledger})
        tick(len(ledger))

    result = search(
        substrate,
        job.search,
        group=job.group,
        shard=shard,
        ledger=ledger,
        on_progress=on_progress,
        embedder=embedder,
    )
    if not kept or kept.path != progress.folder or len(ledger) > len(kept.arrays["ledger"]):
        progress.save({"ledger": ledger})  # but keep the progress of a longer search
    failed = int(result["failed"].any("context").sum())
    log.info("%d of %d candidates blew up or died out and got the worst score", failed, len(shard))
    log.info("best objective %.6g", float(result["objective"].max()))
    sealed.write(output, result, job.attributes("search") | {"substrate_kernel": substrate.kernel})
