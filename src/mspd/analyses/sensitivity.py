"""Our extension: do the claims depend on their settings? `walls` holds the jobs that repeat C5."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from mspd.analyses.c1 import C1Score, WithC1
from mspd.analyses.common.analysis import Groups, Stores, extension, named_stores
from mspd.analyses.common.contrasts import Contrast, Findings, findings_report, tested
from mspd.analyses.common.statistics import fisher_z, matched_contrast, rank_correlation
from mspd.analyses.common.subject import Subject, futures_subject, subject_of
from mspd.analyses.common.table import Table, as_table
from mspd.analyses.walls import KEY, Walls, wall_grid
from mspd.errors import MspdError
from mspd.metric.estimator_settings import AnyMetric
from mspd.refusals import validated
from mspd.rollouts.speed import window_speeds
from mspd.search.replay_settings import Unit
from mspd.seeds import derive
from mspd.settings import Positive, Settings, Whole
from mspd.stages.declare import as_store, job
from mspd.stages.logs import ticking
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store

_CAPTION = (
    "Sensitivity. C1 is repeated with one setting of the estimator changed. C2 is a rank "
    "correlation over a group's branch states, before and after the mean speed in their windows "
    "(on a board, the share of cells that flip) is partialled out; a single group has Fisher's "
    "interval and test. C5 is repeated at its confirmatory horizon on some of its branch states, "
    "comparing the frames after both this release and its own."
)
_AXES = {"C1": "optimised − random MSPD", "C2": "Spearman's ρ", "C5": "optimised − random excess"}
_CORRELATIONS = {
    "ΔH and divergence": ("energy", "divergence"),
    "ΔH and speed": ("energy", "speed"),
    "ΔH and divergence, given speed": ("energy", "divergence", "speed"),
}


class Sensitivity(Settings):
    """Repeats C1 with other estimators, C2 with speed accounted for, and C5 with other walls."""

    eta_factors: tuple[Positive, ...] = (0.1, 10)
    """C1 is repeated with η times each of these."""
    window_factors: tuple[Positive, ...] = (0.75, 2)
    """C1 is repeated with the window times each of these."""
    seeds: Whole = 3
    """C1 is repeated with this many other seeds of the estimator."""
    walls: Walls
    """The other walls that C5 is repeated with."""


ANALYSIS = extension("sensitivity", Sensitivity)
Variation = tuple[str, AnyMetric, int]
"""A name, an estimator, and the number of its seed. The seed 0 is each context's own."""


def rescore(
    replays: Groups, metrics: list[Variation], c1: C1Score, unit: Unit, period: float | None
) -> xr.Dataset:
    """C1's contrast under each variation of its estimator. A rollout that failed scores 0."""
    scores = np.zeros((len(replays), *replays[0]["failed"].shape, len(metrics)))
    for group, replay in enumerate(ticking(replays, "groups")):
        lags = [c1.reported_lag(replay.attrs["lag"])]
        for member, context in np.argwhere(~replay["failed"].to_numpy()):
            observations = replay["observations"][member, context].to_numpy()
            own, traces = int(replay["context_seed"][context]), {}
            for i, (_, metric, other) in enumerate(metrics):
                estimator, key = metric.build(period), (metric.window, other)
                if key not in traces:
                    seed = derive(own, "estimator", other) if other else own
                    traces[key] = estimator.delta_h_and_null(observations, seed, lags)[:, 0]
                delta_h, null = traces[key]
                scores[group, member, context, i] = estimator.mspd(delta_h, c1.split, null=null)
    mspd = xr.DataArray(scores, dims=("group", "member", "context", "setting"))
    names = {"setting": [name for name, _, _ in metrics]}
    return xr.Dataset({"mspd": mspd, "contrast": matched_contrast(mspd, unit)}, names)


@job(as_store(rescore, "{substrate}/estimators"), on="cpu", resources="heterogeneity")
def estimators(study: Study[WithC1], substrate: str) -> Arguments:
    experiment, settings = study.with_controls(substrate), study.section(KEY, Sensitivity)
    metric, frames = experiment.metric, experiment.metric.window // experiment.metric.every

    def changed(**changes: float) -> AnyMetric:
        values = metric.model_dump() | {"lags": experiment.reported_lags} | changes
        key = f"config key {KEY}.window_factors: for {substrate}, "
        return validated(type(metric), values, key)

    # An automatic η is not a fixed number, so `eta_factors` do not apply to it.
    etas = [] if metric.eta == "auto" else [metric.eta * factor for factor in settings.eta_factors]
    windows = [round(frames * factor) * metric.every for factor in settings.window_factors]
    return {
        "replays": study.per_group(substrate, "replay"),
        "metrics": [
            ("as configured", changed(), 0),
            *((f"η = {eta:.3g}", changed(eta=eta), 0) for eta in etas),
            *((f"window = {window}", changed(window=window), 0) for window in windows),
            *((f"estimator seed {n}", changed(), n) for n in range(1, settings.seeds + 1)),
        ],
        "c1": C1Score.part_of(experiment.c1),
        "unit": experiment.unit,
        "period": experiment.world.period,
    }


def branch_speeds(
    c2: xr.Dataset, replays: Groups, metric: AnyMetric, period: float | None
) -> xr.Dataset:
    """How fast things move in each window that C2 branched from, beside its ΔH and divergence."""
    speeds = []
    for group, replay in enumerate(replays):
        source = replay["observations"][0, int(c2["source_context"][group])].to_numpy()
        centres = c2["branch_step"][group].to_numpy().tolist()
        speeds.append(window_speeds(source, metric, centres, period))
    found = {"energy": c2["energy"], "divergence": c2["divergence"].mean("horizon")}
    return xr.Dataset({"speed": (("group", "point"), speeds), **found})


@job(as_store(branch_speeds, "{substrate}/speed"), on="cpu", resources="heterogeneity")
def speed(study: Study[Any], substrate: str) -> Arguments:
    experiment = study.experiment(substrate)
    return {
        "c2": store(f"{substrate}/c2"),
        "replays": study.per_group(study.branched(substrate, "c2"), "replay"),
        "metric": experiment.metric,
        "period": experiment.world.period,
    }


def fisher(rho: float, states: int, controlled: int) -> dict[str, float]:
    """Return a 95% interval and a one-sided p for a rank correlation, by Fisher's z.

    `states` is the sample's size, and `controlled` the number of variables that were accounted for.
    """
    from scipy.stats import norm

    freedom = states - 3 - controlled
    if freedom < 1:
        return {"p_value": np.nan, "low": -1.0, "high": 1.0, "level": 1.0}
    # 1.06 is the variance that ranking adds (Fieller, Hartley and Pearson).
    z, error = fisher_z(rho), np.sqrt(1.06 / freedom)
    low, high = np.tanh(z + error * norm.ppf([0.025, 0.975]))
    return {"p_value": float(norm.sf(z / error)), "low": low, "high": high, "level": 0.95}


def contrasts(stores: Stores, subject: Subject) -> Iterator[Contrast]:
    """One substrate's contrasts, from whichever of the three kinds of store it has."""
    if rescored := stores.get(f"{subject.name}/estimators"):
        for each in rescored["contrast"].transpose("setting", ...):
            yield tested("C1", each["setting"].item(), each)
    if states := stores.get(f"{subject.name}/speed"):
        for name, variables in _CORRELATIONS.items():
            rho = list(map(rank_correlation, *(states[each].to_numpy() for each in variables)))
            if len(rho) > 1:
                yield tested("C2", name, rho)
            else:
                found = {"groups": states.sizes["point"], "median_contrast": rho[0]}
                found |= fisher(rho[0], states.sizes["point"], len(variables) - 2)
                yield Contrast("C2", name, found)
    if walled := stores.get(f"{subject.name}/walls"):
        for each in walled["contrast"].transpose("setting", ...):
            blocks, release = each["blocks"].item(), each["release"].item()
            yield tested("C5", f"{blocks} × {blocks}, released at {release}", each)


def findings(stores: Stores, subjects: list[Subject]) -> Findings:
    """Repeats C1 under other estimators, C2 with speed partialled out, and C5 under other walls. A
    sound claim keeps its sign down each panel. The repeats share their simulations, so they are not
    independent evidence."""
    found = {subject: list(contrasts(stores, subject)) for subject in subjects}
    return Findings(found, _CAPTION, "sensitivity of the claims", _AXES)


@findings_report("sensitivity", findings)
def sensitivity_report(study: Study[Any]) -> Arguments:
    named = study.section(KEY, Sensitivity).walls.substrates
    walled = study.present(named, f"{KEY}.walls.substrates")
    for name in walled:
        wall_grid(study, name)  # refuses walls that do not fit, and names their config key
    tests = {name: study.experiment(name) for name in (*study.experiments, *walled)}
    if not tests:
        raise MspdError(f"config key {KEY}: all its substrates are set to null")
    stores = [f"{name}/estimators" for name in tests] + [f"{name}/walls" for name in walled]
    stores += [f"{name}/speed" for name, each in tests.items() if each.c2]
    subjects = [subject_of(study, n, KEY, encoded=each.embeds_futures) for n, each in tests.items()]
    return {"stores": named_stores(stores), "subjects": subjects}


def speed_alone(stores: Stores, subject: Subject) -> Table:
    """One substrate's correlations with speed, for a study that has no controls."""
    return findings(stores, [subject]).table("sensitivity")


@job(as_table(speed_alone, "speed/{substrate}_table"))
def speed_table(study: Study[Any], substrate: str) -> Arguments:
    subject = futures_subject(study, substrate, "c2")
    return {"stores": named_stores([f"{substrate}/speed"]), "subject": subject}
