"""The settings of each job of the shared pipeline, and the stores that it reads.

Each function takes the study, and the wildcards of its Snakemake rule that it needs. A store is
named by its path within the folder of stores, without the suffix.
"""

from pathlib import Path
from typing import Any

from mspd.futures.future_settings import AtStep, AtWindows, Constraint, Continuations
from mspd.stages.experiment import Experiment
from mspd.stages.job_spec import JobSpec, job_spec, simulation_spec
from mspd.stages.study import Study


def search_embeds(study: Study[Experiment], substrate: str) -> bool:
    return study.experiment(substrate).search.embeds


def checkpoint(study: Study[Experiment], substrate: str, group: str) -> JobSpec:
    experiment = study.experiment(substrate)
    return simulation_spec(
        "mspd.stages.checkpoint",
        experiment.world,
        controls=experiment.controls,
        sigma=experiment.spread_of_controls,
        group=int(group),
    )


def replay(study: Study[Experiment], substrate: str, group: str) -> JobSpec:
    experiment = study.experiment(substrate)
    return simulation_spec(
        "mspd.stages.replay",
        experiment.world,
        experiment.search.metric.implementation,
        replay=experiment.replay,
        every=experiment.metric.every,
        search_metric=experiment.search.metric,
        group=int(group),
    )


def heterogeneity(study: Study[Experiment], substrate: str) -> JobSpec:
    experiment = study.experiment(substrate)
    metric, period = experiment.metric, experiment.world.period
    return job_spec(
        "mspd.stages.heterogeneity", metric.implementation, metric=metric, period=period
    )


def branch(study: Study[Experiment], substrate: str, group: str, claim: str) -> JobSpec:
    experiment = study.experiment(substrate)
    points, _, constraint, _ = experiment.branching(claim)
    pairing: dict[str, Any] = {}
    if isinstance(points, AtWindows) and points.paired_by_speed:
        pairing["speed_metric"] = experiment.metric
    return simulation_spec(
        "mspd.stages.branch",
        experiment.world,
        claim=claim,
        points=(AtWindows if isinstance(points, AtWindows) else AtStep).part_of(points),
        constrained=constraint is not None,
        group=int(group),
        **pairing,
    )


def futures(study: Study[Experiment], substrate: str, claim: str) -> JobSpec:
    experiment = study.experiment(substrate)
    _, compared, constraint, _ = experiment.branching(claim)
    return simulation_spec(
        "mspd.stages.futures",
        experiment.world,
        draws=True,
        continuations=Continuations.part_of(compared),
        constraint=constraint and Constraint.part_of(constraint),
        every=experiment.metric.every,
    )


def fetch_encoder(study: Study[Experiment]) -> JobSpec:
    encoder = study.config.encoder
    pinned = {"revision": encoder.revision} if encoder.revision else {}
    return job_spec("mspd.stages.fetch_encoder", name=encoder.name, source=encoder.source, **pinned)


def encoder_files(study: Study[Experiment]) -> list[Path]:
    """The files of a local encoder, so that new weights in the same folder are noticed."""
    folder = study.config.encoder.local
    return sorted(path for path in folder.glob("[!.]*") if path.is_file()) if folder else []


def embed(study: Study[Experiment]) -> JobSpec:
    return job_spec("mspd.stages.embed", **dict(study.tower))


def group_stores(study: Study[Experiment], substrate: str, name: str) -> list[str]:
    """The store called `name` in each of the substrate's groups."""
    return [f"{substrate}/group{g}/{name}" for g in range(study.experiment(substrate).groups)]


def search_stores(study: Study[Experiment], substrate: str, group: str | None = None) -> list[str]:
    """The shards of one group's search, or of every group's."""
    experiment = study.experiment(substrate)
    groups = range(experiment.groups) if group is None else [int(group)]
    shards = range(len(experiment.search.strategy.shards))
    return [f"{substrate}/group{g}/search{shard}" for g in groups for shard in shards]


def checkpoint_stores(study: Study[Experiment], substrate: str, group: str) -> list[str]:
    """A list of one group's checkpoint. A variant that searches alike uses its base's."""
    return [f"{study.searcher(substrate)}/group{group}/checkpoint"]


def branched_stores(
    study: Study[Experiment], substrate: str, claim: str, name: str, group: str | None = None
) -> list[str]:
    """The `replay` or `delta_h` store that a claim branches from, of one group or of each."""
    source = substrate + study.experiment(substrate).branching(claim).variant
    return group_stores(study, source, name) if group is None else [f"{source}/group{group}/{name}"]


def selecting_stores(study: Study[Experiment], substrate: str, group: str, claim: str) -> list[str]:
    """A list of the ΔH map by which a claim's branch states are chosen, or an empty list."""
    selected = isinstance(study.experiment(substrate).branching(claim).points, AtWindows)
    return branched_stores(study, substrate, claim, "delta_h", group) if selected else []


def feature_stores(
    study: Study[Experiment], substrate: str, claim: str, prefix: str | None = None
) -> list[str]:
    """The stores that a claim's distance reads, one for each group.

    They hold embeddings if the distance needs those, and otherwise the frames. Their names begin
    with `prefix`, or by default with the claim.
    """
    kind = "embeddings" if study.experiment(substrate).branching(claim).embedded else "futures"
    return group_stores(study, substrate, f"{prefix or claim}_{kind}")
