rule heterogeneity:
    """Map ΔH over window and lag, for every rollout of a replay."""
    input:
        replay=f"{GROUP}/replay.zarr",
    output:
        directory(f"{GROUP}/delta_h.zarr"),
    log:
        f"{LOGS}/heterogeneity-{{substrate}}-group{{group}}.log",
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("heterogeneity"),
        runtime=minutes("heterogeneity"),
    params:
        job=job("heterogeneity"),
        after=upstream("heterogeneity"),
    shell:
        command("heterogeneity", "replay")


rule resolution:
    """The resolution diagnostics of §3.5, on the first group."""
    input:
        replay=f"{SUBSTRATE}/group0/replay.zarr",
    output:
        directory(f"{SUBSTRATE}/resolution.zarr"),
    log:
        f"{LOGS}/resolution-{{substrate}}.log",
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("heterogeneity"),
        runtime=minutes("heterogeneity"),
    params:
        job=job("resolution"),
        after=upstream("resolution"),
    shell:
        command("resolution", "replay")
