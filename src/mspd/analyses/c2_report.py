"""C2's table, and its figures of where the branches were taken and how far their futures parted."""

import numpy as np
import xarray as xr

from mspd.analyses.c2 import WithC2, record
from mspd.analyses.common import claims, figures
from mspd.analyses.common.analysis import C2_SECTION
from mspd.analyses.common.figures import BLUE, GREEN, GREY, SKY, VERMILION, Axes, Figure, as_figure
from mspd.analyses.common.subject import Subject, futures_subject
from mspd.analyses.common.table import Line, Record, Table, as_table
from mspd.analyses.common.text import cells_of_test, failure_note, number, verdict, with_interval
from mspd.stages.declare import job
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store

_QUESTION = "C2: do futures part more from states of high ΔH?"
_KEY = (
    "The contrast is future divergence from states of high ΔH minus that from states of low ΔH, "
    f"averaged over ranks and horizons. {claims.FUTURES_KEY}"
)
_PAPER: dict[str, Record] = {
    "life": {"note": "positive trend; no test"},
    "flow_lenia": {"groups": 10, "positive": 10, "p_value": 0.0009766},
}
_STRATA = {"high": (VERMILION, "^"), "mid": (GREEN, "o"), "low": (SKY, "v"), "": (BLUE, "o")}


def table(results: list[xr.Dataset], subjects: list[Subject]) -> Table:
    """Tests whether states of high ΔH have futures that part more than those of states of low ΔH. A
    positive contrast, or correlation, supports the claim. *Undecided* is no evidence against the
    claim: the manual's page *Results* answers it from a larger run."""
    entries = list(map(_entry, results, subjects))
    test = "The sign test of high − low, or Pearson's r where there is a single run,"
    return claims.claim_table("c2", _QUESTION, test, _KEY, "Statistic", entries)


def _entry(result: xr.Dataset, subject: Subject) -> claims.Entry:
    row = record(result) | claims.paper_columns(_PAPER.get(subject.kind))
    notes = [failure_note(row["failed_rollouts"], subject.title, "were branched all the same")]
    lines: list[Line]
    if row["statistic"] == "correlation":
        pearson = with_interval(row["pearson"], row["pearson_low"], row["pearson_high"])
        spearman = number(row["spearman"])
        lines = [
            ["Pearson r", "", pearson, number(row["p_value"]), *claims.paper_cells(row)],
            ["Spearman ρ", "", spearman, number(row["spearman_p_value"]), "", "", ""],
        ]
        notes.append(
            f"For {subject.title} the statistic is the correlation of ΔH with divergence over "
            f"{row['groups']} states, with its 95% interval; they share one trajectory, so the "
            "interval and p assume more independence than they have."
        )
    else:
        lines = [
            ["high − low", *cells_of_test(row), *claims.paper_cells(row)],
            ["signed rank", "", "", number(row["signed_rank_p_value"]), "", "", ""],
        ]
    if "speed_ratio" in row:
        notes.append(
            f"For {subject.title} the states are paired by speed: in the median group, the high "
            f"ones have {number(row['energy_ratio'])} times the ΔH of the low ones, and "
            f"{number(row['speed_ratio'])} times their speed."
        )
    return claims.Entry(subject, verdict(row), [row], lines, notes)


@job(as_table(table, "c2_table", C2_SECTION))
def c2_table(study: Study[WithC2]) -> Arguments:
    return claims.futures_results(study, "c2")


def _points(axes: Axes, x: xr.DataArray, y: xr.DataArray) -> None:
    """Draw a marker for each branch state, whose shape and colour show its stratum."""
    for name, (colour, marker) in _STRATA.items():
        chosen = np.flatnonzero(x["stratum"] == name)
        if len(chosen):
            xs, ys = (v.isel(point=chosen).to_numpy().ravel() for v in (x, y))
            axes.plot(xs, ys, marker, c=colour, ms=4.5, label=name or "branch state")


def selection(canvas: Figure, result: xr.Dataset, subject: Subject) -> None:
    """Shows where C2 branched. The grey curve is the energy, which is ΔH averaged over lags, and
    each marker is a branch state. Their energies should differ clearly, or the test has nothing to
    compare. If there are several lags, a map of ΔH at each stands beside the curve."""
    from matplotlib.colors import Normalize, SymLogNorm

    groups, mapped = result.sizes["group"], result.sizes["lag"] > 1
    centres, delta_h = result["centre"], result["delta_h"].clip(min=0)
    threshold, top = figures.linear_range(result["delta_h"]), float(delta_h.max())
    norm = SymLogNorm(threshold, vmin=0, vmax=top) if threshold else Normalize(0, top)
    canvas.set_size_inches(11, 1.6 + 1.3 * groups)
    canvas.suptitle(f"C2, {subject.title}: branch states, by mean ΔH ({subject.delta_h_unit})")
    grid = canvas.subplots(groups, 2 if mapped else 1, sharex=True, squeeze=False)
    for group, (trace, *maps) in enumerate(grid):
        trace.plot(centres, delta_h[group].mean("lag"), c=GREY, lw=1)
        _points(trace, result["branch_step"][group], result["energy"][group])
        trace.set_ylabel(f"group {group}\nenergy")
        for axes in maps:
            mesh = axes.pcolormesh(centres, result.lag, delta_h[group], norm=norm, rasterized=True)
            axes.set_ylabel("lag (steps)")
    for axes in grid[-1]:
        axes.set_xlabel("window centre (step)")
    canvas.legend(*trace.get_legend_handles_labels(), loc="outside upper right", ncols=3)
    if mapped:
        label = f"ΔH ({subject.delta_h_unit})"
        canvas.colorbar(mesh, ax=grid, label=label, shrink=min(1, 4 / groups), format="%g")


def divergence(canvas: Figure, result: xr.Dataset, subject: Subject) -> None:
    """Tests C2. Each point of the cloud is a branch state, and the claim is that the cloud rises. A
    single run is tested by its correlation. Otherwise the test is on the groups' bars, high minus
    low, which should lie above 0."""
    distance = result.attrs["settings"]["family"]["distance"].capitalize()
    stratified = "contrast" in result
    title = f"C2, {subject.title}: ΔH and the divergence of futures"
    cloud, *rest = figures.panels(canvas, title, 1, 3 if stratified else 1, squeeze=False)[0]
    _points(cloud, result["energy"], result["divergence"].mean("horizon"))
    figures.fit_scale(cloud, result["energy"], "x")
    cloud.set_xlabel(f"branch energy\n({subject.delta_h_unit})")
    cloud.set_ylabel(f"divergence ({distance} distance)")
    if stratified:
        cloud.set_title("all groups, mean over horizons")
        cloud.legend()
        lines, bars = rest
        figures.horizon_lines(lines, result["horizon_contrast"], subject, "high − low divergence")
        figures.contrast_bars(bars, result["contrast"], subject, "high − low, mean over horizons")


@job(
    as_figure(selection, "figures/c2_selection-{substrate}", C2_SECTION, "selection"),
    as_figure(divergence, "figures/c2_divergence-{substrate}", C2_SECTION, "divergence"),
)
def c2_figure(study: Study[WithC2], substrate: str) -> Arguments:
    return {"result": store(f"{substrate}/c2"), "subject": futures_subject(study, substrate, "c2")}
