"""Decide on evidence whether a search may go on from work that other code or another node did."""

import shlex
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import TypeVar

import numpy as np

from mspd.errors import MspdError
from mspd.stages.job import PROGRESS, BaseJob, log
from mspd.store.progress import Origin, Saved
from mspd.store.records import attributes_of

J = TypeVar("J", bound=BaseJob)
_SPREAD = 4
"""How many candidates are sampled evenly over time, and how many more evenly over their ranks."""


def job_that_made(store: Path, kind: type[J]) -> J | None:
    """Return the settings of a store, with defaults for the keys that were added since.

    Returns None if there is no store, or if its settings are no longer valid.
    """
    settings = attributes_of(store).get("settings", {})
    try:
        return kind.model_validate({k: v for k, v in settings.items() if k in kind.model_fields})
    except ValueError:
        return None


def sample(scores: np.ndarray) -> list[int]:
    """Return the positions of the candidates to simulate again, starting with the best one.

    The sample holds the first and the last candidate, and the best and the worst.
    """
    evenly = np.linspace(0, len(scores) - 1, _SPREAD).round().astype(int)
    best_first = np.argsort(-scores, kind="stable")
    return list(dict.fromkeys([*best_first[evenly].tolist(), *evenly.tolist()]))


def first_usable(
    earlier: Iterable[Saved],
    now: Origin,
    mismatch: Callable[[Saved], str | None],
    output: Path,
    protected_codes: Collection[str] = (),
) -> Saved | None:
    """Return the first earlier work that this run would have computed too, or None to start over.

    Work of this very origin is trusted. Other work is given to `mismatch`, which says what does not
    repeat, or returns None if all does. Raises `MspdError` rather than start over if the cause may
    be the processor or the packages, or if the work was made by one of the `protected_codes`.
    """
    failures = []
    for work in earlier:
        if work.origin == now:
            return work
        if (found := mismatch(work)) is None:
            log.log(PROGRESS, "kept %s: a sample of its rollouts repeats bit for bit", work.path)
            return work
        failures.append((work, found))
    for work, found in failures:
        if work.origin:
            _refuse_to_start_over(work.origin, now, found, output, protected_codes)
    if failures:
        log.log(PROGRESS, "searching again, since in %s %s", failures[0][0].path, failures[0][1])
    return None


def _refuse_to_start_over(
    then: Origin, now: Origin, found: str, output: Path, protected_codes: Collection[str]
) -> None:
    if changes := then.platform_changes(now):
        paths = shlex.join(map(str, [output, output.with_suffix(".progress")]))
        raise MspdError(
            f"this search cannot go on here: {found}, and {'; '.join(changes)}. Nothing was "
            "changed. To go on, run it with the processor and the packages that began it. To "
            f"search again from the start, move away or delete {paths}"
        )
    if then.code in protected_codes:
        raise MspdError(
            f"keep_search lists this search, but under today's code {found}. Nothing was changed. "
            f"Undo the change of code, or take {then.code} out of keep_search to search again"
        )
