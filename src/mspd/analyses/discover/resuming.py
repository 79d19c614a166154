"""What the stages that simulate share: a `Measurer` that resumes earlier work and saves its own.

A search is a function of its rollouts' results. Given those, it makes its proposals again without
simulating, and simulates only the rollouts that are new to it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from mspd.analyses.discover import Space
from mspd.analyses.discover.known_rollouts import RememberingMeasurer, recorded_arrays
from mspd.analyses.discover.learned_axes import learned_traits
from mspd.analyses.discover.measures import Measurer
from mspd.rollouts.rollout import Embedder
from mspd.settings import without_defaults
from mspd.stages.earlier_work import first_usable, job_that_made
from mspd.stages.job import BaseJob, Ticker, log
from mspd.store import sealed
from mspd.store.contents import digest_of_data
from mspd.store.progress import Origin, Progress, Saved


class RolloutJob(BaseJob, Space):
    """The settings of a stage that rolls rules out."""

    def embedder(self, encoder: list[Path]) -> Embedder | None:
        """Load the encoder, if this job needs one. `encoder` is the job's input of that name."""
        return self.encoder.load(encoder[0]) if self.encoder else None

    def identity(self) -> dict[str, Any]:
        """Return the settings that earlier work must share. It may have had any other budget."""
        settings = self.model_dump(mode="json")
        seed = settings["judging"]["seed"] if "judging" in settings else settings["seed"]
        space = without_defaults(Space.part_of(self))
        space["world"].pop("lanes", None)
        return space | {"seed": seed}

    def _earlier_work(self, progress: Progress, output: Path) -> list[Saved]:
        """Return this job's saved progress and finished store, those with most rollouts first."""
        earlier = [work for work in progress.of_any_origin() if work.origin]
        then = job_that_made(output, type(self))
        if then and then.identity() == self.identity():
            store = sealed.read(output)
            arrays = recorded_arrays(store, self.metric.lags[0])
            earlier.append(Saved(output, Origin.of(store.attrs), arrays))
        return sorted(
            earlier, key=lambda w: (-len(w.arrays["usual_keys"]), w.origin != progress.origin)
        )

    @contextmanager
    def measurer(
        self, output: Path, rollouts: int, embedder: Embedder | None, survey: xr.Dataset
    ) -> Iterator[Measurer]:
        """A measurer that knows the results of earlier runs of this job, and saves its own.

        `rollouts` is about how many the job needs, for its progress reports. `survey` holds the
        learned axes, if there are any.
        """
        learned, inputs = None, list(self.inputs)
        if embedder and self.learns_axes:
            learned = learned_traits(survey, embedder)
            inputs.append(digest_of_data(survey["embedding_axes"].to_numpy().tolist()))
        measure = RememberingMeasurer(Space.part_of(self), embedder, learned)
        origin = {"code": self.code, "inputs": inputs, "lanes": measure.simulator.worlds_per_call}
        progress = Progress(output, self.identity() | origin)
        earlier = self._earlier_work(progress, output)
        if kept := first_usable(earlier, progress.origin, measure.mismatch, output):
            measure.restore(kept.arrays, only_tested=kept.origin != progress.origin)
            log.info("resuming with %d rollouts known", measure.count())
        before, tick = measure.count(), Ticker(rollouts, "rollouts")

        def on_rollout() -> None:
            progress.save_if_due(measure.arrays)
            tick(min(measure.count(), rollouts))

        for evaluator in measure.evaluators.values():
            evaluator.on_rollout = on_rollout
        yield measure
        progress.save(measure.arrays())
        log.info("simulated %d new rollouts", measure.count() - before)

    def write(self, output: Path, kind: str, found: xr.Dataset, measure: Measurer) -> None:
        """Seal a store, with this job's provenance."""
        simulator = measure.simulator
        kernel = {"substrate_kernel": simulator.kernel, "lanes": simulator.worlds_per_call}
        sealed.write(output, found, self.attributes(kind) | kernel)
