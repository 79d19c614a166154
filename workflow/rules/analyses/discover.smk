from mspd.analyses.discover import jobs as discover

DISCOVER = f"{STORES}/{{explored}}/discover"
DISCOVER_REPORT = ReportSection("8. Discovery", "discover")


wildcard_constraints:
    explored="[a-z][a-z0-9_]*",
    method="|".join(discover.METHODS),


# Run random rules in several contexts each.
use rule device_job as discover_survey with:
    input:
        encoder=encoder_if(discover.embeds),
    output:
        directory(f"{DISCOVER}/survey.zarr"),
    log:
        f"{LOGS}/discover_survey-{{explored}}.log",
    threads: threads_of("search")
    resources:
        **requests("search"),
    params:
        **job(discover.survey),


# Some repeats of the quality-diversity search, or of the random one.
use rule device_job as discover_search with:
    input:
        survey=f"{DISCOVER}/survey.zarr",
        encoder=encoder_if(discover.embeds),
    output:
        directory(f"{DISCOVER}/{{method}}{{shard}}.zarr"),
    log:
        f"{LOGS}/discover_search-{{explored}}-{{method}}{{shard}}.log",
    threads: threads_of("search")
    resources:
        **requests("search"),
    params:
        **job(discover.search),


# Pool the quality-diversity searches into one map.
use rule device_job as discover_map with:
    input:
        searches=stores(discover.search_stores, method="quality_diversity"),
        survey=f"{DISCOVER}/survey.zarr",
        encoder=encoder_if(discover.embeds),
    output:
        directory(f"{DISCOVER}/map.zarr"),
    log:
        f"{LOGS}/discover_map-{{explored}}.log",
    threads: threads_of("search")
    resources:
        **requests("search"),
    params:
        **job(discover.pool),


# Film every find of a map, and put them on one web page. The report shows a lighter copy.
use rule device_job as discover_page with:
    input:
        store=f"{DISCOVER}/map.zarr",
    output:
        f"{RESULTS}/discover/{{explored}}.html",
        DISCOVER_REPORT.page("discover-{explored}", "page", "discoveries, {explored}"),
    log:
        f"{LOGS}/discover_page-{{explored}}.log",
    threads: threads_of("replay")
    resources:
        **requests("replay"),
    params:
        **job(discover.page),


# Set the best finds against those of random search.
use rule cpu_job as discover_table with:
    input:
        stores=stores(discover.table_stores),
    output:
        *DISCOVER_REPORT.table(f"{RESULTS}/discover_table", label="discovery (table)"),
    log:
        f"{LOGS}/discover_table.log",
    localrule: True
    params:
        **job(discover.table),
