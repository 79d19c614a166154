"""The stage that lists every rule of a sweep with its score, and ranks well-known ones."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mspd.analyses.common.subject import Subject
from mspd.analyses.winners import atlas_table
from mspd.metric.estimator_settings import AnyMetric
from mspd.rollouts.evaluator import Evaluator
from mspd.rollouts.terms import term_of
from mspd.stages.job import BaseJob
from mspd.store import sealed
from mspd.substrates.registry import AnyWorld

_TOP = 10


class Job(BaseJob):
    """What is needed to rank and name a sweep's rules."""

    world: AnyWorld
    metric: AnyMetric
    subject: Subject


def run(job: Job, *, shards: list[Path], output: list[Path]) -> None:
    """Write every rule's MSPD to the first output, and the table of ranks to the others.

    Rules are ranked by MSPD alone, even if the sweep's objective had other terms.
    """
    kept = ["parameters", "mspd", "context_seed"]
    sweep = xr.concat([sealed.read(path, "search")[kept] for path in shards], "evaluation")
    atlas = pd.DataFrame(
        {
            "rule": [job.world.describe(row) for row in sweep["parameters"].to_numpy()],
            "mspd": sweep["mspd"].mean("context").to_numpy(),
        }
    )
    known = job.world.landmarks()
    listed = atlas.nlargest(_TOP, "mspd").assign(name="")
    if known:
        evaluator = Evaluator(job.world.build(), job.metric, [term_of("mspd")])
        results = evaluator(np.stack(list(known.values())), sweep["context_seed"][0].to_numpy())
        scores = np.nan_to_num(results[..., 0]).mean(axis=1)
        rules = [job.world.describe(vector) for vector in known.values()]
        listed = pd.concat(
            [listed, pd.DataFrame({"rule": rules, "mspd": scores, "name": list(known)})]
        )
    rows = [
        row | {"rank": 1 + int((atlas["mspd"] > row["mspd"]).sum()), "rules": len(atlas)}
        for row in listed.to_dict("records")
    ]
    packed, *tables = output
    atlas.sort_values("rule").to_csv(packed, index=False, float_format="%.5g")
    atlas_table.table(rows, 2**job.world.parameters, job.subject).save(tables)
