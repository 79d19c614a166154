rule table:
    """One claim's table over all substrates."""
    input:
        contrasts=lambda w: expand(f"{SUBSTRATE}/{w.claim}.zarr", substrate=plan.tested(w.claim)),
        fresh=lambda w: stores(f"{name}.fresh/c1" for name in plan.refreshed(w.claim)),
    output:
        *tabled(f"{RESULTS}/{{claim}}_table", None, "table"),
    log:
        f"{LOGS}/table-{{claim}}.log",
    localrule: True
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("light"),
        runtime=minutes("light"),
    params:
        job=job("table"),
        after=upstream("table"),
    shell:
        command("table", "contrasts", "fresh")


rule figure:
    """One figure of one substrate."""
    input:
        stores=figure_stores,
    output:
        *drawn(f"{RESULTS}/figures/{{figure}}-{{substrate}}", None, "figure"),
    log:
        f"{LOGS}/figure-{{figure}}-{{substrate}}.log",
    localrule: True
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("light"),
        runtime=minutes("light"),
    params:
        job=job("figure"),
        after=upstream("figure"),
    shell:
        command("figure", "stores")


rule film:
    """One claim's film on one substrate."""
    input:
        stores=film_stores,
    output:
        f"{RESULTS}/films/{{claim}}-{{substrate}}.gif",
        shown(f"{RESULTS}/films/{{claim}}-{{substrate}}.html", None, "film"),
    log:
        f"{LOGS}/film-{{claim}}-{{substrate}}.log",
    conda:
        DEVICE_ENV
    threads: 1
    resources:
        mem_mb=memory("replay"),
        runtime=minutes("replay"),
        gpu=GPU,
    params:
        job=job("film"),
        after=upstream("film"),
    shell:
        command("film", "stores", gpu=True)


rule winners:
    """Which candidate each search selected."""
    input:
        stores=stores(plan.checkpoints()),
    output:
        *tabled(f"{RESULTS}/winners_table", "c1", "winners"),
    log:
        f"{LOGS}/winners.log",
    localrule: True
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("light"),
        runtime=minutes("light"),
    params:
        job=job("winners"),
        after=upstream("winners"),
    shell:
        command("summary", "stores")


rule atlas:
    """A sweep's scores in one file, and the table of its best and its well-known rules."""
    input:
        shards=lambda w: search_shards(w.substrate, 0),
    output:
        f"{RESULTS}/atlas/{{substrate}}.csv.xz",
        *tabled(f"{RESULTS}/atlas/{{substrate}}_table", "c1", "atlas"),
    log:
        f"{LOGS}/atlas-{{substrate}}.log",
    conda:
        DEVICE_ENV
    threads: 1
    resources:
        mem_mb=memory("replay"),
        runtime=minutes("replay"),
        gpu=GPU,
    params:
        job=job("atlas"),
        after=upstream("atlas"),
    shell:
        command("atlas", "shards", gpu=True)
