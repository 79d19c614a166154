"""What the stages that simulate share: a `Measurer` whose results are saved as it goes."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from mspd.analyses.discover import Space
from mspd.analyses.discover.learned_axes import learned_traits
from mspd.analyses.discover.measures import Measurer
from mspd.rollouts.rollout import Embed
from mspd.stages.job import BaseJob, Ticker, log
from mspd.store import sealed
from mspd.store.progress import Progress

_WORK_PER_SAVE = 100
"""Progress is saved whenever the work since the last save took this many times as long as it."""


class RolloutJob(BaseJob, Space):
    """The settings of a stage that rolls rules out."""

    def embed(self, encoder: list[Path]) -> Embed | None:
        """The function that embeds pictures, if this job needs one. `encoder` is its input."""
        return self.encoder.open(encoder[0]) if self.encoder else None

    @contextmanager
    def measurer(
        self, output: Path, rollouts: int, embed: Embed | None, survey: xr.Dataset
    ) -> Iterator[Measurer]:
        """A measurer that knows the results of earlier runs of this job, and saves its own.

        Results are saved by rule and context, so they serve a run with any other budget as well.
        `rollouts` is about how many the job needs, for its progress reports. `survey` holds the
        learned axes, if there are any.
        """
        learned = learned_traits(survey, embed) if embed and self.learns_axes else None
        measure = Measurer(Space.part_of(self), embed, learned)
        identity = self.model_dump(mode="json", include={"code", *Space.model_fields} - {"sigma"})
        if learned:
            identity["axes"] = survey["embedding_axes"].to_numpy().tolist()
        progress = Progress(output, identity)
        known = {name: evaluator.known for name, evaluator in measure.evaluators.items()}

        def count() -> int:
            return sum(map(len, known.values()))

        if earlier := progress.load():
            for name, results in known.items():
                keys, values = earlier[f"{name}_keys"].tolist(), earlier[f"{name}_results"]
                results.update(zip(keys, values, strict=True))
            log.info("resuming with %d rollouts known", count())
        before, next_save = count(), 0.0
        tick = Ticker(rollouts, "rollouts")

        def save() -> None:
            arrays = {}
            for name, results in known.items():
                arrays[f"{name}_keys"] = np.array(list(results), np.uint64)
                arrays[f"{name}_results"] = np.array(list(results.values()))
            progress.save(arrays)

        def on_rollout() -> None:
            nonlocal next_save
            if (now := time.monotonic()) >= next_save:
                save()
                next_save = now + _WORK_PER_SAVE * (time.monotonic() - now)
            tick(min(count(), rollouts))

        for evaluator in measure.evaluators.values():
            evaluator.on_rollout = on_rollout
        yield measure
        save()
        log.info("simulated %d new rollouts", count() - before)

    def write(self, output: Path, kind: str, found: xr.Dataset, measure: Measurer) -> None:
        """Seal a store, with this job's provenance."""
        kernel = {"substrate_kernel": measure.simulator.kernel}
        sealed.write(output, found, self.attributes(kind) | kernel)
