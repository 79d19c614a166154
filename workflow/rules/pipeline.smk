# The stages that the analyses share: search, checkpoint, replay, ΔH, branch, futures and embed.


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
