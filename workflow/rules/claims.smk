rule c1_contrast:
    """Optimised against random scores."""
    input:
        delta_h=lambda w: per_group(w.substrate, "delta_h"),
    output:
        directory(f"{SUBSTRATE}/c1.zarr"),
    log:
        f"{LOGS}/c1-{{substrate}}.log",
    localrule: True
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("light"),
        runtime=minutes("light"),
    params:
        job=lambda w: plan.contrast(w.substrate, "c1"),
        after=upstream("c1_contrast"),
    shell:
        command("c1", "delta_h")


rule c2_contrast:
    """Future divergence against branch energy."""
    input:
        delta_h=lambda w: per_group(w.substrate, "delta_h"),
        branch=lambda w: per_group(w.substrate, "c2_branch"),
        features=lambda w: features(w.substrate, "c2"),
    output:
        directory(f"{SUBSTRATE}/c2.zarr"),
    log:
        f"{LOGS}/c2-{{substrate}}.log",
    localrule: True
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("light"),
        runtime=minutes("light"),
    params:
        job=lambda w: plan.contrast(w.substrate, "c2"),
        after=upstream("c2_contrast"),
    shell:
        command("c2", "delta_h", "branch", "features")


rule c5_contrast:
    """The excess divergence after a constraint, optimised against random."""
    input:
        branch=lambda w: per_group(w.substrate, "c5_branch"),
        features=lambda w: features(w.substrate, "c5"),
        shared=shared_features,
    output:
        directory(f"{SUBSTRATE}/c5.zarr"),
    log:
        f"{LOGS}/c5-{{substrate}}.log",
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("light"),
        runtime=minutes("light"),
    params:
        job=lambda w: plan.contrast(w.substrate, "c5"),
        after=upstream("c5_contrast"),
    shell:
        command("c5", "branch", "features", "shared")


rule audit_contrast:
    """Divergence within rules against divergence between them."""
    input:
        features=audit_embeddings,
    output:
        directory(f"{SUBSTRATE}/audit.zarr"),
    log:
        f"{LOGS}/audit-{{substrate}}.log",
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("light"),
        runtime=minutes("light"),
    params:
        job=lambda w: plan.contrast(w.substrate, "audit"),
        after=upstream("audit_contrast"),
    shell:
        command("audit", "features")
