"""The faults of a recording as plain data and in words, with their tracks and frames."""

from typing import Any

import numpy as np

from mspd.scoring.steps import Steps
from mspd.scoring.window_grid import Grid
from mspd.tracks.observations import Tracks
from mspd.tracks.wording import counted

_MOST_CASES = 100
_MOST_NAMED = 3
_NOUNS = {
    "jump": "whole-field jump",
    "swap": "likely swap",
    "leap": "leap",
    "held": "held position",
    "straight": "straight run",
}


def fault(
    kind: str, groups: np.ndarray, tracks: Tracks, steps: Steps, grid: Grid, *, left_out: bool
) -> dict[str, Any]:
    """One kind of fault, whose cases are (case, step) `groups` of steps.

    Returns:
        The `kind`, the `count` of cases, the first 100 `cases`, whether they are `left_out` of
        the score, and a `text` that names a few. A case has `tracks`, `first_frame` and
        `last_frame`. Its frames are those of the positions in doubt, in the data's own numbers.
    """
    cases = []
    for group in groups[np.argsort(steps.frame[groups[:, 0]], kind="stable")[:_MOST_CASES]]:
        names = [] if kind == "jump" else tracks.names[np.unique(steps.carrier[group])].tolist()
        first, last = map(grid.number, steps.frame[group[[0, -1]]])
        cases.append({"tracks": names, "first_frame": first, "last_frame": last})
    text = _text(_NOUNS[kind], len(groups), cases) + (", left out" if left_out else ", kept")
    return {"kind": kind, "count": len(groups), "cases": cases, "left_out": left_out, "text": text}


def _text(noun: str, count: int, cases: list[dict[str, Any]]) -> str:
    """For example, "2 leaps (track 3 at frame 50, track 8 at frame 71)"."""
    named = []
    for case in cases[:_MOST_NAMED]:
        first, last, tracks = case["first_frame"], case["last_frame"], case["tracks"]
        when = f"at frame {first}" if first == last else f"in frames {first} to {last}"
        if len(tracks) == 1:
            when = f"track {tracks[0]} {when}"
        elif tracks:
            when = f"tracks {tracks[0]} and {tracks[1]} {when}"
        named.append(when)
    if count > len(named):
        named.append("…")
    return f"{counted(count, noun)} ({', '.join(named)})"
