"""The stage that sets the best finds against those of random search, in a table."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from mspd.analyses.common.answers import answer, verdict
from mspd.analyses.common.repeatability_text import repeatability_cell
from mspd.analyses.common.subject import Origin
from mspd.analyses.common.table import Line, Record, Span, Table
from mspd.analyses.common.text import number
from mspd.analyses.discover import LATE
from mspd.analyses.discover.measures import results_in
from mspd.analyses.discover.statistics import comparison
from mspd.stages.job import BaseJob
from mspd.store import sealed

_FIRST_COLUMNS = (
    "substrate",
    "rollouts",
    "repeatability",
    "found_mspd",
    "random_mspd",
    "groups",
    "positive",
    "p_value",
)
_CAPTION = (
    "Our extension, not in the paper. The best find of a quality-diversity search, against that of "
    "a random search with the same rollouts, spread and final choice. A find's score is its mean "
    "on contexts that played no part in choosing it, and the table gives medians over independent "
    f"repeats. Late is the found rule's score at the end of a run {LATE} times as long. Positive "
    "counts the repeats that the quality-diversity search wins, with a one-sided sign test. Speed "
    "is the found rule's over the random search's. Repeatability, with its 95% interval, is the "
    "share of the variance of a random rule's score that is due to the rule and not the context."
)


class Job(BaseJob):
    """The substrates of the table, and what it says of its origin."""

    explored: list[tuple[str, str, str]]
    """Each substrate's name, its world's title, and its objective in words."""
    origin: Origin


def run(job: Job, *, stores: list[Path], output: list[Path]) -> None:
    """`stores` are SUBSTRATE/discover/NAME.zarr: surveys, shards of the searches, and maps."""
    opened = defaultdict(list)
    for path in stores:
        store = sealed.read(path)
        opened[path.parts[-3], store.attrs["settings"].get("method", path.stem)].append(store)
    records: list[Record] = []
    for name, _, objective in job.explored:
        survey, found, random = (
            np.concatenate([results_in(store) for store in opened[name, kind]])
            for kind in ("survey", "quality_diversity", "random")
        )
        (pooled,) = opened[name, "map"]
        row = comparison(survey, found, random, pooled["best_late_score"].to_numpy())
        own = {"substrate": name, "objective": objective, "rollouts": pooled.attrs["rollouts"]}
        records.append(own | row | job.origin.columns)
    titles = [title for _, title, _ in job.explored]
    body = [
        _line(title if titles.count(title) == 1 else f"{title} ({name})", row)
        for (name, title, _), row in zip(job.explored, records, strict=True)
    ]
    scores, tested = ["Found", "Random", "Ratio", "Late"], ["Positive", "p", "Speed"]
    head: list[Line] = [
        ["", "", "", Span(4, "Score on unseen contexts"), "", "", ""],
        ["Substrate", "Rollouts", "Repeatability", *scores, *tested],
    ]
    caption = f"{_CAPTION} {_objectives_note(job)} {job.origin.note}"
    said = answer(
        "Does discovery find better rules than random search?",
        [(line[0], verdict(row)) for line, row in zip(body, records, strict=True)],
        "The sign test over repeats",
    )
    align = "l" + "r" * 9
    Table("discover", caption, align, head, body, records, _FIRST_COLUMNS, said).save(output)


def _objectives_note(job: Job) -> str:
    objectives = {objective for _, _, objective in job.explored}
    if len(objectives) == 1:
        return f"The score is {objectives.pop()}."
    each = "; ".join(f"{objective} for {name}" for name, _, objective in job.explored)
    return f"The score is {each}."


def _line(title: str, row: Record) -> list[str]:
    return [
        title,
        str(row["rollouts"]),
        repeatability_cell(row),
        *(number(row[key]) for key in ("found_score", "random_score", "ratio", "late_score")),
        f"{row['positive']}/{row['groups']}",
        number(row["p_value"]),
        number(row["found_speed"] / row["random_speed"] if row["random_speed"] else None),
    ]
