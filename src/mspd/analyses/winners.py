"""Which candidate did each search select, and how did a sweep rank all its rules?"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mspd.analyses.common.analysis import C1_SECTION, Analysis, Groups, Targets
from mspd.analyses.common.subject import Subject, common_origin, subject_of
from mspd.analyses.common.table import Table, as_table
from mspd.analyses.common.text import number
from mspd.errors import MspdError
from mspd.metric.estimator_settings import AnyMetric
from mspd.rollouts.evaluator import Evaluator
from mspd.rollouts.terms import term_of
from mspd.stages.declare import as_files, dynamics_of, job
from mspd.stages.study import Study
from mspd.stages.task import Arguments
from mspd.substrates.registry import AnyWorld

_TOP = 10


def table(checkpoints: list[Groups], subjects: list[Subject]) -> Table:
    """Which candidate each search selected. Winners from late generations suggest that a longer
    search would have gone further; winners from the first ones, that it learnt little."""
    records, body = [], []
    for subject, groups in zip(subjects, checkpoints, strict=True):
        for group, store in enumerate(groups):
            found, notation = store.attrs, store["notation"].to_numpy()[0]
            before = found["search"]["strategy"].get("population", 0) * found["iteration"]
            row = {"group": group, "iteration": found["iteration"]}
            row |= {"index": found["evaluation"] - before, "lag": found["lag"]}
            title = "" if group else subject.title
            body.append([title, *map(str, row.values()), number(found["objective"]), notation])
            row |= {"objective": found["objective"], "notation": notation}
            records.append({"substrate": subject.name} | row | subject.columns)
    caption = (
        "A winner is a search's best evaluation, with its place in its generation (or in the "
        f"sweep) and the lag that it selected, in steps. {common_origin(subjects).note}"
    )
    head = [["Substrate", "Group", "Generation", "Index", "Lag", "Objective", "Rule"]]
    answer = "Which rule did each search select? This is a list, with no test."
    return Table("winners", caption, "lrrrrrl", head, body, records, answer=answer)


@job(as_table(table, "winners_table", C1_SECTION, "winners (table)"))
def winners(study: Study[Any]) -> Arguments:
    return {
        "checkpoints": [study.per_group(name, "checkpoint") for name in study.experiments],
        "subjects": [subject_of(study, name) for name in study.experiments],
    }


def _swept(shards: list[xr.Dataset], world: AnyWorld) -> pd.DataFrame:
    """Every rule of a sweep with its MSPD, even if the sweep's objective had other terms."""
    sweep = xr.concat([each[["parameters", "mspd"]] for each in shards], "evaluation")
    rules = [world.describe(row) for row in sweep["parameters"].to_numpy()]
    return pd.DataFrame({"rule": rules, "mspd": sweep["mspd"].mean("context").to_numpy()})


def write_atlas(shards: list[xr.Dataset], world: AnyWorld, paths: list[Path]) -> None:
    """List every swept rule's score."""
    _swept(shards, world).sort_values("rule").to_csv(paths[0], index=False, float_format="%.5g")


def ranks(shards: list[xr.Dataset], world: AnyWorld, metric: AnyMetric, subject: Subject) -> Table:
    """The best rules of the sweep, and where well-known ones would rank. It shows whether MSPD
    favours the rules that people have found interesting: if so, the share of rules above each named
    one is small."""
    swept, possible = _swept(shards, world), 2**world.parameters
    listed, scored = swept.nlargest(_TOP, "mspd").assign(name="").to_dict("records"), len(swept)
    if known := world.landmarks():
        evaluator = Evaluator(world.build(), metric, [term_of("mspd")])
        results = evaluator(np.stack(list(known.values())), shards[0]["context_seed"][0].to_numpy())
        for name, score in zip(known, np.nan_to_num(results[..., 0]).mean(axis=1), strict=True):
            listed.append({"rule": world.describe(known[name]), "mspd": float(score), "name": name})
    rows, body = [], []
    for row in listed:
        above = int((swept["mspd"] > row["mspd"]).sum())
        rows.append(row | {"rank": 1 + above, "rules": scored} | subject.columns)
        cells = [row["rule"], row["name"], number(row["mspd"]), f"{above / scored:.2%}"]
        body.append([f"{1 + above:,}", *cells])
    among = "all" if scored == possible else f"a uniform sample of {scored:,} of the"
    caption = (
        f"{subject.title}: the best of {among} {possible:,} rules, by mean MSPD over the sweep's "
        "boards. Named rules are scored on the same boards and ranked against those. "
        f"{subject.note}"
    )
    head = [["Rank", "Rule", "Name", "MSPD", "Rules above it"]]
    answer = f"The best rule is {rows[0]['rule']}. This is a ranking, with no test."
    first = ("rank", "rule", "name", "mspd")
    return Table("atlas", caption, "rllrr", head, body, rows, first, answer)


@job(
    as_files(write_atlas, "atlas/{substrate}.csv.xz"),
    as_table(ranks, "atlas/{substrate}_table", C1_SECTION, "atlas (table)"),
    on="device",
    resources="replay",
)
def atlas(study: Study[Any], substrate: str) -> Arguments:
    experiment = study.experiment(substrate)
    if not experiment.world.binary_parameters:
        raise MspdError(f"an atlas needs a sweep of binary rules, but {substrate} has none")
    return {
        "shards": study.shards(substrate, 0),
        "world": dynamics_of(experiment.world),
        "metric": experiment.search.metric,
        "subject": subject_of(study, substrate),
    }


def targets(study: Study[Any]) -> Targets:
    swept = [name for name, each in study.experiments.items() if each.world.binary_parameters]
    atlases = [f"atlas/{name}_table.tex" for name in swept]
    return {"showcase": ["winners_table.tex", *atlases]} if study.experiments else {}


ANALYSIS = Analysis(targets)
