"""How the paper's C1 would turn out if rules made no difference to the score.

The paper takes the best of 800 rules on four contexts, and compares it with three controls on the
same four. This simulates that design with scores that vary as much as a substrate's replays do.
No target includes its table.
"""

import numpy as np
import xarray as xr

from mspd.analyses.c1 import C1Score, WithC1
from mspd.analyses.common.statistics import matched_contrast, repeatability
from mspd.analyses.common.subject import Subject, caption_of, subject_of
from mspd.analyses.common.table import Record, Table, as_table
from mspd.analyses.common.text import OURS, number, repeatability_cell
from mspd.errors import MspdError
from mspd.stages.declare import job
from mspd.stages.study import Study
from mspd.stages.task import Arguments

CANDIDATES, CONTEXTS, CONTROLS = 800, 4, 3
REPEATS = 20_000
_TITLES = {
    "spread_of_log_mspd": "Standard deviation of ln MSPD between one rule's contexts",
    "correlation_of_splits": "Correlation of the searched score and the reported one",
    "chance_of_a_win": "By luck: the chance that a group's winner beats its controls",
    "chance_of_nine_wins_in_ten": "By luck: the chance of 9/10 or more",
    "median_contrast_by_luck": "By luck: the median contrast",
}


def contrasts_by_luck(mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return (group,) C1 contrasts under the paper's design, if all rules had one law of scores.

    A rollout has two scores: the one that the search maximises, and the one that C1 reports. Their
    logarithms are normal, with this (2,) mean and (2, 2) covariance, and rollouts are independent.
    """
    generator, kept = np.random.default_rng(0), []
    for _ in range(REPEATS):
        drawn = generator.multivariate_normal(mean, covariance, (CANDIDATES + CONTROLS, CONTEXTS))
        searched, reported = np.exp(drawn).transpose(2, 0, 1)
        winner = searched[:CANDIDATES].mean(axis=1).argmax()
        kept.append(reported[[winner, *range(CANDIDATES, CANDIDATES + CONTROLS)]])
    scores = xr.DataArray(kept, dims=("group", "member", "context"))
    return matched_contrast(scores, "group").to_numpy()


def record(scores: np.ndarray) -> Record:
    """Return the CSV's columns, given each rule's (rule, context, 2) searched and reported MSPD."""
    from scipy.stats import binom

    if scores.shape[1] < 2 or not (scores > 0).all():
        raise MspdError(
            "simulating C1 by luck needs each winner replayed in two or more contexts "
            "(replay.contexts), and an MSPD above 0 in all of them"
        )
    logarithms, reported = np.log(scores), scores[..., 1]
    # Only the scatter between one rule's contexts counts as noise.
    covariance = np.mean([np.cov(rule.T) for rule in logarithms], axis=0)
    contrasts = contrasts_by_luck(logarithms.mean(axis=(0, 1)), covariance)
    deviations, wins = np.sqrt(np.diag(covariance)), float(np.mean(contrasts > 0))
    return {
        "median_mspd": float(np.median(reported)),
        **repeatability(reported),
        "spread_of_log_mspd": deviations[1],
        "correlation_of_splits": covariance[0, 1] / deviations.prod(),
        "chance_of_a_win": wins,
        "chance_of_nine_wins_in_ten": binom.sf(8, 10, wins),
        "median_contrast_by_luck": float(np.median(contrasts)),
    }


def table(maps: list[xr.Dataset], c1: C1Score, subject: Subject) -> Table:
    """The paper's C1 is simulated 20,000 times as if rules made no difference: the best of 800
    rules on four contexts, against three controls on the same four. The searched and the reported
    score are taken to be jointly log-normal, and to vary as they do between the contexts of each
    replayed winner."""
    winners = [m["mspd"].isel(member=0).sel(lag=c1.reported_lag(m.search_lag)) for m in maps]
    row = record(np.array([each.sel(split=["all", c1.split]) for each in winners]))
    body = [["Repeatability, with its 95% interval", repeatability_cell(row, warn=False)]]
    body += [[title, number(row[key])] for key, title in _TITLES.items()]
    head, caption = [[subject.title, "Value"]], caption_of([subject], OURS, table.__doc__)
    records = [{"substrate": subject.name} | row | subject.columns]
    chance = row["chance_of_nine_wins_in_ten"]
    answer = f"Luck alone would give the paper's 9/10 or more with a chance of {chance:.0%}."
    return Table("luck", caption, "lr", head, body, records, answer=answer)


@job(as_table(table, "luck/{substrate}_table"))
def luck_table(study: Study[WithC1], substrate: str) -> Arguments:
    c1 = C1Score.part_of(study.experiment(substrate).c1)
    maps = study.per_group(substrate, "delta_h")
    return {"maps": maps, "c1": c1, "subject": subject_of(study, substrate)}
