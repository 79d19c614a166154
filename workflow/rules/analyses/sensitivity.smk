from mspd.analyses.sensitivity import jobs as sensitivity


# C1 under other settings of the estimator.
use rule cpu_job as estimators with:
    input:
        replays=per_group("replay"),
    output:
        directory(f"{SUBSTRATE}/estimators.zarr"),
    log:
        f"{LOGS}/estimators-{{substrate}}.log",
    resources:
        **requests("heterogeneity", gpu=0),
    params:
        **job(sensitivity.estimators),


# The overall speed at C2's branch states.
use rule cpu_job as speed with:
    input:
        c2=f"{SUBSTRATE}/c2.zarr",
        replays=stores(pipeline.branched_stores, claim="c2", name="replay"),
    output:
        directory(f"{SUBSTRATE}/speed.zarr"),
    log:
        f"{LOGS}/speed-{{substrate}}.log",
    resources:
        **requests("heterogeneity", gpu=0),
    params:
        **job(sensitivity.speed),


# One substrate's correlations with speed alone, for a study that has no controls.
use rule cpu_job as speed_table with:
    input:
        stores=[f"{SUBSTRATE}/speed.zarr"],
    output:
        multiext(f"{RESULTS}/speed/{{substrate}}_table", ".tex", ".csv", ".html"),
    log:
        f"{LOGS}/table-speed-{{substrate}}.log",
    localrule: True
    params:
        **job(sensitivity.speed_table),


# C5's constrained futures under other walls.
use rule device_job as walls_futures with:
    input:
        branch=f"{GROUP}/c5_branch.zarr",
    output:
        directory(f"{GROUP}/walls_futures.zarr"),
    log:
        f"{LOGS}/walls_futures-{{substrate}}-group{{group}}.log",
    threads: threads_of("futures")
    resources:
        **requests("futures"),
    params:
        **job(sensitivity.walls_futures),


# C5 under those walls.
use rule cpu_job as walls with:
    input:
        branch=per_group("c5_branch"),
        features=stores(pipeline.feature_stores, claim="c5"),
        shared=stores(c5.shared_stores),
        walled=stores(pipeline.feature_stores, claim="c5", prefix="walls"),
    output:
        directory(f"{SUBSTRATE}/walls.zarr"),
    log:
        f"{LOGS}/walls-{{substrate}}.log",
    params:
        **job(sensitivity.walls),


# The table and the figure.
use rule cpu_job as sensitivity_report with:
    input:
        stores=stores(sensitivity.report_stores),
    output:
        *extension_report("sensitivity"),
    log:
        f"{LOGS}/extension-sensitivity.log",
    localrule: True
    params:
        **job(sensitivity.report),
