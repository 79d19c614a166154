"""C1's table, and its figures of the scores and of how the searches went."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mspd.analyses.c1 import WithC1, repeatability_of
from mspd.analyses.common import claims, figures, text
from mspd.analyses.common.analysis import C1_SECTION, Stores, named_stores
from mspd.analyses.common.figures import BLUE, GREY, Figure, as_figure
from mspd.analyses.common.statistics import prefixed, summarise
from mspd.analyses.common.subject import Subject, subject_of
from mspd.analyses.common.table import Line, Record, Table, as_table
from mspd.stages.declare import dynamics_of, job
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store
from mspd.substrates.flow_lenia.world import FlowLeniaWorld
from mspd.substrates.registry import AnyWorld

_PAPER: dict[str, Record] = {
    "life": {"note": "separated; no test"},
    "flow_lenia": {"groups": 10, "positive": 9, "median_contrast": 4.69e-4, "p_value": 0.0107},
    "particle_life": {"groups": 7, "positive": 7, "median_contrast": 0.00267, "p_value": 0.0078},
}
_PAPER_SPREAD = 0.2
"""The standard deviation of the paper's first generations and controls."""
_QUESTION = "C1: do searched rules score above random ones?"
_KEY = (
    "Estimates are medians of winner minus median control. Repeatability is the rule's share of "
    "MSPD's variance (95% interval)."
)


def table(stores: Stores, subjects: list[Subject]) -> Table:
    """Tests whether optimised parameters score a higher MSPD than matched random ones. *Positive*
    counts the units in which they do, and p is the chance of that many under a fair coin, leaving
    out ties. Only rows on fresh seeds are free of the advantage that selection gives a winner. MSPD
    grows with speed and *organisation* does not, so those two rows show whether a winner is more
    than faster. Where repeatability is near 0, scores follow the context and not the rule."""
    entries = []
    for subject in subjects:
        row = _row(stores, subject)
        lines, notes = _lines(row, subject), _notes(row, subject)
        entries.append(claims.Entry(subject, text.verdict(row, "fresh_"), [row], lines, notes))
    test = "The sign test of MSPD on fresh seeds"
    return claims.claim_table("c1", _QUESTION, test, _KEY, "Statistic", entries)


def _test(result: xr.Dataset, score: str) -> Record:
    """The sign test of another score than MSPD, as columns of the CSV."""
    test = summarise(result[f"{score}_contrast"])
    return {f"{score}_{key}": value for key, value in test.items() if key != "groups"}


def _medians(result: xr.Dataset, name: str) -> Record:
    """The winners' and the controls' median of a variable, as columns of the CSV."""
    members = {"optimised": 0, "random": slice(1, None)}
    return {f"{k}_{name}": float(result[name].isel(member=v).median()) for k, v in members.items()}


def speed_and_organisation(result: xr.Dataset) -> Record:
    """Return the CSV's columns that tell whether winners are more organised, or only faster.

    The ratio of the median speeds is NaN if the median control does not move. The test of
    organisation is left out if a world has too few carriers to measure it.
    """
    columns = _medians(result, "speed")
    winners, controls = columns.values()
    columns["speed_ratio"] = winners / controls if controls > 0 else np.nan
    measured = result["organisation_contrast"].notnull().all()
    return columns | _test(result, "organisation") if measured else columns


def _row(stores: Stores, subject: Subject) -> Record:
    """Return one substrate's row of the CSV. It has `fresh_*` if any contexts were unseen."""
    own, fresh = stores[f"{subject.name}/c1"], stores.get(f"{subject.name}.fresh/c1")
    unseen = own if subject.held_out else fresh
    row = summarise(own["contrast"]) | _test(own, "amplitude") | _medians(own, "mspd")
    row["failed_rollouts"] = int(own["failed"].sum())
    row["winner"] = " ".join(filter(None, own["notation"].isel(member=0).to_numpy()))
    if unseen is not None:
        row |= prefixed("fresh", summarise(unseen["contrast"]))
        # On held-out contexts, `failed_rollouts` has counted them.
        row["fresh_failed_rollouts"] = None if subject.held_out else int(unseen["failed"].sum())
    row |= claims.paper_columns(_PAPER.get(subject.kind))
    row |= repeatability_of(own if fresh is None else fresh, held_out=unseen is not None)
    row |= speed_and_organisation(own)
    return row if unseen is None else row | prefixed("fresh", speed_and_organisation(unseen))


def _lines(row: Record, subject: Subject) -> Iterator[Line]:
    """One substrate's lines. Organisation and speed are from unseen contexts if possible."""
    first = "MSPD, fresh seeds" if subject.held_out else "MSPD"
    yield [first, *text.cells_of_test(row), *claims.paper_cells(row)]
    if subject.amplitude_in_objective:
        yield ["amplitude", *text.cells_of_test(row, "amplitude_"), *[text.MISSING] * 3]
    prefix = "fresh_" if "fresh_groups" in row else ""
    if prefix and not subject.held_out:
        yield ["MSPD, fresh seeds", *text.cells_of_test(row, prefix), claims.NOT_IN_PAPER]
    yield ["organisation", *text.cells_of_test(row, f"{prefix}organisation_"), "", "", ""]
    ratio = f"{text.number(row[f'{prefix}speed_ratio'])} × the controls'"
    speed = ratio if row[f"{prefix}random_speed"] > 0 else "the median control is still"
    yield ["speed", "", speed, "", "", "", ""]
    yield ["repeatability", "", text.repeatability_cell(row), "", "", "", ""]


def _notes(row: Record, subject: Subject) -> Iterator[str]:
    """The sentences that apply to one substrate alone."""
    if subject.unit == "context":
        winner = f" ({row['winner']})" if row["winner"] else ""
        yield f"{subject.title} counts one winner's contexts{winner}, not independent searches."
    elif row["winner"]:
        yield f"The winner for {subject.title} is {row['winner']}."
    if subject.departures:
        yield f"Unlike the paper's, {subject.title} has {text.listed(subject.departures)}."
    if not subject.held_out:
        yield (
            f"In its first row, {subject.title} is scored on the very contexts that selected its "
            "winner, which favours a positive contrast."
        )
    yield text.repeatability_note(row, subject.title)
    failed = row["failed_rollouts"] + (row.get("fresh_failed_rollouts") or 0)
    yield text.failure_note(failed, subject.title)


@job(as_table(table, "c1_table", C1_SECTION))
def c1_table(study: Study[WithC1]) -> Arguments:
    names, subjects = claims.claim_substrates(study, "c1"), []
    for name, experiment in study.experiments.items():
        departures, spread = [], experiment.search.strategy.initial_sigma
        if isinstance(experiment.world, FlowLeniaWorld):
            departures = experiment.world.departures()
            departures += [] if spread in (None, _PAPER_SPREAD) else [f"rules spread by {spread:g}"]
        subjects.append(dict(subject_of(study, name), departures=departures))
        names += [f"{name}.fresh"] * experiment.repeated_on_fresh_contexts
    return {"stores": named_stores(f"{name}/c1" for name in names), "subjects": subjects}


def groups(canvas: Figure, result: xr.Dataset, subject: Subject) -> None:
    """Tests C1 unit by unit. On the left, each point is a rollout and each dash a median. On the
    right, a bar above 0 is a unit in which the winner beats its controls."""
    rows = [("mspd", "contrast", "MSPD")]
    if subject.amplitude_in_objective:
        rows.append(("amplitude", "amplitude_contrast", f"mean ΔH ({subject.delta_h_unit})"))
    where = "fresh contexts" if subject.held_out else "the contexts of the search itself"
    title = f"C1, {subject.title}: optimised against random parameters, on {where}"
    grid = figures.panels(canvas, title, len(rows), squeeze=False, width_ratios=(3, 2))
    for (left, right), (score, contrast, label) in zip(grid, rows, strict=True):
        figures.matched_points(left, result[score], subject, label)
        figures.contrast_bars(right, result[contrast], subject, "optimised − random median")


def lag_profiles(canvas: Figure, result: xr.Dataset, subject: Subject) -> None:
    """Shows whether C1 depends on the lag or on the windows read. If it does not, the optimised
    curve lies above the random one everywhere, in both the even and the odd windows."""
    title = f"C1, {subject.title}: MSPD by lag (median and quartiles over rollouts)"
    panels = figures.panels(canvas, title, sharey=True)
    for axes, split, windows in zip(panels, "AB", ("even", "odd"), strict=True):
        profile = result["profile"].sel(split=split)
        figures.quartile_band(axes, profile.isel(member=0), BLUE, "optimised")
        figures.quartile_band(axes, profile.isel(member=slice(1, None)), GREY, "random")
        axes.set_title(f"split {split}: {windows} windows")
    figures.fit_scale(panels[0], result["profile"])
    panels[0].set_ylabel("MSPD")
    panels[0].legend()


@job(as_figure(groups, "figures/c1_groups-{substrate}", C1_SECTION, "groups"))
def c1_figure(study: Study[WithC1], substrate: str) -> Arguments:
    return {"result": store(f"{substrate}/c1"), "subject": subject_of(study, substrate)}


@job(as_figure(lag_profiles, "figures/c1_lag_profiles-{substrate}", C1_SECTION, "lag profiles"))
def c1_lag_figure(study: Study[WithC1], substrate: str) -> Arguments:
    return c1_figure.describe(study, substrate)


def search_curves(canvas: Figure, stores: list[xr.Dataset], subject: Subject) -> None:
    """Shows whether the search makes progress. The best so far rises even by luck; only a rising
    median of the generation shows that the strategy learns."""
    generations = int(stores[0]["iteration"].max()) + 1
    scores = np.array([each["objective"].to_numpy().reshape(generations, -1) for each in stores])
    panels = {
        "best so far": np.maximum.accumulate(scores.max(axis=2), axis=1),
        "median of the generation": np.median(scores, axis=2),
    }
    label = "MSPD + weighted mean ΔH" if subject.amplitude_in_objective else "MSPD"
    grid = figures.panels(canvas, f"{subject.title}: the searches", sharey=True)
    for axes, (title, values) in zip(grid, panels.items(), strict=True):
        marker = "." if generations < 20 else ""
        axes.plot(values.T, c=GREY, lw=0.7, marker=marker)[0].set_label("one group")
        axes.plot(np.median(values, axis=0), c=BLUE, lw=2, label="median over groups")
        axes.set(title=title, xlabel="generation")
        axes.locator_params("x", integer=True)
    figures.fit_scale(grid[0], np.stack(list(panels.values())))
    grid[0].set_ylabel(f"objective: {label}")
    grid[0].legend()


def ranking(canvas: Figure, stores: list[xr.Dataset], subject: Subject, world: AnyWorld) -> None:
    """Every swept rule by rank, and the best in B/S notation. A steep head means that high scores
    are rare. Rules at 0 failed the activity filter on all boards."""
    sweep = xr.concat([each[["objective", "parameters"]] for each in stores], "evaluation")
    order = np.argsort(-sweep["objective"].to_numpy(), kind="stable")
    scores, top = sweep["objective"].to_numpy()[order], order[:12]
    left, right = figures.panels(canvas, f"{subject.title}: the sweep over {len(scores):,} rules")
    left.plot(np.arange(1, len(scores) + 1), scores, c=BLUE)
    left.set(xscale="log", xlabel="rank", ylabel="mean MSPD over the sweep's boards")
    left.xaxis.set_major_formatter("{x:,.0f}")
    left.xaxis.set_minor_formatter("")
    left.set_title(f"{np.mean(scores == 0):.0%} of rules score 0")
    names = [world.describe(row) for row in sweep["parameters"].to_numpy()[top]]
    right.barh(np.arange(len(top)), scores[: len(top)], color=BLUE, tick_label=names)
    right.invert_yaxis()
    right.locator_params(axis="x", nbins=5)
    right.set(title="the top rules", xlabel="mean MSPD over the sweep's boards")


@job(as_figure(search_curves, "figures/c1_search_curves-{substrate}", C1_SECTION, "search curves"))
def c1_search_figure(study: Study[WithC1], substrate: str) -> Arguments:
    groups = range(study.experiment(substrate).groups)
    stores = [shard for group in groups for shard in study.shards(substrate, group)]
    return {"stores": stores, "subject": subject_of(study, substrate)}


@job(as_figure(ranking, "figures/c1_sweep_ranking-{substrate}", C1_SECTION, "sweep ranking"))
def c1_sweep_figure(study: Study[WithC1], substrate: str) -> Arguments:
    world = dynamics_of(study.experiment(substrate).world)
    return c1_search_figure.describe(study, substrate) | {"world": world}
