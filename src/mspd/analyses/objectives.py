"""Our extension: does a search for MSPD find what searches for other objectives find?"""

import time
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from mspd.analyses.c1 import C1Score, WithC1
from mspd.analyses.common import contrasts, statistics, text
from mspd.analyses.common.analysis import Groups, extension, listed_substrates
from mspd.analyses.common.figures import Figure
from mspd.analyses.common.subject import Subject, caption_of, subject_of
from mspd.analyses.common.table import Line, Record, Span, Table
from mspd.errors import MspdError
from mspd.futures.continuation import free_frames
from mspd.rollouts.evaluator import Evaluator, evenly_spaced_steps
from mspd.rollouts.terms import term_of
from mspd.search.replay_settings import holdout_seeds
from mspd.search.search_settings import Search, in_words
from mspd.settings import Count, Name, Names, Number, Settings
from mspd.stages.declare import as_store, job
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store
from mspd.stages.tower import Tower
from mspd.substrates.registry import AnyWorld

KEY = "extensions.objectives"
RANDOM = "random controls"
_CORRELATIONS = {"open_endedness": "ρ over {ensemble} rules", "equal_speed": "ρ at equal speed"}


class Objectives(Settings):
    """Searches of equal budget for several objectives, each winner scored under all of them."""

    substrates: Names
    """The experiments whose searches are repeated."""
    groups: Count
    """Searches for each objective."""
    contexts: Count
    """Fresh contexts that a winner is scored on."""
    searches: dict[Name, dict[str, Number] | None]
    """Values of `search.objective` by name; null leaves one out."""


def for_objective(study: Study[WithC1], name: str, suffix: str) -> WithC1:
    """The variant `NAME.for_OBJECTIVE`: the same search, for one of the listed objectives."""
    experiment, listed = study.experiment(name), suffix.removeprefix("for_")
    key, weights = f"{KEY}.searches.{listed}", study.section(KEY, Objectives).searches.get(listed)
    if weights is None:
        raise MspdError(f"config key {key}: is missing")
    objective = dict.fromkeys(experiment.search.objective, 0.0) | weights
    prompts = experiment.search.prompts if objective.get("prompt") else ()
    changes = {"objective": objective, "prompts": prompts}
    return experiment.varied({"search": changes}, key)


def _searches(study: Study[WithC1], substrate: str) -> dict[str, Search]:
    """The search settings for each listed objective. Those with the fewest terms come first."""
    listed = study.section(KEY, Objectives).searches
    names = [name for name, weights in listed.items() if weights is not None]
    if not names:
        raise MspdError(f"config key {KEY}.searches: lists no objective")
    found = {name: study.experiment(f"{substrate}.for_{name}").search for name in names}
    return dict(sorted(found.items(), key=lambda item: (len(item[1].objective), item[0])))


ANALYSIS = extension("objectives", Objectives, variants={r"for_\w+": for_objective})


def cross_score(
    base: xr.Dataset,
    winners: list[xr.Dataset],
    world: AnyWorld,
    encoder: Tower | None,
    objectives: dict[str, dict[str, float]],
    search: Search,
    c1: C1Score,
    seeds: list[int],
) -> xr.Dataset:
    """Score one group's winner for each objective, and the controls, under all of them.

    `base` is the checkpoint of the substrate's own `search`. It gives the controls, and the lag at
    which all rules are scored, as in C1.
    """
    rivals = [each["parameters"].to_numpy()[0] for each in winners]
    members = np.stack([*rivals, *base["parameters"].to_numpy()[1:]])
    lag, metric, contexts = c1.reported_lag(base.attrs["lag"]), search.metric, np.array(seeds, "u4")
    terms = sorted({"mspd", "speed"}.union(*objectives.values()))
    simulator, embedder = world.build(), encoder.load() if encoder else None
    frames = min(search.frames, metric.stop // metric.every)
    steps = evenly_spaced_steps(metric.stop, metric.every, frames)

    def evaluator_of(names: Iterable[str]) -> Evaluator:
        own = [term_of(n, frames=frames, embedder=embedder, prompts=search.prompts) for n in names]
        return Evaluator(simulator, metric, own)

    scores = evaluator_of(terms)(members, contexts, np.array([lag]))
    failed = np.isnan(scores).any(axis=-1)
    scores[failed] = 0
    first = contexts[:1].repeat(len(members))
    gallery = free_frames(simulator, members, simulator.start(members, first), first, steps)

    def seconds_per_rollout(objective: dict[str, float]) -> float:
        """The median over members. A search measures MSPD too, but the objective is not charged."""
        timed, times = evaluator_of(objective), []
        for member in members:
            began = time.perf_counter()
            timed(member[None], contexts[:1], np.array([lag]))
            times.append((time.perf_counter() - began) / simulator.worlds_per_call)
        return float(np.median(times))

    weights = np.array([[each.get(term, 0) for term in terms] for each in objectives.values()])
    costs = np.array(list(map(seconds_per_rollout, objectives.values())))
    return xr.Dataset(
        {
            "score": (("member", "context", "objective"), scores @ weights.T),
            "term_value": (("member", "context", "term"), scores),
            "failed": (("member", "context"), failed),
            "seconds": ("objective", search.contexts * costs),
            "images": (("member", "step", "row", "column", "rgb"), gallery),
        },
        coords={
            "objective": list(objectives),
            "term": terms,
            "step": steps,
            "searched_for": ("member", [*objectives, *[""] * (len(members) - len(objectives))]),
        },
        attrs={"lag": lag},
    )


@job(as_store(cross_score, "{substrate}/group{group}/objectives"), on="device", resources="search")
def objectives(study: Study[WithC1], substrate: str, group: int) -> Arguments:
    experiment, searches = study.with_controls(substrate), _searches(study, substrate)
    searchers = [study.searcher(f"{substrate}.for_{name}") for name in searches]
    count = study.section(KEY, Objectives).contexts
    return {
        "base": store(f"{substrate}/group{group}/checkpoint"),
        "winners": [store(f"{name}/group{group}/checkpoint") for name in searchers],
        "world": experiment.world,
        "encoder": study.encoder_if(any(each.embeds for each in searches.values())),
        "objectives": {name: each.objective for name, each in searches.items()},
        "search": experiment.search,
        "c1": C1Score.part_of(experiment.c1),
        "seeds": holdout_seeds(experiment.replay.seed, group, count).tolist(),
    }


def median_scores(groups: Groups) -> dict[str, xr.DataArray]:
    """Return (group, objective) median scores over contexts, for each kind of rule.

    The keys are the objectives that were searched for, and then `RANDOM` for the controls.
    """
    scores = xr.concat([group["score"] for group in groups], "group")
    names = scores["objective"].to_numpy().tolist()
    medians = {name: scores.isel(member=m).median("context") for m, name in enumerate(names)}
    controls = scores.isel(member=slice(len(names), None))
    return medians | {RANDOM: controls.median(["member", "context"])}


def lead(medians: dict[str, xr.DataArray], name: str, judge: str) -> contrasts.Contrast:
    """The winners for the objective `name` minus the controls, scored by the objective `judge`."""
    leads = (medians[name] - medians[RANDOM]).sel(objective=judge)
    return contrasts.tested("objectives", name, leads)


def correlations(groups: Groups) -> dict[str, float]:
    """MSPD's rank correlation with open-endedness, as it is and at equal speed, as CSV columns.

    The ensemble is every group's winners and controls, less those that failed in any context. The
    result is empty if no objective has the term `open_endedness`.
    """
    if "open_endedness" not in groups[0]["term"]:
        return {}
    sound = [g["term_value"][~g["failed"].any("context").to_numpy()] for g in groups]
    clusters = np.repeat(np.arange(len(groups)), [len(each) for each in sound])
    rules = xr.concat(sound, "member").median("context")
    mspd, open_endedness, speed = rules.sel(term=["mspd", "open_endedness", "speed"]).to_numpy().T
    plain = statistics.clustered_correlation(clusters, mspd, open_endedness)
    fixed = statistics.clustered_correlation(clusters, mspd, open_endedness, speed)
    columns = {"ensemble": len(clusters)} | statistics.prefixed("open_endedness", plain)
    return columns | statistics.prefixed("equal_speed", fixed)


def records(groups: Groups, subject: Subject) -> Iterator[Record]:
    """A row of the CSV for each kind of rule and each objective that scores it."""
    medians, shared = median_scores(groups), subject.columns | correlations(groups)
    seconds = xr.concat([group["seconds"] for group in groups], "group").median("group")
    for name, judge in product(medians, seconds["objective"].to_numpy().tolist()):
        own = medians[name].sel(objective=judge).to_numpy()
        row: Record = {"substrate": subject.name, "searched_for": name, "scored_by": judge}
        row |= {"groups": len(own), "median": np.median(own)} | statistics.median_interval(own)
        if name != RANDOM:
            test = lead(medians, name, judge).statistics
            row |= {key: test[key] for key in ("positive", "median_contrast", "p_value")}
            row |= {"contrast_low": test["low"], "contrast_high": test["high"]}
            row["ties"] = test["ties"]
        yield row | {"seconds": seconds.sel(objective=judge).item(), "extension": True} | shared


def _lines(records: list[Record], names: list[str]) -> Iterator[Line]:
    """One substrate's lines: each kind of rule, the costs, and the correlations."""
    for name in (*names, RANDOM):
        own = [row for row in records if row["searched_for"] == name]
        yield [name, *(text.with_interval(r["median"], r["low"], r["high"]) for r in own)]
        if name != RANDOM:
            tests = map(text.cells_of_test, own)
            yield ["above random", *(f"{count}, p = {p}" for count, _, p in tests)]
    yield ["seconds per evaluation", *(text.number(row["seconds"]) for row in own)]
    if "ensemble" in (row := records[0]):
        for name, title in _CORRELATIONS.items():
            rho = text.with_interval(row[f"{name}_rho"], row[f"{name}_low"], row[f"{name}_high"])
            yield [title.format(**row), Span(len(names), rho)]


def table(results: list[Groups], subjects: list[Subject]) -> Table:
    """Each substrate is searched at equal budget for each objective, and each winner is scored
    under all of them; higher is better. An evaluation is one candidate's rollouts and that
    objective's terms."""
    first, rows, body = results[0][0], list[Record](), list[Line]()
    names, listed = first["objective"].to_numpy().tolist(), first.attrs["settings"]["objectives"]
    notes = [f"{name} is {in_words(listed[name])}." for name in names if listed[name] != {name: 1}]
    for groups, subject in zip(results, subjects, strict=True):
        rows += (own := list(records(groups, subject)))
        body += [["", Span(len(names), subject.title)], *_lines(own, names)]
        notes.append(text.failure_note(sum(int(g["failed"].sum()) for g in groups), subject.title))
    if "ensemble" in rows[0]:
        notes.append("ρ is the rank correlation of MSPD with open-endedness over all the rules.")
        notes.append(statistics.CLUSTERED_NOTE)
    sizes = (
        f"Cells are medians over {rows[0]['groups']} groups, on {first.sizes['context']} fresh "
        f"contexts. Times are those of {first.attrs['processor']}. {contrasts.intervals_note(rows)}"
    )
    caption = caption_of(subjects, text.OURS, table.__doc__, sizes, *notes)
    head: list[Line] = [["", Span(len(names), "Scored by")], ["Searched for", *names]]
    crossed = [r for r in rows if r["searched_for"] not in (r["scored_by"], RANDOM)]
    question = "Do the winners of one objective beat random rules under another, pair by pair?"
    counts = text.counted(map(text.verdict, crossed))
    found = text.answer(question, counts, "The sign test against the random controls")
    return Table("objectives", caption, "l" + "r" * len(names), head, body, rows, answer=found)


def _gallery(canvas: Any, groups: Groups, names: list[str]) -> None:
    """Draw a row for each rule: group 0 at several times, and then other groups at their end."""
    steps = groups[0].sizes["step"]
    shown = [(0, i) for i in np.unique(np.linspace(0, steps - 1, 4).round().astype(int))]
    shown += [(g, steps - 1) for g in range(1, min(len(groups), 6))]
    grid = canvas.subplots(len(names), len(shown), squeeze=False)
    for member, (row, name) in enumerate(zip(grid, names, strict=True)):
        for axes, (group, step) in zip(row, shown, strict=True):
            axes.imshow(groups[group]["images"][member, step], interpolation="nearest")
            axes.set(xticks=[], yticks=[])
            if member == 0:
                axes.set_title(f"group {group}\nstep {groups[0]['step'][step].item()}", size=8)
        row[0].set_ylabel(name, rotation=0, ha="right", va="center")


def draw(canvas: Figure, results: list[Groups], subjects: list[Subject]) -> None:
    """Compares MSPD with other objectives at equal budget. Rows are what was searched for, and
    columns what is scored. Off the diagonal, a lead over the random controls means that one
    objective brings the other with it."""
    names = results[0][0]["objective"].to_numpy().tolist()
    heights = (2.2, 0.5 + 1.15 * (len(names) + 1)) * len(subjects)
    canvas.supxlabel(contrasts.FOREST_KEY)
    canvas.set_size_inches(12, 0.7 + sum(heights))
    grid = canvas.add_gridspec(len(heights), height_ratios=heights)
    for i, (groups, subject) in enumerate(zip(results, subjects, strict=True)):
        rows = median_scores(groups)
        top, bottom = (canvas.add_subfigure(grid[2 * i + k]) for k in range(2))
        top.suptitle(f"Our extension: {subject.title}, searched for each objective (rows)")
        panels = top.subplots(1, len(names), sharey=True, squeeze=False)[0]
        for axes, judge in zip(panels, names, strict=True):
            found = [lead(rows, name, judge) for name in names]
            contrasts.forest(axes, found, f"scored by {judge}", "winner − random controls")
        _gallery(bottom, groups, list(rows))


@contrasts.extension_report("objectives", table, draw)
def objectives_report(study: Study[WithC1]) -> Arguments:
    names, groups = listed_substrates(study, KEY), range(study.section(KEY, Objectives).groups)
    embeds = {n: any(each.embeds for each in _searches(study, n).values()) for n in names}
    return {
        "results": [[store(f"{name}/group{g}/objectives") for g in groups] for name in names],
        "subjects": [subject_of(study, name, KEY, encoded=embeds[name]) for name in names],
    }
