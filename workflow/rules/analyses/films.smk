from mspd.analyses.films import jobs as films

FILM = f"{RESULTS}/films/{{claim,{'|'.join(films.CLAIMS)}}}-{{substrate}}"
CLAIM_TITLES = {"c1": C1_REPORT.title, "c2": C2_REPORT.title, "c5": C5_REPORT.title}
FILMS_REPORT = ReportSection(lambda wildcards: CLAIM_TITLES[wildcards.claim], "films")


# One claim's film on one substrate.
use rule device_job as film with:
    input:
        stores=stores(films.film_stores),
    output:
        f"{FILM}.gif",
        f"{FILM}.mp4",
        FILMS_REPORT.item(f"{FILM}.html", "film", "film"),
    log:
        f"{LOGS}/film-{{claim}}-{{substrate}}.log",
    threads: threads_of("replay")
    resources:
        **requests("replay"),
    params:
        **job(films.film),
