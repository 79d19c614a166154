"""What each job is told. A job's settings are one canonical JSON string, holding just what its
result depends on, so Snakemake reruns it exactly when one of those or its code changes.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mspd.claims.n0_settings import N0
from mspd.errors import MspdError
from mspd.futures.settings import (
    C5,
    AtStep,
    AtWindows,
    C5AtBranches,
    Comparison,
    Constraint,
    Continuations,
)
from mspd.plan.experiment import Experiment
from mspd.plan.fingerprint import fingerprint
from mspd.plan.presets import modified
from mspd.plan.study import Class, Request, validate
from mspd.report.catalogue import FIGURES, drawn_for
from mspd.search.settings import initial_sigma
from mspd.settings import Settings

CLAIMS = ("c1", "c2", "c5")


def job(stage: str, *plugins: str, code: str | None = None, **settings: Any) -> str:
    """`plugins` are the import paths that the stage loads by name."""
    settings["code"] = code or fingerprint(f"mspd.stages.{stage}", *plugins)
    return json.dumps(settings, sort_keys=True, default=lambda s: s.model_dump(mode="json"))


class Plan:
    """A stage's method takes its rule's wildcards and returns its job."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.study = validate(config)
        self.experiments = self.study.experiments
        self._modified = modified(self.study)

    # What there is to do.

    def tested(self, claim: str) -> list[str]:
        """The substrates that have a section for `claim`, or for the audit."""
        return [name for name, block in self.experiments.items() if getattr(block, claim)]

    def figures(self, claim: str | None = None) -> list[str]:
        return [
            f"{figure}-{name}"
            for figure, entry in FIGURES.items()
            for name in self.tested(entry.claim)
            if claim in (None, entry.claim) and drawn_for(figure, self.experiments[name])
        ]

    def embedded(self, substrate: str, claim: str) -> bool:
        return self.experiments[substrate].continuations(claim).distance == "chamfer"

    def at_branches(self, substrate: str, claim: str) -> bool:
        """Whether a claim's futures start from the windows that C2 selects."""
        return claim == "c2" or isinstance(self.experiments[substrate].c5, C5AtBranches)

    def request(self, name: Class) -> Request:
        return self.study.resources.get(name, Request())

    def label(self, *sections: str) -> str:
        """The preset's name, marked if one of these sections is not as shipped under that name."""
        return self.study.preset + (" (modified)" if self._modified & set(sections) else "")

    # Stages that simulate.

    def _simulation(self, stage: str, block: Experiment, *plugins: str, **settings: Any) -> str:
        world = block.world
        unread = set() if stage.endswith("futures") else set(world.futures_only)
        settings["world"] = world.model_dump(mode="json", exclude=unread)
        plugins += (type(world).__module__, world.implementation, "mspd.stages.numerics")
        return job(stage, *plugins, **settings)

    def search(self, substrate: str, group: str, shard: str) -> str:
        block = self.experiments[substrate]
        span = block.search.shards[int(shard)]
        search = block.search.model_dump(mode="json")
        if "rules" in search["strategy"]:
            search["strategy"]["rules"] = span.stop  # a longer sweep leaves full shards alone
        return self._simulation(
            "search",
            block,
            block.search.metric.implementation,
            code=block.keep_search,
            search=search,
            group=int(group),
            shard=(span.start, span.stop),
        )

    def checkpoint(self, substrate: str, group: str) -> str:
        block = self.experiments[substrate]
        sigma = initial_sigma(block.search.strategy)
        return self._simulation(
            "checkpoint", block, controls=block.controls, sigma=sigma, group=int(group)
        )

    def replay(self, substrate: str, group: str) -> str:
        block = self.experiments[substrate]
        return self._simulation(
            "replay",
            block,
            block.search.metric.implementation,
            replay=block.replay,
            every=block.metric.every,
            search_metric=block.search.metric,
            group=int(group),
        )

    def branch(self, substrate: str, group: str, claim: str) -> str:
        block = self.experiments[substrate]
        kind = AtWindows if self.at_branches(substrate, claim) else AtStep
        points = kind.part_of(block.continuations(claim))
        return self._simulation("branch", block, claim=claim, points=points, group=int(group))

    def futures(self, substrate: str, group: str, claim: str) -> str:
        block = self.experiments[substrate]
        return self._simulation(
            "futures",
            block,
            continuations=Continuations.part_of(block.continuations(claim)),
            constraint=Constraint.part_of(block.c5) if block.c5 and claim == "c5" else None,
            every=block.metric.every,
        )

    def audit_futures(self, substrate: str, shard: str) -> str:
        block = self.experiments[substrate]
        assert block.audit is not None
        span, sigma = block.audit.shards[int(shard)], initial_sigma(block.search.strategy)
        return self._simulation(
            "audit_futures", block, audit=block.audit, sigma=sigma, shard=(span.start, span.stop)
        )

    # Stages that measure.

    def heterogeneity(self, substrate: str, group: str) -> str:
        block = self.experiments[substrate]
        metric = block.metric
        return job("heterogeneity", metric.implementation, metric=metric, period=block.world.period)

    def resolution(self, substrate: str) -> str:
        block = self.experiments[substrate]
        return job("resolution", metric=block.metric, period=block.world.period)

    def fetch_encoder(self) -> str:
        return job("fetch_encoder", name=self.study.encoder.name, source=self.study.encoder.source)

    def encoder_files(self) -> list[Path]:
        """The files of a local encoder, so that new weights in the same folder are noticed."""
        folder = self.study.encoder.local
        return sorted(p for p in folder.glob("[!.]*") if p.is_file()) if folder else []

    def embed(self, store: str) -> str:
        return job("embed", size=self.study.encoder.size, label=self.study.encoder.label)

    def contrast(self, substrate: str, claim: str) -> str:
        block = self.experiments[substrate]
        settings: dict[str, Settings | str | int | None]
        if claim == "c1":
            settings = {"c1": block.c1, "unit": block.unit}
        elif claim == "audit":
            settings = {"audit": block.audit}
        else:
            settings = {
                "continuations": Comparison.part_of(block.continuations(claim)),
                "every": block.metric.every,
            }
        if block.c5 and claim == "c5":
            settings |= {"constraint": C5.part_of(block.c5), "unit": block.unit}
        return job(claim, code=None, **settings)

    # Stages that report.

    def _subject(self, substrate: str, claim: str) -> dict[str, Any]:
        block = self.experiments[substrate]
        world = block.world
        encoded = claim == "audit" or (claim in ("c2", "c5") and self.embedded(substrate, claim))
        return {
            "name": substrate,
            "kind": world.kind,
            "title": world.title if substrate == world.kind else f"{world.title} ({substrate})",
            "unit": block.unit,
            "held_out": block.replay.contexts != "search",
            "delta_h_unit": f"{world.length_unit} per step"
            if world.laws == "displacement"
            else "√nat",
            "amplitude_in_objective": block.search.amplitude_weight > 0,
            "preset": self.label(f"substrates.{substrate}", *["encoder"] * encoded),
            "description": self.study.description,
            "encoder": self.study.encoder.label if encoded else "none",
        }

    def table(self, claim: str) -> str:
        subjects = [self._subject(name, claim) for name in self.tested(claim)]
        return job("table", claim=claim, subjects=subjects)

    def figure(self, figure: str, substrate: str) -> str:
        entry = FIGURES[figure]
        subject = self._subject(substrate, entry.claim)
        return job("figure", entry.function, function=entry.function, subject=subject)

    # The calibration, and the user's own files.

    def _origin(self, key: str) -> dict[str, str]:
        return {"preset": self.label(key), "description": self.study.description}

    @property
    def _n0(self) -> N0:
        if self.study.n0 is None:
            raise MspdError("N0 was asked for, but the config key n0 is null")
        return self.study.n0

    def n0_family(self, family: str) -> str:
        n0, name = self._n0, family.removesuffix("_wide")
        metric = n0.metric if name == family else n0.scale_metric
        sizes = {"seed": n0.seed, "seeds": n0.seeds, "particles": n0.particles}
        return job("n0_family", code=None, family=name, metric=metric, **sizes)

    def n0_convergence(self) -> str:
        n0 = self._n0
        return job("n0_convergence", seed=n0.seed, seeds=n0.seeds, sizes=n0.convergence)

    def n0_table(self) -> str:
        return job("n0_table", origin=self._origin("n0"))

    def n0_figure(self, name: str) -> str:
        function = f"mspd.report.n0_figures:{name}"
        return job("figure", function, function=function, subject=self._origin("n0"))

    def score_tracks(self, name: str) -> str:
        return job("score_tracks", file=self.study.tracks[name])

    def tracks_table(self) -> str:
        return job("tracks_table", origin={"preset": self.study.preset, "description": ""})
