from mspd.analyses.winners import jobs as winners

WINNERS_REPORT = ReportSection(C1_REPORT.title, "winners", "C1")


# Which candidate each search selected.
use rule cpu_job as winners with:
    input:
        stores=stores(winners.table_stores),
    output:
        *WINNERS_REPORT.table(f"{RESULTS}/winners_table", label="winners (table)"),
    log:
        f"{LOGS}/winners.log",
    localrule: True
    params:
        **job(winners.table),


# A sweep's scores in one file, and the table of its best and its well-known rules.
use rule device_job as atlas with:
    input:
        shards=stores(pipeline.search_stores, group=0),
    output:
        f"{RESULTS}/atlas/{{substrate}}.csv.xz",
        *WINNERS_REPORT.table(f"{RESULTS}/atlas/{{substrate}}_table", "atlas", "atlas (table)"),
    log:
        f"{LOGS}/atlas-{{substrate}}.log",
    threads: threads_of("replay")
    resources:
        **requests("replay"),
    params:
        **job(winners.atlas),
