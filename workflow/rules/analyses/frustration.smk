from mspd.analyses.frustration import jobs as frustration


# Score and constrain the rules that discovery's searches have on their maps.
use rule device_job as frustration with:
    input:
        searches=stores(frustration.search_stores),
        encoder=encoder_if(frustration.embeds),
    output:
        directory(f"{SUBSTRATE}/frustration.zarr"),
    log:
        f"{LOGS}/frustration-{{substrate}}.log",
    resources:
        **requests("futures"),
    params:
        **job(frustration.measure),


# The table and the figure.
use rule cpu_job as frustration_report with:
    input:
        stores=stores(frustration.report_stores),
    output:
        *extension_report("frustration"),
    log:
        f"{LOGS}/extension-frustration.log",
    localrule: True
    params:
        **job(frustration.report),
