from mspd.analyses.audit import jobs as audit

AUDIT_REPORT = ReportSection("5. Diagnostics", "audit")


# Continue shared states under random rules.
use rule device_job as audit_futures with:
    output:
        directory(f"{SUBSTRATE}/audit{{shard}}_futures.zarr"),
    log:
        f"{LOGS}/audit_futures-{{substrate}}-shard{{shard}}.log",
    threads: threads_of("futures")
    resources:
        **requests("futures"),
    params:
        **job(audit.futures),


# The distances within rules and between them.
use rule cpu_job as audit_contrast with:
    input:
        features=stores(audit.embedding_stores),
    output:
        directory(f"{SUBSTRATE}/audit.zarr"),
    log:
        f"{LOGS}/audit-{{substrate}}.log",
    params:
        **job(audit.contrast),


# Draw them.
use rule cpu_job as audit_figure with:
    input:
        stores=f"{SUBSTRATE}/audit.zarr",
    output:
        *AUDIT_REPORT.figure(f"{FIGURES}/audit-{{substrate}}", label="audit"),
    log:
        f"{LOGS}/figure-audit-{{substrate}}.log",
    localrule: True
    params:
        **job(audit.figure),
