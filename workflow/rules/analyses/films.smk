from mspd.analyses.films import jobs as films

FILM = f"{RESULTS}/films/c{{number,[125]}}-{{substrate}}"
CLAIM_TITLES = {"1": C1_REPORT.title, "2": C2_REPORT.title, "5": C5_REPORT.title}
FILMS_REPORT = ReportSection(lambda wildcards: CLAIM_TITLES[wildcards.number], "films", "C{number}")


# One claim's film on one substrate.
use rule device_job as film with:
    input:
        stores=stores(films.film_stores),
    output:
        f"{FILM}.gif",
        f"{FILM}.mp4",
        FILMS_REPORT.page("c{number}_film-{substrate}", "film", "film"),
    log:
        f"{LOGS}/film-c{{number}}-{{substrate}}.log",
    threads: threads_of("replay")
    resources:
        **requests("replay"),
    params:
        **job(films.film),
