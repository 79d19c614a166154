"""`Tracks`, the form in which all trajectories are scored, and reading an array into it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import axis_order, placeholders
from mspd.tracks.limits import LARGEST_NUMBER
from mspd.tracks.options import AXES, Lost
from mspd.tracks.wording import counted

__all__ = ["AXES", "BFLOAT16", "Tracks", "from_array", "from_grid", "refuse_bfloat16"]

BFLOAT16 = (
    "the positions seem to be bfloat16, whose 3 digits are too few for small steps; compute and "
    "save them as float32"
)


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


def refuse_bfloat16(dtype: np.dtype) -> None:
    """Refuse bfloat16, which NumPy does not know, and which it saves as two raw bytes."""
    if dtype.kind == "V" and dtype.itemsize == 2 and not dtype.names:
        raise MspdError(BFLOAT16)


def from_array(array: Any) -> Tracks:
    """Read (time, carrier, dimension) positions in memory, with NaN or a mask where unobserved."""
    try:
        values = np.asanyarray(array)
    except ValueError:
        raise MspdError("positions are not rectangular; put NaN where not observed") from None
    refuse_bfloat16(values.dtype)
    if values.ndim != 3 or values.dtype.kind not in "fiu":
        raise MspdError(
            "positions must be numbers of shape (time, carrier, dimension), "
            f"not {values.dtype} of shape {values.shape}"
        )
    values = np.asarray(np.ma.filled(values.astype(np.float64, copy=False), np.nan))
    return from_grid(values)


def from_grid(
    values: np.ndarray, *, name: str = "array", notes: Sequence[str] = (), lost: Lost = None
) -> Tracks:
    """Read float64 (time, carrier, dimension) positions. `name` is what the report calls them."""
    if (wild := np.abs(values) > LARGEST_NUMBER).any():
        at = np.unravel_index(wild.argmax(), wild.shape)
        raise MspdError(f"frame {at[0]}, carrier {at[1]}: {values[at]:g} is not a usable position")
    swapped, guesses = axis_order.judge(values)
    if swapped:
        values = values.swapaxes(0, 1)
    axis_order.refuse_heading(values)
    seen = ~np.isnan(values).any(axis=2).T
    if absent := seen.size - np.count_nonzero(seen):
        notes = [*notes, f"{counted(absent, 'position')} with NaN taken as not observed"]
    carrier, frame = np.nonzero(seen)
    positions = values[frame, carrier]
    is_lost, remarks = placeholders.find(carrier, positions, lost)
    if is_lost.any():
        carrier, frame, positions = carrier[~is_lost], frame[~is_lost], positions[~is_lost]
    if not positions.size:
        raise MspdError(f"the array of shape {values.shape} holds no observed position")
    present = np.bincount(carrier) > 0
    return Tracks(
        carrier=(np.cumsum(present) - 1)[carrier],
        frame=frame,
        positions=positions,
        names=np.flatnonzero(present),
        columns={"frame": f"{name} axis {int(swapped)}", "track": f"{name} axis {1 - swapped}"},
        notes=(*notes, *guesses, *remarks),
        guesses=(*guesses, *remarks),
    )
