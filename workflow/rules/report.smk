rule table:
    """One claim's table over all substrates."""
    input:
        contrasts=lambda w: expand(f"{SUBSTRATE}/{w.claim}.zarr", substrate=plan.tested(w.claim)),
    output:
        multiext(f"{RESULTS}/{{claim,c1|c2|c5}}_table", ".tex", ".csv"),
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
        command("table", "contrasts")


rule figure:
    """One figure of one substrate."""
    input:
        stores=figure_stores,
    output:
        multiext(f"{RESULTS}/figures/{{figure}}-{{substrate}}", ".png", ".pdf"),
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


# Targets that only gather: a claim's table with its figures, and all figures.
for claim in claims():

    rule:
        name:
            claim
        input:
            f"{RESULTS}/{claim}_table.tex",
            figures(claim),


for folder in (f"{RESULTS}/figures", f"{RESULTS}/figures/"):

    rule:
        name:
            folder
        input:
            figures(),
