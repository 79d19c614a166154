from mspd.analyses.c1 import jobs as c1

C1_REPORT = ReportSection("2. C1: optimised against random", "c1", "C1")


# Optimised against random scores.
use rule cpu_job as c1_contrast with:
    input:
        delta_h=per_group("delta_h"),
    output:
        directory(f"{SUBSTRATE}/c1.zarr"),
    log:
        f"{LOGS}/c1-{{substrate}}.log",
    localrule: True
    params:
        **job(c1.contrast),


# The table over all substrates.
use rule cpu_job as c1_table with:
    input:
        stores=stores(c1.table_stores),
    output:
        *C1_REPORT.table(f"{RESULTS}/c1_table"),
    log:
        f"{LOGS}/table-c1.log",
    localrule: True
    params:
        **job(c1.table),


# How the paper's C1 would turn out by selection from noise. No target includes it.
use rule cpu_job as luck_table with:
    input:
        delta_h=per_group("delta_h"),
    output:
        multiext(f"{RESULTS}/luck/{{substrate}}_table", ".tex", ".csv", ".html"),
    log:
        f"{LOGS}/luck-{{substrate}}.log",
    localrule: True
    params:
        **job(c1.luck),


# The scores by group, or by lag.
use rule cpu_job as c1_figure with:
    input:
        stores=f"{SUBSTRATE}/c1.zarr",
    output:
        *C1_REPORT.figure(f"{FIGURES}/c1_{{figure,groups|lag_profiles}}-{{substrate}}"),
    log:
        f"{LOGS}/figure-c1_{{figure}}-{{substrate}}.log",
    localrule: True
    params:
        **job(c1.figure),


# How the search went.
use rule cpu_job as c1_search_figure with:
    input:
        stores=stores(pipeline.search_stores),
    output:
        *C1_REPORT.figure(f"{FIGURES}/c1_{{figure,search_curves|sweep_ranking}}-{{substrate}}"),
    log:
        f"{LOGS}/figure-c1_{{figure}}-{{substrate}}.log",
    localrule: True
    params:
        **job(c1.search_figure),
