"""Resolution (the paper's §3.5): do the metric's windows and lags resolve the dynamics?"""

from typing import Any

import xarray as xr

from mspd.analyses.common.analysis import DIAGNOSTICS, Analysis, Targets
from mspd.analyses.common.figures import BLACK, PALETTE, Figure, as_figure, panels
from mspd.analyses.common.subject import Subject, subject_of
from mspd.metric import diagnostics
from mspd.metric.estimator_settings import DisplacementMetric
from mspd.stages.declare import as_store, job
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store


def diagnose(replay: xr.Dataset, metric: DisplacementMetric, period: float | None) -> xr.Dataset:
    """The diagnostics of a winner and its first control.

    They are for the metric's own window, half of it and twice it, at its lags and at shorter ones.
    """
    source, every = replay.isel(context=0), metric.every
    window, grid = metric.window // every, [lag // every for lag in metric.lags]
    lags = sorted({*(grid[0] >> j for j in range(grid[0].bit_length())), *grid})
    frames = slice(metric.start // every, metric.stop // every)
    windows = [s for s in (window // 2, window, 2 * window) if s <= frames.stop - frames.start]
    members = [member for member, failed in enumerate(source["failed"][:2].values) if not failed]
    shared: Any = {"windows": windows, "lags": lags, "seed": int(source["context_seed"])}
    paths = (source["observations"][member, frames].to_numpy() for member in members)
    found = [diagnostics.resolution(each, period=period, **shared) for each in paths]
    return (xr.concat(found, "member") / every if found else xr.Dataset()).assign_coords(
        member=members, window_length=[s * every for s in windows], lag=[t * every for t in lags]
    )


@job(as_store(diagnose, "{substrate}/resolution"), on="cpu", resources="heterogeneity")
def resolution(study: Study[Any], substrate: str) -> Arguments:
    experiment, replay = study.experiment(substrate), store(f"{substrate}/group0/replay")
    return {"replay": replay, "metric": experiment.metric, "period": experiment.world.period}


def draw(canvas: Figure, result: xr.Dataset, subject: Subject) -> None:
    """Shows whether windows and lags resolve the dynamics, with a colour for each length of window.
    On the left, R is how much the law of moves changes from one lag to the next, so the last lag
    has none; jitter dominates where R still falls steeply. On the right, E is how much one
    carrier's law differs between the halves of a window. It should lie below the dashed Ĥ, the
    distance between carriers."""
    metric = result.attrs["settings"]["metric"]
    window, lags = metric["window"], result["lag"].to_numpy()
    title = f"{subject.title}: resolution in group 0; the metric's lags are shaded"
    grid = panels(canvas, title, 2, 2, sharex="row")
    for member, (left, right) in enumerate(grid):
        role = ("optimised", "random")[member]
        left.set(title=f"{role}: change to the next lag", ylabel=f"Rτ ({subject.delta_h_unit})")
        right.set(title=f"{role}: between half-windows", ylabel=f"Es ({subject.delta_h_unit})")
        if member not in result["member"]:
            left.set_title(f"{role}: there is no rollout, or it failed")
            continue
        found = result.sel(member=member)
        for colour, length in zip(PALETTE, result["window_length"].to_numpy(), strict=False):
            at, style = found.sel(window_length=length), {"c": colour, "ms": 3}
            left.plot(lags, at["lag_stability"], "o-", **style)
            right.plot(lags, at["split_discrepancy"], "o-", label=f"window {length}", **style)
        between = found["heterogeneity"].sel(window_length=window)
        right.plot(lags, between, "--", c=BLACK, label=f"Ĥ between carriers, window {window}")
    for axes in grid.flat:
        axes.axvspan(metric["lags"][0], metric["lags"][-1], color="#EEEEEE", zorder=0)
        axes.set(xlabel="lag (steps)", ylim=(0, 1.05 * axes.get_ylim()[1]))
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
    grid[0, 1].legend()


@job(as_figure(draw, "figures/resolution-{substrate}", DIAGNOSTICS, "resolution"))
def resolution_figure(study: Study[Any], substrate: str) -> Arguments:
    return {"result": store(f"{substrate}/resolution"), "subject": subject_of(study, substrate)}


def targets(study: Study[Any]) -> Targets:
    moving = [name for name, each in study.experiments.items() if each.world.laws == "displacement"]
    return {"all": [f"figures/resolution-{name}.png" for name in moving]}


ANALYSIS = Analysis(targets)
