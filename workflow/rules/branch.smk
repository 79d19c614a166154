rule branch:
    """Choose a claim's branch points and save their exact states."""
    input:
        replay=f"{GROUP}/replay.zarr",
        delta_h=lambda w: (
            [f"{GROUP}/delta_h.zarr"] if plan.at_branches(w.substrate, w.claim) else []
        ),
    output:
        directory(f"{GROUP}/{{claim,c2|c5}}_branch.zarr"),
    log:
        f"{LOGS}/branch-{{substrate}}-group{{group}}-{{claim}}.log",
    conda:
        DEVICE_ENV
    threads: 1
    resources:
        mem_mb=memory("branch"),
        runtime=minutes("branch"),
        gpu=GPU,
    params:
        job=job("branch"),
        after=upstream("branch"),
    shell:
        command("branch", "replay", "delta_h", gpu=True)


rule futures:
    """Continue the branch states, freely and under C5's constraint, and render them."""
    input:
        branch=f"{GROUP}/{{claim}}_branch.zarr",
    output:
        directory(f"{GROUP}/{{claim,c2|c5}}_futures.zarr"),
    log:
        f"{LOGS}/futures-{{substrate}}-group{{group}}-{{claim}}.log",
    conda:
        DEVICE_ENV
    threads: 1
    resources:
        mem_mb=memory("futures"),
        runtime=minutes("futures"),
        gpu=GPU,
    params:
        job=job("futures"),
        after=upstream("futures"),
    shell:
        command("futures", "branch", gpu=True)


rule audit_futures:
    """Continue shared states under random rules, for the stochasticity audit."""
    output:
        directory(f"{SUBSTRATE}/audit{{shard}}_futures.zarr"),
    log:
        f"{LOGS}/audit_futures-{{substrate}}-shard{{shard}}.log",
    conda:
        DEVICE_ENV
    threads: 1
    resources:
        mem_mb=memory("futures"),
        runtime=minutes("futures"),
        gpu=GPU,
    params:
        job=job("audit_futures"),
    shell:
        command("audit_futures", gpu=True)
