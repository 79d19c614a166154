from mspd.analyses.own_tracks import jobs as own_tracks

OWN_TRACKS_REPORT = ReportSection("7. Your trajectories", "own_tracks")


# Score one of the files listed under tracks, and plot it.
use rule cpu_job as score_tracks with:
    input:
        data=from_study(own_tracks.data_path),
    output:
        f"{RESULTS}/tracks/{{name}}.json",
        f"{RESULTS}/tracks/{{name}}.png",
        OWN_TRACKS_REPORT.page("tracks/{name}", "figure", "recording {name}"),
    log:
        f"{LOGS}/score_tracks-{{name}}.log",
    params:
        **job(own_tracks.score),


# Score all of them on shared settings, each against its chance level, and test their conditions.
use rule cpu_job as compare_tracks with:
    input:
        data=from_study(own_tracks.data_paths),
    output:
        f"{RESULTS}/tracks_comparison.json",
        *OWN_TRACKS_REPORT.figure(f"{RESULTS}/tracks_comparison", "comparison", "tracks"),
    log:
        f"{LOGS}/compare_tracks.log",
    params:
        **job(own_tracks.comparison),


# One table over those files.
use rule cpu_job as tracks_table with:
    input:
        comparison=f"{RESULTS}/tracks_comparison.json",
        scores=expand(f"{RESULTS}/tracks/{{name}}.json", name=sorted(study.has("tracks"))),
    output:
        *OWN_TRACKS_REPORT.table(f"{RESULTS}/tracks_table", label="tracks (table)"),
    log:
        f"{LOGS}/tracks_table.log",
    localrule: True
    params:
        **job(own_tracks.table),
