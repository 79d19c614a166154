"""Our extension: do the rules that a search finds sustain more evolution than random rules do?

The measure is `excess_activity`, as a mean over contexts that no search saw. A group's contrast is
its winner's less the median of its random rules', which is as likely to be negative as positive if
the winner is just another random rule. A sign test over groups decides.
"""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mspd.analyses.common.analysis import Groups, extension
from mspd.analyses.common.contrasts import Contrast, Findings, findings_report, tested
from mspd.analyses.common.subject import Subject, origin_of
from mspd.analyses.common.text import answer, verdict
from mspd.errors import MspdError
from mspd.metric.estimator_settings import AnyMetric
from mspd.rollouts.evaluator import Evaluator
from mspd.rollouts.random_rules import random_parameters
from mspd.rollouts.terms import term_of, why_undefined
from mspd.search.explore import evolve
from mspd.seeds import derive
from mspd.settings import Count, Names, Settings, Whole
from mspd.stages.declare import as_store, job
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store
from mspd.stages.tower import Tower
from mspd.substrates.registry import AnyWorld

KEY, MEASURE = "extensions.open_endedness", "excess_activity"
_AXES = {"Evolution": "excess activity in 1,000 steps", "Search": "lead in standard deviations"}


class OpenEndedness(Settings):
    """The evolutionary activity, beyond a neutral twin's, of searched and of random rules."""

    world: AnyWorld
    """A world that has lineages, and mutations that matter."""
    metric: AnyMetric
    """The estimator of the objectives. Activity is measured over the same steps."""
    objectives: Names
    """Terms, each of which is searched for once in every group."""
    groups: Count
    """Independent repeats, which the sign test counts."""
    rollouts: Count
    """The budget of one search."""
    frames: Count
    """The pictures of a rollout that an objective sees."""
    controls: Count
    """Random rules in a group."""
    contexts: Count
    """Fresh contexts in which a group's winners and controls are measured."""
    seed: Whole
    """Decides every search, control and context."""


ANALYSIS = extension("open_endedness", OpenEndedness)


def search_and_measure(trial: OpenEndedness, encoder: Tower | None, group: int) -> xr.Dataset:
    """One group's winners and then its controls, with every term in every fresh context."""
    world, embedder = trial.world, encoder.load() if encoder else None
    names = dict.fromkeys([*trial.objectives, MEASURE])
    terms = {name: term_of(name, frames=trial.frames, embedder=embedder) for name in names}
    search = partial(evolve, world, rollouts=trial.rollouts, metric=trial.metric.model_dump())
    seeds = {name: derive(trial.seed, f"search for {name}", group) for name in trial.objectives}
    winners = [search(objective={terms[n]: 1}, seed=seeds[n], progress=False) for n in seeds]
    spread, seed = world.search_defaults.spread, derive(trial.seed, "controls", group)
    controls = random_parameters(world, spread, seed, trial.controls)
    rules = np.vstack([*(winner.parameters for winner in winners), controls])
    fresh = np.array([derive(trial.seed, "fresh", group, i) for i in range(trial.contexts)], "u4")
    values = Evaluator(world.build(), trial.metric, list(terms.values()))(rules, fresh)
    return xr.Dataset(
        {
            "value": (("member", "context", "term"), values),
            "parameters": (("member", "parameter"), rules),
            "context_seed": ("context", fresh),
        },
        {"term": list(terms), "searched_for": ("member", [*seeds, *[""] * trial.controls])},
    )


@job(
    as_store(search_and_measure, "open_endedness/group{group}/evolution"),
    on="device",
    resources="search",
)
def open_endedness(study: Study[Any], group: int) -> Arguments:
    trial = study.section(KEY, OpenEndedness)
    if len(trial.metric.lags) != 1 or "prompt" in trial.objectives:
        raise MspdError(f"config key {KEY}: needs a metric with one lag, and takes no prompt")
    for name in (*trial.objectives, MEASURE):
        if problem := why_undefined(name, trial.world, trial.metric):
            raise MspdError(f"config key {KEY}: {problem}")
    one_group = trial.model_copy(update={"groups": 1})  # so that adding groups reruns none
    return {"trial": one_group, "encoder": study.encoder_if(_embeds(trial)), "group": group}


def _embeds(trial: OpenEndedness) -> bool:
    return any(term_of(name).embeds for name in trial.objectives)


def contrasts(groups: Groups) -> list[Contrast]:
    """Each objective's lead in activity; the controls' own excess; and whether searches worked."""
    means = xr.concat([each["value"] for each in groups], "group").fillna(0).mean("context")
    names = [name for name in means["searched_for"].to_numpy().tolist() if name]
    controls = means.isel(member=slice(len(names), None))
    typical, deviation = controls.median("member"), controls.std(["group", "member"])
    found, checks = [], []
    for member, name in enumerate(names):
        lead = means.isel(member=member) - typical
        found.append(tested("Evolution", name, lead.sel(term=MEASURE)))
        scaled = lead / deviation.where(deviation > 0, 1)
        checks.append(tested("Search", name, scaled.sel(term=name)))
    baseline = tested("Evolution", "random − twin", typical.sel(term=MEASURE))
    return [*found, baseline, *checks]


def findings(groups: Groups, subject: Subject, trial: OpenEndedness) -> Findings:
    """Asks whether searching for an objective brings evolution with it. On the left: each winner's
    evolutionary activity beyond its neutral twin's, less that of random rules; the last row is the
    random rules' own. On the right: whether the searches raised their own objectives."""
    found, metric = contrasts(groups), trial.metric
    failed = sum(int(each["value"].isnull().any("term").sum()) for each in groups)
    caption = (
        f"Evolution is the activity gained in 1,000 of the steps {metric.start} to {metric.stop} "
        f"beyond a neutral twin's: that of an objective's winner, less the median of "
        f"{trial.controls} random rules, on {trial.contexts} fresh contexts. Search is the same "
        "lead in the objective itself, in standard deviations of random rules. Each search had "
        f"{trial.rollouts} rollouts. {failed} fresh rollouts blew up or died out, and score 0."
    )
    verdicts = [(c.name, verdict(c.statistics)) for c in found if c.claim == "Evolution"][:-1]
    question = "Do the winners sustain more evolution than random rules?"
    said = answer(question, verdicts, "A sign test over groups")
    return Findings({subject: found}, caption, "winners against random rules", _AXES, said)


@findings_report("open_endedness", findings)
def open_endedness_report(study: Study[Any]) -> Arguments:
    trial = study.section(KEY, OpenEndedness)
    origin = origin_of(study, KEY, encoded=_embeds(trial))
    subject = Subject(name=trial.world.kind, title=trial.world.title, **dict(origin))
    groups = [store(f"open_endedness/group{g}/evolution") for g in range(trial.groups)]
    return {"groups": groups, "subject": subject, "trial": trial}
