"""`Tracks`, the form in which all trajectories are scored, and reading an array into it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mspd.tracks.options import AXES, Reading

__all__ = ["AXES", "Tracks", "from_array"]


@dataclass(frozen=True)
class Tracks:
    """Finite observations sorted by carrier and then by frame, with no pair repeated."""

    carrier: np.ndarray
    """(row,) indices into `names`, all of which occur."""
    frame: np.ndarray
    """(row,) int64 frame numbers."""
    positions: np.ndarray
    """(row, axis) float64."""
    names: np.ndarray
    """(carrier,) the source's own track ids: numbers, or strings as objects."""
    columns: dict[str, str]
    """Where track, frame and each axis came from."""
    notes: tuple[str, ...] = ()
    """What was left out or converted."""
    guesses: tuple[str, ...] = ()
    """Those notes that rest on how the numbers look, and not on anything the source states."""
    interval: float | None = None
    """The time from one frame number to the next, in the source's unit, or in seconds for dates.
    None if the source gives only frame numbers."""


def from_array(array: Any) -> Tracks:
    """Read positions that are known to be (time, carrier, dimension), with NaN where unobserved."""
    from mspd.tracks import arrays  # here, since reading a config must not import pandas

    stored = arrays.in_memory(np.asarray(array), ("time", "carrier", "dimension"))
    return arrays.read(stored, "", {}, Reading())
