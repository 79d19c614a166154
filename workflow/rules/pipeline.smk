# The stages that the analyses share: search, checkpoint, replay, ΔH, branch, futures and embed.
from mspd.stages import search_job


def searches_of_batch(wildcards):
    """The search of each group of an experiment, by its store. A CPU runs each on its own."""
    name, shard, tasks = wildcards.substrate, wildcards.shard, {}
    encoder = encoder_if(pipeline.search_embeds)(wildcards)
    for group in range(study.experiment(name).groups if STEPS_IN_LANES else 0):
        names = {"substrate": name, "group": group, "shard": shard}
        store, log = (pattern.format(**names) for pattern in (SEARCH, SEARCH_LOG))
        with refusal_in_one_line():
            spec = search_job.search(study, name, group, shard)
        words = ["--encoder", *encoder]
        tasks[store] = Task(*spec, log, words, [store], expected_digests(encoder))
    return tasks


def first_of_batch(wildcards):
    """An input: the first search that has to run, if its job will run this group's too."""
    tasks, own = searches_of_batch(wildcards), SEARCH.format(**wildcards)
    stale = [store for store, task in tasks.items() if task.recipe().why_stale()]
    return stale[:1] if own in stale[1:] else []


def rest_of_batch(wildcards):
    """The words `--beside TASK` for the later groups. The job runs those that are not current."""
    later = list(searches_of_batch(wildcards).values())[int(wildcards.group) + 1 :]
    return [word for task in later for word in ("--beside", task.as_json())]


SEARCH = f"{GROUP}/search{{shard}}.zarr"
SEARCH_LOG = f"{LOGS}/search-{{substrate}}-group{{group}}-shard{{shard}}.log"


# Evaluate one group's candidates, or one shard of a sweep. On a GPU, one job runs all the groups.
use rule device_job as search with:
    input:
        after=first_of_batch,
        encoder=encoder_if(pipeline.search_embeds),
    output:
        directory(SEARCH),
    log:
        SEARCH_LOG,
    threads: threads_of("search")
    resources:
        **requests("search"),
    params:
        **job(search_job.search),
        beside=rest_of_batch,


# Pick the winner and draw its matched controls.
use rule cpu_job as checkpoint with:
    input:
        shards=stores(pipeline.search_stores),
    output:
        directory(f"{GROUP}/checkpoint.zarr"),
    log:
        f"{LOGS}/checkpoint-{{substrate}}-group{{group}}.log",
    localrule: True
    params:
        **job(pipeline.checkpoint),


# Roll out the winner and its controls, and check the winner's recorded score.
use rule device_job as replay with:
    input:
        checkpoint=stores(pipeline.checkpoint_stores),
    output:
        directory(f"{GROUP}/replay.zarr"),
    log:
        f"{LOGS}/replay-{{substrate}}-group{{group}}.log",
    threads: threads_of("replay")
    resources:
        **requests("replay"),
    params:
        **job(pipeline.replay),


# Map ΔH over window and lag, for every rollout of a replay.
use rule device_job as heterogeneity with:
    input:
        replay=f"{GROUP}/replay.zarr",
    output:
        directory(f"{GROUP}/delta_h.zarr"),
    log:
        f"{LOGS}/heterogeneity-{{substrate}}-group{{group}}.log",
    resources:
        **requests("heterogeneity"),
    params:
        **job(pipeline.heterogeneity),


# Choose a claim's branch points and save their exact states.
use rule device_job as branch with:
    input:
        replay=stores(pipeline.branched_stores, name="replay"),
        delta_h=stores(pipeline.selecting_stores),
    output:
        directory(f"{GROUP}/{{claim,c[0-9]+}}_branch.zarr"),
    log:
        f"{LOGS}/branch-{{substrate}}-group{{group}}-{{claim}}.log",
    resources:
        **requests("branch"),
    params:
        **job(pipeline.branch),


# Continue the branch states, freely and under any constraint, and render them.
use rule device_job as futures with:
    input:
        branch=f"{GROUP}/{{claim}}_branch.zarr",
    output:
        directory(f"{GROUP}/{{claim,c[0-9]+}}_futures.zarr"),
    log:
        f"{LOGS}/futures-{{substrate}}-group{{group}}-{{claim}}.log",
    threads: threads_of("futures")
    resources:
        **requests("futures"),
    params:
        **job(pipeline.futures),


# Get the encoder's weights. No other rule uses the network.
use rule cpu_job as fetch_encoder with:
    input:
        local_files=pipeline.encoder_files(study),
    output:
        directory(ENCODER),
    log:
        f"{LOGS}/fetch_encoder.log",
    localrule: True
    params:
        **job(pipeline.fetch_encoder),


# Embed rendered frames.
use rule device_job as embed with:
    input:
        futures=f"{STORES}/{{store}}_futures.zarr",
        encoder=ENCODER,
    output:
        directory(f"{STORES}/{{store}}_embeddings.zarr"),
    log:
        f"{LOGS}/embed-{{store}}.log",
    resources:
        **requests("embed"),
    params:
        **job(pipeline.embed),
