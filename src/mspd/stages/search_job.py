"""What a search job is told."""

from mspd.plugins import is_import_path
from mspd.stages.experiment import Experiment
from mspd.stages.job_spec import JobSpec, simulation_spec
from mspd.stages.study import Study
from mspd.stages.tower import Tower


def search(study: Study[Experiment], substrate: str, group: str, shard: str) -> JobSpec:
    """Return the job that evaluates one shard of one group's candidates."""
    experiment = study.experiment(substrate)
    settings, strategy = experiment.search, experiment.search.strategy
    study.check_reads_texts(settings.prompts)
    span = strategy.shards[int(shard)]
    if strategy.binary and strategy.length_key:  # a longer sweep leaves full shards alone
        shortened = strategy.model_copy(update={strategy.length_key: span.stop})
        settings = settings.model_copy(update={"strategy": shortened})
    if settings.start:  # a job depends on its own group's rule alone
        own = settings.start[int(group) % len(settings.start)]
        settings = settings.model_copy(update={"start": (own,)})
    loaded = [type(strategy).__module__, settings.metric.implementation]
    loaded += filter(is_import_path, settings.terms)
    if settings.embeds:
        loaded.append(Tower.implementation)
    return simulation_spec(
        "mspd.stages.search",
        experiment.world,
        *loaded,
        draws=settings.draws,
        search=settings,
        encoder=dict(study.tower) if settings.embeds else None,
        group=int(group),
        shard=[span.start, span.stop],
        keep_search=experiment.kept_codes,
    )
