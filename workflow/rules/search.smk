rule search:
    """Evaluate one group's candidates, or one shard of a sweep."""
    input:
        encoder=lambda w: [ENCODER] * asking(plan.block, w.substrate).search.embeds,
    output:
        directory(f"{GROUP}/search{{shard}}.zarr"),
    log:
        f"{LOGS}/search-{{substrate}}-group{{group}}-shard{{shard}}.log",
    conda:
        DEVICE_ENV
    threads: 1
    resources:
        mem_mb=memory("search"),
        runtime=minutes("search"),
        gpu=GPU,
    params:
        job=job("search"),
        after=upstream("search"),
    shell:
        command("search", "encoder", gpu=True)


rule checkpoint:
    """Pick the winner and draw its matched controls."""
    input:
        shards=lambda w: search_shards(w.substrate, w.group),
    output:
        directory(f"{GROUP}/checkpoint.zarr"),
    log:
        f"{LOGS}/checkpoint-{{substrate}}-group{{group}}.log",
    localrule: True
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("light"),
        runtime=minutes("light"),
    params:
        job=job("checkpoint"),
        after=upstream("checkpoint"),
    shell:
        command("checkpoint", "shards")
