from mspd.analyses.c2 import jobs as c2

C2_REPORT = ReportSection("3. C2: ΔH and futures", "c2", "C2")


# Future divergence against branch energy.
use rule cpu_job as c2_contrast with:
    input:
        delta_h=stores(pipeline.branched_stores, claim="c2", name="delta_h"),
        branch=per_group("c2_branch"),
        features=stores(pipeline.feature_stores, claim="c2"),
    output:
        directory(f"{SUBSTRATE}/c2.zarr"),
    log:
        f"{LOGS}/c2-{{substrate}}.log",
    localrule: True
    params:
        **job(c2.contrast),


# The table over all substrates.
use rule cpu_job as c2_table with:
    input:
        stores=stores(c2.table_stores),
    output:
        *C2_REPORT.table(f"{RESULTS}/c2_table"),
    log:
        f"{LOGS}/table-c2.log",
    localrule: True
    params:
        **job(c2.table),


# Where the branches were taken, or how far their futures parted.
use rule cpu_job as c2_figure with:
    input:
        stores=f"{SUBSTRATE}/c2.zarr",
    output:
        *C2_REPORT.figure(f"{FIGURES}/c2_{{figure,selection|divergence}}-{{substrate}}"),
    log:
        f"{LOGS}/figure-c2_{{figure}}-{{substrate}}.log",
    localrule: True
    params:
        **job(c2.figure),
