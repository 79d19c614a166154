"""Our extension: does higher MSPD go with stronger frustration, among rules of equal speed?

C5 compares winners with random rules, which often stand still. This asks the same question of many
living rules, which searches like discovery's supply.
"""

from typing import Any

import numpy as np
import xarray as xr

from mspd.analyses.c5 import C5, C5AtStep, WithC5
from mspd.analyses.common import figures, text
from mspd.analyses.common.analysis import extension, listed_substrates
from mspd.analyses.common.contrasts import extension_report
from mspd.analyses.common.statistics import CLUSTERED_NOTE, clustered_correlation
from mspd.analyses.common.subject import Subject, caption_of, subject_of
from mspd.analyses.common.table import Table, titled
from mspd.analyses.discover import jobs as discover
from mspd.analyses.discover.searching import Searcher
from mspd.errors import MspdError
from mspd.futures.continuation import constrained_frames, free_frames
from mspd.futures.divergence import DISTANCES, effect, median_distance
from mspd.futures.future_settings import ComparedFutures
from mspd.rollouts import driver
from mspd.rollouts.evaluator import Evaluator
from mspd.rollouts.terms import term_of, why_undefined
from mspd.search.elites import contexts
from mspd.seeds import derive
from mspd.settings import Count, Names, Settings
from mspd.stages.declare import as_store, job
from mspd.stages.logs import ticking
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store
from mspd.stages.tower import Tower
from mspd.store.frames import lit_pixels
from mspd.substrates.simulator import Simulator

KEY = "extensions.frustration"
TERMS = ("mspd", "organisation", "speed")


class Frustration(Settings):
    """C5's excess divergence in the rules of discovery's maps, against their scores and speeds."""

    substrates: Names
    """Each is explored as `discover` says, and constrained as its own `c5` section says."""
    contexts: Count = 3
    """Fresh contexts in which each rule is scored, and in which it is constrained."""
    searches: Count = 5
    """Independent searches, whose maps supply the rules. Intervals need at least three."""
    rollouts: Count = 640
    """Rollouts in each of them."""


ANALYSIS = extension("frustration", Frustration)


def distances(
    simulator: Simulator[Any], features: Any, c5: C5AtStep, every: int, rule: np.ndarray, seed: int
) -> tuple[float, float]:
    """One context's distance I from free to constrained futures, and V between free ones.

    Both are at the confirmatory horizon. `features` turns frames into what the distance reads.
    """
    rules, starts = np.tile(rule, (c5.futures, 1)), np.full(c5.futures, seed, np.uint32)
    own = np.array([derive(seed, "future", m) for m in range(c5.futures)], np.uint32)
    held = slice(1 if c5.baseline == "independent" else None)  # the futures that are constrained
    if c5.baseline == "independent":
        starts[1:] = [derive(each, "independent") for each in own[1:]]
    state = driver.without_passive_carriers(simulator, simulator.start(rules, starts))
    ((state, _),) = driver.run(simulator, rules, state, starts, stops=[c5.step])
    if c5.perturbation:
        state = simulator.perturb(state, own, c5.perturbation)
    release = c5.confirmatory_release(c5.horizons)
    offsets = c5.retained(c5.confirmatory, every, release)
    free = list(map(features, free_frames(simulator, rules, state, own, offsets)))
    start = rules[held], driver.state_rows(state, held), own[held]
    frames = constrained_frames(simulator, *start, [(release, offsets)], blocks=c5.blocks)
    constrained, distance = list(map(features, frames)), DISTANCES[c5.distance]
    return effect(free[held], constrained, distance), median_distance(free, distance)


def measure(
    searcher: Arguments, section: Frustration, encoder: Tower | None, c5: C5AtStep, every: int
) -> xr.Dataset:
    """Search as discovery does, and score and constrain each map's rules in fresh contexts.

    A rule is left out if, in those, it fails or is slower than the map allows.
    """
    own_searcher, mapped = Searcher(rollouts=section.rollouts, **searcher), []
    grid, simulator = own_searcher.grid, own_searcher.measure.simulator
    world, metric, count = simulator.world, own_searcher.measure.space.metric, section.contexts
    for i in ticking(range(section.searches), "searches"):
        found = own_searcher.start(derive(c5.seed, "frustration/search", i))
        list(found.generations(own_searcher.measure, section.rollouts))
        tried, means = found.tried()
        mapped += [(i, rule) for rule in tried[grid.best_in_each_cell(tried, means)]]
    features = encoder.load().embed if encoder else lit_pixels
    evaluator, rows = Evaluator(simulator, metric, [term_of(name) for name in TERMS]), []
    names = (*TERMS, "intervention", "variability")
    for place, (search, rule) in enumerate(ticking(mapped, "rules")):
        # No two rules share a context, so that nothing but their search ties them together.
        own = contexts(c5.seed, "frustration", count, place)
        (values,) = evaluator(rule[None], own)
        if values[:, TERMS.index("speed")].mean() >= grid.speeds[0]:
            apart = [distances(simulator, features, c5, every, rule, seed) for seed in own]
            columns = zip(names, np.hstack([values, apart]).T, strict=True)
            row = xr.Dataset({name: ("context", column) for name, column in columns})
            row.update({"parameters": ("parameter", rule), "context_seed": ("context", own)})
            rows.append(row.assign(search=search))
    if not rows:
        raise MspdError(
            f"none of the rules that discovery found in {world.title} keeps moving in fresh "
            f"contexts; raise {KEY}.rollouts"
        )
    return xr.concat(rows, "rule", data_vars="all").assign_attrs(left_out=len(mapped) - len(rows))


@job(as_store(measure, "{substrate}/frustration"), on="device", resources="futures")
def frustration(study: Study[WithC5], substrate: str) -> Arguments:
    experiment, space = study.experiment(substrate), discover.space_of(study, substrate)
    futures, c5 = experiment.branching("c5").futures, experiment.c5
    assert c5 is not None
    key = f"config key {KEY}.substrates: in the world of discover.explorations.{substrate}"
    if problem := why_undefined("organisation", space.world, space.metric):
        raise MspdError(f"{key}, {problem}")
    try:
        space.world.check_blocks(c5.blocks)
    except ValueError as error:
        raise MspdError(f"{key}, {error}") from None
    if not isinstance(c5, C5AtStep):  # These rules have no branch states of C2.
        shared = dict(ComparedFutures.part_of(futures)) | dict(C5.part_of(c5))
        c5 = C5AtStep(kind="step", step=space.metric.start, baseline="perturbed", **shared)
    return {
        "searcher": discover.searcher(study, substrate),
        "encoder": study.encoder_if(experiment.branching("c5").embedded),
        "section": study.section(KEY, Frustration).model_copy(update={"substrates": (substrate,)}),
        "c5": c5,
        "every": experiment.metric.every,
    }


_RELATIONS = (
    ("mspd", "speed"),
    ("organisation", "speed"),
    ("mspd", None),
    ("organisation", None),
    ("speed", None),
)
"""What frustration is related to, and what is held fixed. The first is the confirmatory test."""


def _means(result: xr.Dataset) -> xr.Dataset:
    """Each rule's means over its contexts, with its `frustration`."""
    means = result.drop_vars("context_seed").mean("context", keep_attrs=True)
    return means.assign(frustration=means["intervention"] - means["variability"])


def table(results: list[xr.Dataset], subjects: list[Subject]) -> Table:
    """Rank correlations of frustration with each quantity, over the living rules on discovery's
    maps. Frustration is C5's excess divergence after a constraint. Each value is a rule's mean over
    fresh contexts. All tests are one-sided."""
    records, body, verdicts = [], [], []
    for rules, subject in zip(map(_means, results), subjects, strict=True):
        searches, lines = rules["search"].to_numpy(), []
        counts = {"rules": len(searches), "searches": len(np.unique(searches))}
        notes = {"left_out": rules.attrs["left_out"], "extension": True} | subject.columns
        for quantity, fixed in _RELATIONS:
            values = [rules[name].to_numpy() for name in ("frustration", quantity, fixed) if name]
            row = clustered_correlation(searches, *values)
            names = {"substrate": subject.name, "quantity": quantity, "held_fixed": fixed}
            records.append(names | counts | row | notes)
            against = f"{quantity}, at equal {fixed}" if fixed else quantity
            rho = text.with_interval(row["rho"], row["low"], row["high"])
            lines.append([against, rho, text.number(row["p_value"])])
        size = f"{counts['rules']} of {counts['searches']} searches"
        body += titled(subject.title, titled(size, lines))
        verdicts.append((subject.title, text.verdict(records[-len(_RELATIONS)])))
    caption = caption_of(subjects, text.OURS, table.__doc__, CLUSTERED_NOTE)
    head = [["Substrate", "Rules", "Frustration against", "ρ", "p"]]
    question = "Are rules of higher MSPD more frustrated?"
    found = text.answer(question, verdicts, "The correlation with MSPD at equal speed")
    return Table("frustration", caption, "lllrr", head, body, records, answer=found)


def draw(canvas: figures.Figure, results: list[xr.Dataset], subjects: list[Subject]) -> None:
    """Asks whether rules of higher MSPD are more lastingly changed by C5's constraint, among rules
    that all keep moving. If so, the figure's middle cloud rises. The table also holds speed fixed,
    and a correlation that vanishes there was due to speed."""
    canvas.supxlabel("A dot is a rule, and its colour is its search.")
    title = "Our extension: frustration among the living rules of discovery's maps"
    grid = figures.panels(canvas, title, len(subjects), 3, sharey="row", squeeze=False)
    for row, rules, subject in zip(grid, map(_means, results), subjects, strict=True):
        for axes, name in zip(row, ("speed", "mspd", "organisation"), strict=True):
            for _, own in rules.groupby("search"):
                axes.plot(own[name], own["frustration"], "o", ms=3.5)
            axes.axhline(0, c=figures.BLACK, lw=0.8)
            axes.set_xlabel(name)
            axes.locator_params("x", nbins=4)
            figures.fit_scale(axes, rules[name], "x")
        row[0].set_ylabel(f"{subject.title}\nfrustration")


@extension_report("frustration", table, draw)
def frustration_report(study: Study[WithC5]) -> Arguments:
    names = listed_substrates(study, KEY)
    embedded = {name: study.experiment(name).branching("c5").embedded for name in names}
    return {
        "results": [store(f"{name}/frustration") for name in names],
        "subjects": [subject_of(study, n, KEY, "discover", encoded=embedded[n]) for n in names],
    }
