rule score_tracks:
    """Score one of the files listed under tracks, and plot it."""
    input:
        lambda w: plan.study.tracks[w.name].path,
    output:
        multiext(f"{RESULTS}/tracks/{{name}}", ".json", ".png"),
    log:
        f"{LOGS}/score_tracks-{{name}}.log",
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("light"),
        runtime=minutes("light"),
    params:
        job=job("score_tracks"),
    shell:
        command("score_tracks")


rule tracks_table:
    """One table over those files."""
    input:
        scores=expand(f"{RESULTS}/tracks/{{name}}.json", name=sorted(plan.study.tracks)),
    output:
        multiext(f"{RESULTS}/tracks_table", ".tex", ".csv"),
    log:
        f"{LOGS}/tracks_table.log",
    localrule: True
    conda:
        CPU_ENV
    threads: 1
    resources:
        mem_mb=memory("light"),
        runtime=minutes("light"),
    params:
        job=job("tracks_table"),
        after=upstream("tracks_table"),
    shell:
        command("tracks_table", "scores")
