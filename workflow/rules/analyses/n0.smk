from mspd.analyses.n0 import jobs as n0

N0_REPORT = ReportSection("1. N0: calibration", "n0", "N0")


# Generate and score one synthetic family; S7_wide is S7 on the wider grid of lags.
use rule cpu_job as n0_family with:
    output:
        directory(f"{STORES}/n0/{{family,S[013-8]|S7_wide}}.zarr"),
    log:
        f"{LOGS}/n0_family-{{family}}.log",
    params:
        **job(n0.family),


# Estimate a known MSPD from more and more data.
use rule cpu_job as n0_convergence with:
    output:
        directory(f"{STORES}/n0/convergence.zarr"),
    log:
        f"{LOGS}/n0_convergence.log",
    params:
        **job(n0.convergence),


# The calibration's table, and the paper's findings checked against it.
use rule cpu_job as n0_table with:
    input:
        families=stores(n0.family_stores),
        wide=f"{STORES}/n0/S7_wide.zarr",
    output:
        *N0_REPORT.table(f"{RESULTS}/n0_table"),
        *N0_REPORT.table(f"{RESULTS}/n0_findings", "findings", "findings (table)"),
    log:
        f"{LOGS}/n0_table.log",
    localrule: True
    params:
        **job(n0.tables),


# One figure of the calibration.
use rule cpu_job as n0_figure with:
    input:
        stores=stores(n0.figure_stores),
    output:
        *N0_REPORT.figure(f"{FIGURES}/n0_{{figure,summary|heatmaps|montage|convergence}}"),
    log:
        f"{LOGS}/n0_figure-{{figure}}.log",
    localrule: True
    params:
        **job(n0.figure),
