rule replay:
    """Roll out the winner and its controls, and check the winner's recorded score."""
    input:
        checkpoint=lambda w: checkpoint_of(w.substrate, w.group),
    output:
        directory(f"{GROUP}/replay.zarr"),
    log:
        f"{LOGS}/replay-{{substrate}}-group{{group}}.log",
    conda:
        DEVICE_ENV
    threads: 1
    resources:
        mem_mb=memory("replay"),
        runtime=minutes("replay"),
        gpu=GPU,
    params:
        job=job("replay"),
        after=upstream("replay"),
    shell:
        command("replay", "checkpoint", gpu=True)
