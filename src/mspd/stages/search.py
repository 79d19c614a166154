"""Run one shard of one group's search, going on from any earlier work that is still valid."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import Field

from mspd.search.run import search
from mspd.search.search_settings import Search
from mspd.settings import without_defaults
from mspd.stages.earlier_work import first_usable
from mspd.stages.job import BaseJob, Ticker, log
from mspd.stages.search_evidence import SearchTest, recorded_arrays
from mspd.stages.tower import Tower
from mspd.store import sealed
from mspd.store.progress import Origin, Progress, Saved
from mspd.store.records import attributes_of
from mspd.substrates.registry import AnyWorld

_WORK_PER_SAVE = 100
"""Progress is saved whenever the work since the last save took this many times as long as it."""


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


def _finished(job: Job, output: Path) -> Iterator[Saved]:
    """Yield the store that is at `output`, if it is a sound search with this job's settings."""
    attributes = attributes_of(output)
    try:
        settings = {k: v for k, v in attributes["settings"].items() if k in Job.model_fields}
        then = Job.model_validate(settings)
    except (KeyError, ValueError):  # there is no store, or its settings are no longer valid
        return
    corrected = then.search.strategy.kind == "sep_cma_es"
    corrected |= "structural_complexity" in then.search.terms
    if corrected and attributes["versions"]["mspd"] == "0.1.0":
        log.info("release 0.1.0 computed %s wrongly, so it is not kept", output)
    elif then.identity() == job.identity():
        yield Saved(output, Origin.of(attributes), recorded_arrays(sealed.read(output, "search")))


def _earlier_work(job: Job, progress: Progress, output: Path) -> list[Saved]:
    """Return the finished store and the saved progress that may be this search's, longest first."""
    finished, saved = list(_finished(job, output)), list(progress.of_any_origin())
    if output.exists() and not finished:
        # Progress of unknown settings most likely belongs to that store, which is of no use.
        saved = [work for work in saved if work.origin]

    def priority(work: Saved) -> tuple[int, bool]:
        done = min(len(work.arrays["ledger"]), len(range(*job.shard)))
        return -done, work.origin != progress.origin

    return sorted(finished + saved, key=priority)


def run(job: Job, *, encoder: list[Path], output: Path) -> None:
    shard, substrate = range(*job.shard), job.world.build()
    embed = job.encoder.open(encoder[0]) if job.encoder else None
    progress = Progress(output, job.identity() | {"code": job.code, "inputs": job.inputs})
    test = SearchTest(substrate, job.search, job.group, shard, embed)
    earlier = _earlier_work(job, progress, output)
    kept = first_usable(earlier, progress.origin, test.mismatch, output, job.keep_search)
    ledger = []
    if kept:
        ledger = list(kept.arrays["ledger"][: len(shard)])
        log.info("resuming after %d candidates", len(ledger))
        if kept.path != progress.folder:
            progress.save({"ledger": ledger})
    tick, next_save = Ticker(len(shard), "candidates"), 0.0

    def on_progress() -> None:
        nonlocal next_save
        now = time.monotonic()
        if len(ledger) == len(shard) or now >= next_save:
            progress.save({"ledger": ledger})
            next_save = now + _WORK_PER_SAVE * (time.monotonic() - now)
        tick(len(ledger))

    result = search(
        substrate,
        job.search,
        group=job.group,
        shard=shard,
        ledger=ledger,
        on_progress=on_progress,
        embed=embed,
    )
    failed = int(result["failed"].any("context").sum())
    log.info("%d of %d candidates blew up or died out and got the worst score", failed, len(shard))
    log.info("best objective %.6g", float(result["objective"].max()))
    sealed.write(output, result, job.attributes("search") | {"substrate_kernel": substrate.kernel})
