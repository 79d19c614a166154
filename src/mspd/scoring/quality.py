"""The faults of a recording as plain data and in words, with their tracks and frames."""

from typing import Any

import numpy as np

from mspd.scoring.recording import Recording
from mspd.tracks.wording import counted

_MOST_CASES = 100
_MOST_NAMED = 3


def quality(recording: Recording) -> list[dict[str, Any]]:
    """One entry for each kind of fault that was found.

    An entry has the `kind`, the `count` of cases, the first 100 `cases`, and a `text` that names a
    few. A case has `tracks`, `first_frame` and `last_frame`. Its frames are those of the positions
    in doubt, in the data's own numbers.
    """
    faults, steps, grid = recording.faults, recording.steps, recording.grid

    def case(tracks: list[Any], first: int, last: int) -> dict[str, Any]:
        return {
            "tracks": tracks,
            "first_frame": grid.number(first),
            "last_frame": grid.number(last),
        }

    def cases(groups: np.ndarray, *, ends_soundly: bool = False) -> list[dict[str, Any]]:
        """The earliest of (case, step) groups of steps."""
        found = []
        for group in groups[np.argsort(steps.frame[groups[:, 0]], kind="stable")[:_MOST_CASES]]:
            tracks = recording.tracks.names[np.unique(steps.carrier[group])].tolist()
            last = group[-1] - 1 if ends_soundly else group[-1]
            found.append(case(tracks, steps.frame[group[0]], steps.frame[last]))
        return found

    jumps = [case([], frame, frame) for frame in list(faults.jumps)[:_MOST_CASES]]
    straight = cases(faults.straight, ends_soundly=True)
    kinds = (
        ("jump", "whole-field jump", len(faults.jumps), jumps),
        ("swap", "likely swap", len(faults.swaps), cases(faults.swaps)),
        ("leap", "leap", len(faults.leaps), cases(faults.leaps[:, None])),
        ("held", "held position", len(faults.held), cases(faults.held)),
        ("straight", "straight run", len(faults.straight), straight),
    )
    return [
        {"kind": kind, "count": count, "cases": found, "text": _text(noun, count, found)}
        for kind, noun, count, found in kinds
        if count
    ]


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
