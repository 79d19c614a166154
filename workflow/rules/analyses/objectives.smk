from mspd.analyses.objectives import jobs as objectives


# Score each objective's winner under all the objectives, on fresh seeds.
use rule device_job as objectives with:
    input:
        base=f"{GROUP}/checkpoint.zarr",
        winners=stores(objectives.winner_stores),
        encoder=encoder_if(objectives.embeds),
    output:
        directory(f"{GROUP}/objectives.zarr"),
    log:
        f"{LOGS}/objectives-{{substrate}}-group{{group}}.log",
    threads: threads_of("search")
    resources:
        **requests("search"),
    params:
        **job(objectives.cross_score),


# The table and the figure.
use rule cpu_job as objectives_report with:
    input:
        stores=stores(objectives.report_stores),
    output:
        *extension_report("objectives"),
    log:
        f"{LOGS}/extension-objectives.log",
    localrule: True
    params:
        **job(objectives.report),
