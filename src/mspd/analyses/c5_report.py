"""C5's table, and its figure of the excess divergence that a temporary constraint leaves."""

import xarray as xr

from mspd.analyses.c5 import WithC5, records
from mspd.analyses.common import claims, figures
from mspd.analyses.common.analysis import C5_SECTION
from mspd.analyses.common.figures import BLACK, Figure, as_figure
from mspd.analyses.common.subject import Subject, futures_subject
from mspd.analyses.common.table import Line, Record, Table, as_table
from mspd.analyses.common.text import cells_of_test, failure_note, verdict
from mspd.stages.declare import job
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store

_QUESTION = "C5: does a passing constraint mark searched rules more than random ones?"
_KEY = (
    "The contrast is the excess divergence after a temporary spatial constraint, optimised minus "
    "the median of matched random parameters. Horizons are in steps, and share their "
    f"continuations; only the one marked ∗ is confirmatory. {claims.FUTURES_KEY}"
)
_PAPER_PARTICLE_LIFE = {"groups": 7, "positive": 6, "median_contrast": 0.00477, "p_value": 0.0625}
_PAPER_FLOW_LENIA: dict[int, Record] = {
    5000: {"groups": 10, "positive": 8, "median_contrast": 5.83e-4, "p_value": 0.0547},
    20000: {"groups": 10, "positive": 7},
}
_PAPER_HORIZONS, _PAPER_CONFIRMATORY = (5000, 10000, 15000, 20000, 30000), 20000


def paper_results(kind: str, rows: list[Record]) -> list[Record | None]:
    """Return the paper's result for each of our rows, which have one horizon each.

    A result is None if the paper has no C5 for this substrate, and empty if it has none for that
    horizon. Flow-Lenia's horizons are matched by their length if all of ours are among the paper's,
    and by their order if we also have five. Otherwise only the confirmatory ones are matched.
    """
    if kind == "particle_life":
        return [_PAPER_PARTICLE_LIFE if row["confirmatory"] else {} for row in rows]
    if kind != "flow_lenia":
        return [None] * len(rows)
    if all(row["horizon"] in _PAPER_HORIZONS for row in rows):
        horizons = [row["horizon"] for row in rows]
    elif len(rows) == len(_PAPER_HORIZONS):
        horizons = list(_PAPER_HORIZONS)
    else:
        horizons = [_PAPER_CONFIRMATORY if row["confirmatory"] else 0 for row in rows]
    return [
        _PAPER_FLOW_LENIA[h] | {"horizon": h} if h in _PAPER_FLOW_LENIA else {} for h in horizons
    ]


def table(results: list[xr.Dataset], subjects: list[Subject]) -> Table:
    """Tests whether a temporary constraint leaves a more lasting trace on optimised systems than on
    random ones. Read the horizon marked ∗, which was chosen beforehand; the others share its
    simulations. *Undecided* is no evidence against the claim: the manual's page *Results* answers
    it from a larger run."""
    entries = list(map(_entry, results, subjects))
    test = "The sign test at the horizon chosen beforehand (∗)"
    return claims.claim_table("c5", _QUESTION, test, _KEY, "Horizon", entries)


def _entry(result: xr.Dataset, subject: Subject) -> claims.Entry:
    rows, lines = list(records(result)), list[Line]()
    for row, theirs in zip(rows, paper_results(subject.kind, rows), strict=True):
        row |= claims.paper_columns(theirs)
        mark = "∗" if row["confirmatory"] else ""
        lines.append([f"{row['horizon']}{mark}", *cells_of_test(row), *claims.paper_cells(row)])
    (deciding,) = (row for row in rows if row["confirmatory"])
    notes = [failure_note(deciding["failed_rollouts"], subject.title, "were branched all the same")]
    if subject.unit == "context":
        units = f"the units are {subject.unit_name}s (initial states) of one winner"
        notes.append(f"For {subject.title} {units}: they are not independent searches.")
    return claims.Entry(subject, verdict(deciding), rows, lines, notes)


@job(as_table(table, "c5_table", C5_SECTION))
def c5_table(study: Study[WithC5]) -> Arguments:
    return claims.futures_results(study, "c5")


def draw(canvas: Figure, result: xr.Dataset, subject: Subject) -> None:
    """Tests C5. I is the distance between a free and a constrained future, and V that between free
    futures, so I − V above 0 is a lasting effect. On the left, each point is a rollout's. The claim
    is that the effect is larger for the winner than for its controls, which puts the bars above
    0."""
    settings = result.attrs["settings"]
    horizon, several = settings["constraint"]["confirmatory"], result.sizes["horizon"] > 1
    distance = settings["family"]["distance"].capitalize()
    title = f"C5, {subject.title}, at the confirmatory horizon of {horizon} steps"
    scores, bars, *rest = figures.panels(canvas, title, 1, 3 if several else 2)
    at = result.sel(horizon=horizon)
    figures.matched_points(scores, at["excess"], subject, f"excess I − V ({distance} distance)")
    label = "optimised − random median"
    figures.contrast_bars(bars, at["contrast"], subject, label)
    for axes in rest:
        axes.axvline(horizon, c=BLACK, lw=0.8, ls=":", label="confirmatory")
        figures.horizon_lines(axes, result["contrast"], subject, label)
        axes.set_title("every horizon")


@job(as_figure(draw, "figures/c5_contrasts-{substrate}", C5_SECTION, "contrasts"))
def c5_figure(study: Study[WithC5], substrate: str) -> Arguments:
    return {"result": store(f"{substrate}/c5"), "subject": futures_subject(study, substrate, "c5")}
