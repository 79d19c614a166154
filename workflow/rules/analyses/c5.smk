from mspd.analyses.c5 import jobs as c5

C5_REPORT = ReportSection("4. C5: frustration", "c5", "C5")


# The excess divergence after a constraint, optimised against random.
use rule cpu_job as c5_contrast with:
    input:
        branch=per_group("c5_branch"),
        features=stores(pipeline.feature_stores, claim="c5"),
        shared=stores(c5.shared_stores),
    output:
        directory(f"{SUBSTRATE}/c5.zarr"),
    log:
        f"{LOGS}/c5-{{substrate}}.log",
    params:
        **job(c5.contrast),


# The table over all substrates.
use rule cpu_job as c5_table with:
    input:
        stores=stores(c5.table_stores),
    output:
        *C5_REPORT.table(f"{RESULTS}/c5_table"),
    log:
        f"{LOGS}/table-c5.log",
    localrule: True
    params:
        **job(c5.table),


# The excess by unit and by horizon.
use rule cpu_job as c5_figure with:
    input:
        stores=f"{SUBSTRATE}/c5.zarr",
    output:
        *C5_REPORT.figure(f"{FIGURES}/c5_{{figure,contrasts}}-{{substrate}}"),
    log:
        f"{LOGS}/figure-c5_{{figure}}-{{substrate}}.log",
    localrule: True
    params:
        **job(c5.figure),
