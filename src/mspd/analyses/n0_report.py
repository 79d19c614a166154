"""N0's table, the paper's findings checked against it, and its figures."""

from typing import Any

import numpy as np
import xarray as xr

from mspd.analyses.common import figures
from mspd.analyses.common.analysis import N0_SECTION
from mspd.analyses.common.figures import BLACK, BLUE, GREY, ORANGE, PALETTE, SKY, VERMILION, Figure
from mspd.analyses.common.subject import Origin, origin_of
from mspd.analyses.common.table import Record, Table, as_table
from mspd.analyses.common.text import number, with_interval
from mspd.analyses.n0 import FAMILY_NAMES
from mspd.stages.declare import job
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store

Families = dict[str, xr.Dataset]
_LOW, _HIGH = ["S1", "S3", "S5"], ["S6", "S7", "S8"]
PAPER_MSPD = {"S0": 0.0, "S1": 3.46e-5, "S3": 5.45e-8}
"""The scores that the paper prints."""
_SCALES = {"mspd": 1e5, "amplitude": 1e3, "event_error": 1, "role_recovery": 1}
"""The table's quantities, and what it multiplies each by."""
_UNIT = "torus widths per step"


def interval(values: np.ndarray) -> tuple[float, float, float]:
    """Return the mean of (seed,) values, and the ends of its 95% percentile-bootstrap interval."""
    mean = float(values.mean())
    if not np.ptp(values) > 0:
        return mean, mean, mean
    from scipy.stats import bootstrap

    found = bootstrap((values,), np.mean, method="percentile", rng=0).confidence_interval
    return mean, float(found.low), float(found.high)


def findings(families: Families, wide: xr.Dataset) -> list[Record]:
    """Each of the paper's findings, judged on the means over seeds and on each seed alone.

    `wide` is S7 on the wider grid of lags.
    """
    names = ["mspd", "amplitude", "event_error"]
    data = xr.concat([each[names] for each in families.values()], "family")
    data = data.assign_coords(family=list(families))

    def judged(found: xr.Dataset) -> dict[str, Any]:
        def above(name: str, upper: list[str], lower: list[str] | None = None) -> xr.DataArray:
            others = found[name].sel(family=lower) if lower else found[name].drop_sel(family=upper)
            return found[name].sel(family=upper).min("family") > others.max("family")

        return {
            "S0 scores exactly 0": found["mspd"].sel(family="S0") == 0,
            "S1, S3 and S5 score below S6, S7 and S8": above("mspd", _HIGH, _LOW),
            "S4 has a higher amplitude than S1, S3 and S5": above("amplitude", ["S4"], _LOW),
            "S4 scores below S6, S7 and S8": above("mspd", _HIGH, ["S4"]),
            "S6, S7 and S8 score highest": above("mspd", _HIGH),
            "S7 has the largest amplitude": above("amplitude", ["S7"]),
            "S8 has the largest MSPD": above("mspd", ["S8"]),
            "The event error is 0 on S6": found["event_error"].sel(family="S6") == 0,
            "The event error is 0 on S8": found["event_error"].sel(family="S8") == 0,
        }

    on_means, on_seeds = judged(data.mean("seed")), judged(data)
    low, high = wide.attrs["crossing_times"]
    on_mean = int(wide["mspd_by_lag"].mean("seed").idxmax("lag"))
    text = (
        f"Among lags {wide['lag'].min().item()} to {wide['lag'].max().item()}, S7 selects one in "
        f"its range of radius/speed, {low:.3g} to {high:.3g} (selected: {on_mean})"
    )
    on_means[text] = low <= on_mean <= high
    on_seeds[text] = (low <= wide["selected_lag"]) & (wide["selected_lag"] <= high)
    return [
        {"finding": text, "holds": bool(on_means[text])}
        | {"seeds_holding": int(each.sum()), "seeds": len(each)}
        for text, each in on_seeds.items()
    ]


def _answer(found: list[Record]) -> str:
    return (
        "N0: does MSPD pick out known kinds of organised motion? "
        f"{sum(row['holds'] for row in found)} of the paper's {len(found)} findings hold. "
        "The means over seeds decide, with no test."
    )


def calibration_table(families: Families, wide: xr.Dataset, subject: Origin) -> Table:
    """Tests the estimator on families whose structure is known. Motion alone (S1, S3, S5) and fixed
    roles (S4) should score low, and structured change (S6, S7, S8) high. An event error of 0 means
    that ΔH peaks within the event; a role recovery of 1 is perfect."""
    rows, body = [], []
    for family, found in families.items():
        lags, counts = np.unique(found["selected_lag"], return_counts=True)
        row: Record = {"family": family, "lag": int(lags[np.argmax(counts)])}
        row["seeds"], cells, paper = found.sizes["seed"], [], PAPER_MSPD.get(family)
        for name, by in _SCALES.items():
            values = interval(found[name].to_numpy())
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))
            cells.append(with_interval(*(value * by for value in values)))
        rows.append(row | {"paper_mspd": paper} | subject.columns)
        cells.insert(2, str(row["lag"]))
        body.append([_name(family), *cells, number(paper and paper * 1e5)])
    head = [
        ["Family", "MSPD", "Amplitude", "Lag", "Event error", "Role recovery", "Paper's MSPD"],
        ["", "×10⁻⁵", "×10⁻³", "", "(steps)", "(ARI)", "×10⁻⁵"],
    ]
    caption = (
        f"The synthetic families. {subject.note} Means over {rows[0]['seeds']} seeds, with 95% "
        "bootstrap intervals. Each seed is read at the lag of its largest MSPD, and the commonest "
        "such lag is shown. The amplitude is the mean of clipped ΔH, in torus widths per step. The "
        "last column is the paper's, not ours."
    )
    first = ("family", "mspd", "amplitude", "lag", "event_error", "role_recovery")
    answer = _answer(findings(families, wide))
    return Table("n0", caption, "lrrrrrr", head, body, rows, first, answer)


def findings_table(families: Families, wide: xr.Dataset, subject: Origin) -> Table:
    """Checks each of the paper's statements on N0, on the means over seeds and on each seed alone.
    *Seeds* counts those on which it holds; a finding that holds on the means but on few seeds is
    fragile."""
    rows = findings(families, wide)
    body = [
        [row["finding"], "yes" if row["holds"] else "NO", f"{row['seeds_holding']}/{row['seeds']}"]
        for row in rows
    ]
    caption = f"The paper's findings, checked on our runs. {subject.note}"
    head = [["Finding", "Holds on the means", "Seeds"]]
    records = [row | subject.columns for row in rows]
    return Table("n0-findings", caption, "prr", head, body, records, answer=_answer(rows))


def _name(family: str, separator: str = " ") -> str:
    return f"{family}{separator}{FAMILY_NAMES[family]}"


def summary(canvas: Figure, families: Families) -> None:
    """Tests that MSPD differs from the amplitude of ΔH. S4 is heterogeneous but constant, so it
    should be high in amplitude and low in MSPD. S6, S7 and S8, whose heterogeneity changes, should
    lead in MSPD."""
    title = "N0: means over seeds with 95% intervals; dots are single seeds"
    panels, places = figures.panels(canvas, title, sharey=True), np.arange(len(families))
    labels = {"mspd": "MSPD at the best lag", "amplitude": f"mean clipped ΔH ({_UNIT})"}
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        values = np.array([each[name].to_numpy() for each in families.values()])
        mean, low, high = np.array([interval(row) for row in values]).T
        axes.barh(places, mean, color=SKY, tick_label=list(map(_name, families)))
        axes.hlines(places, low, high, BLACK, lw=2)
        axes.plot(values.ravel(), places.repeat(values.shape[1]) + 0.25, ".", c=BLUE, ms=3)
        axes.set_xlabel(label)
        axes.locator_params("x", nbins=6)
    panels[0].invert_yaxis()


def heatmaps(canvas: Figure, families: Families) -> None:
    """Tests that ΔH is high when carriers move unlike each other, and only then. Time runs to the
    right and lag upward, and dashed lines bound a planted event. S6 should be bright only within
    its event and S8 from its event on, while S5, whose carriers all turn together, should stay
    dark."""
    maps = [each["delta_h"].isel(seed=0).clip(min=0) for each in families.values()]
    top = max(float(h.max()) for h in maps)
    canvas.set_size_inches(10, 7)
    canvas.suptitle("N0: ΔH maps of the first seed; dashed lines bound the planted event")
    grid = canvas.subplots(-(-len(families) // 2), 2, sharex=True, sharey=True)
    for axes, name, h in zip(grid.flat, families, maps, strict=False):
        rows = np.arange(h.sizes["lag"])
        mesh = axes.pcolormesh(h["centre"], rows, h, vmin=0, vmax=top, rasterized=True)
        for step in families[name]["event"].isel(seed=0).dropna("end").to_numpy():
            axes.axvline(step, c=VERMILION, ls="--", lw=1.2)
        axes.set_yticks(rows, h["lag"].to_numpy())
        axes.set(title=_name(name), xlabel="window centre (step)", ylabel="lag (steps)")
        axes.label_outer()
    canvas.colorbar(mesh, ax=grid, label=f"clipped ΔH ({_UNIT})", shrink=0.6)


def montage(canvas: Figure, families: Families) -> None:
    """Shows the families that N0 tests the estimator on. Each row is a family, time runs to the
    right, and grey trails show recent motion. Colours are the true roles, which the estimator never
    sees: ΔH should be high where the trails of different colours differ."""
    shown = families["S0"]["shown"].to_numpy()
    canvas.set_size_inches(1.45 * len(shown) + 0.5, 1.4 * len(families) + 0.9)
    canvas.suptitle("N0: the first seed on the unit torus, with short trails; colour is the role")
    for row, name in zip(canvas.subplots(len(families), len(shown)), families, strict=True):
        colours = np.array(PALETTE)[families[name]["role"].isel(seed=0)]
        for axes, trails in zip(row, families[name]["trails"].isel(seed=0).to_numpy(), strict=True):
            axes.scatter(*trails[1:].reshape(-1, 2).T, s=1, c=GREY, lw=0, rasterized=True)
            axes.scatter(*trails[0].T, s=7, c=colours, lw=0)
            axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect="equal")
            axes.spines[:].set_visible(True)
        row[0].set_ylabel(_name(name, "\n"))
    for axes, step in zip(canvas.axes, shown, strict=False):
        axes.set_title(f"step {step}")


def convergence(canvas: Figure, result: xr.Dataset) -> None:
    """Tests the paper's Proposition 1 on a mixture whose MSPD is known. As the number n of carriers
    and samples grows, the ΔH trace (left) and MSPD (middle) should approach the dashed exact
    values, and the error (right) should fall."""
    sizes, estimates = result["size"].to_numpy(), result["mspd"].to_numpy()
    errors = ((result["delta_h"] - result["exact_h"]) ** 2).mean(["seed", "window"]) ** 0.5
    title = "Proposition 1: a changing mixture of two diffusivities, whose H is known"
    trace, score, error = figures.panels(canvas, title, 1, 3)
    trace.plot(result["exact_h"], c=BLACK, ls="--", label="exact")
    for index, colour in ((0, ORANGE), (-1, BLUE)):
        trace.plot(result["delta_h"][index].mean("seed"), c=colour, label=f"n = {sizes[index]}")
    trace.set(xlabel="window", ylabel="mean ΔH (length per step)")
    trace.locator_params("x", integer=True)
    score.plot(sizes.repeat(estimates.shape[1]), estimates.ravel(), ".", c=GREY, label="one seed")
    score.plot(sizes, estimates.mean(axis=1), "o-", c=BLUE, label="mean")
    score.axhline(result["exact_mspd"].item(), c=BLACK, ls="--", label="exact")
    score.set_ylabel("MSPD")
    error.plot(sizes, errors, "o-", c=BLUE, label="measured")
    expected = errors[-1].item() * np.sqrt(sizes[-1] / sizes)
    error.plot(sizes, expected, c=BLACK, ls=":", label="∝ 1/√n")
    error.set(ylabel="root-mean-square error of ΔH", ylim=0)
    for axes in (score, error):
        axes.set(xscale="log", xlabel="n: carriers, and samples for each")
        axes.set_xticks(sizes, sizes)
        axes.minorticks_off()
    for axes in (trace, score, error):
        axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)


@job(
    as_table(calibration_table, "n0_table", N0_SECTION),
    as_table(findings_table, "n0_findings", N0_SECTION, "findings (table)"),
)
def n0_table(study: Study[Any]) -> Arguments:
    families = {name: store(f"n0/{name}") for name in FAMILY_NAMES}
    return {"families": families, "wide": store("n0/S7_wide"), "subject": origin_of(study, "n0")}


@job(
    *(
        figures.as_figure(draw, f"figures/n0_{draw.__name__}", N0_SECTION, draw.__name__)
        for draw in (summary, heatmaps, montage, convergence)
    )
)
def n0_figure(study: Study[Any]) -> Arguments:
    return n0_table.describe(study) | {"result": store("n0/convergence")}
