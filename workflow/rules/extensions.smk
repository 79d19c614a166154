rule extension:
    """One extension's table and figure."""
    input:
        stores=lambda w: stores(asking(extension.stores, w.name)),
    output:
        *tabled(f"{EXTENSION}_table", "extensions", "extension"),
        *drawn(EXTENSION, "extensions", "extension"),
    log:
        f"{LOGS}/extension-{{name}}.log",
    localrule: True
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("light"),
        runtime=minutes("light"),
    params:
        job=job("extension", extension),
        after=upstream("extension"),
    shell:
        command("summary", "stores")


rule objectives:
    """Score each objective's winner under all the objectives, on fresh seeds."""
    input:
        base=f"{GROUP}/checkpoint.zarr",
        winners=rival_checkpoints,
        encoder=lambda w: [ENCODER] * extension.embeds(w.substrate),
    output:
        directory(f"{GROUP}/objectives.zarr"),
    log:
        f"{LOGS}/objectives-{{substrate}}-group{{group}}.log",
    conda:
        DEVICE_ENV
    threads: 1
    resources:
        mem_mb=memory("search"),
        runtime=minutes("search"),
        gpu=GPU,
    params:
        job=job("objectives", extension),
        after=upstream("objectives"),
    shell:
        command("objectives", "base", "winners", "encoder", gpu=True)


rule estimators:
    """C1 under other settings of the estimator."""
    input:
        replays=lambda w: per_group(w.substrate, "replay"),
    output:
        directory(f"{SUBSTRATE}/estimators.zarr"),
    log:
        f"{LOGS}/estimators-{{substrate}}.log",
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("heterogeneity"),
        runtime=minutes("heterogeneity"),
    params:
        job=job("estimators", extension),
        after=upstream("estimators"),
    shell:
        command("estimators", "replays")


rule speed:
    """The overall speed at C2's branch states."""
    input:
        c2=f"{SUBSTRATE}/c2.zarr",
        replays=lambda w: per_group(w.substrate, "replay"),
    output:
        directory(f"{SUBSTRATE}/speed.zarr"),
    log:
        f"{LOGS}/speed-{{substrate}}.log",
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("heterogeneity"),
        runtime=minutes("heterogeneity"),
    params:
        job=job("speed", extension),
        after=upstream("speed"),
    shell:
        command("speed", "c2", "replays")


rule walls_futures:
    """C5's constrained futures under other walls."""
    input:
        branch=f"{GROUP}/c5_branch.zarr",
    output:
        directory(f"{GROUP}/walls_futures.zarr"),
    log:
        f"{LOGS}/walls_futures-{{substrate}}-group{{group}}.log",
    conda:
        DEVICE_ENV
    threads: 1
    resources:
        mem_mb=memory("futures"),
        runtime=minutes("futures"),
        gpu=GPU,
    params:
        job=job("walls_futures", extension),
        after=upstream("walls_futures"),
    shell:
        command("walls_futures", "branch", gpu=True)


rule walls:
    """C5 under those walls."""
    input:
        branch=lambda w: per_group(w.substrate, "c5_branch"),
        walled=lambda w: features(w.substrate, "c5", "walls"),
        features=lambda w: features(w.substrate, "c5"),
        shared=shared_features,
    output:
        directory(f"{SUBSTRATE}/walls.zarr"),
    log:
        f"{LOGS}/walls-{{substrate}}.log",
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("light"),
        runtime=minutes("light"),
    params:
        job=job("walls", extension),
        after=upstream("walls"),
    shell:
        command("walls", "branch", "walled", "features", "shared")


rule roles:
    """Cluster the winners' carriers by their laws at each lag."""
    input:
        replays=lambda w: per_group(w.substrate, "replay"),
        delta_h=lambda w: per_group(w.substrate, "delta_h"),
    output:
        directory(f"{SUBSTRATE}/roles.zarr"),
    log:
        f"{LOGS}/roles-{{substrate}}.log",
    conda:
        DEVICE_ENV
    threads: 1
    resources:
        mem_mb=memory("branch"),
        runtime=minutes("branch"),
        gpu=GPU,
    params:
        job=job("roles", extension),
        after=upstream("roles"),
    shell:
        command("roles", "replays", "delta_h", gpu=True)


rule n0_roles:
    """The same on the synthetic families whose roles are known."""
    output:
        directory(f"{N0}/roles.zarr"),
    log:
        f"{LOGS}/n0_roles.log",
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("light"),
        runtime=minutes("light"),
    params:
        job=job("n0_roles", extension),
    shell:
        command("n0_roles")
