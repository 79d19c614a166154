rule fetch_encoder:
    """Get the encoder's weights. No other rule uses the network."""
    input:
        plan.encoder_files(),
    output:
        directory(ENCODER),
    log:
        f"{LOGS}/fetch_encoder.log",
    localrule: True
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("light"),
        runtime=minutes("light"),
    params:
        job=job("fetch_encoder"),
    shell:
        command("fetch_encoder")


rule embed:
    """Embed rendered frames."""
    input:
        futures=f"{RESULTS}/stores/{{store}}_futures.zarr",
        encoder=ENCODER,
    output:
        directory(f"{RESULTS}/stores/{{store}}_embeddings.zarr"),
    log:
        f"{LOGS}/embed-{{store}}.log",
    conda:
        DEVICE_ENV
    threads: 1
    resources:
        mem_mb=memory("embed"),
        runtime=minutes("embed"),
        gpu=GPU,
    params:
        job=job("embed"),
        after=upstream("embed"),
    shell:
        command("embed", "futures", "encoder", gpu=True)
