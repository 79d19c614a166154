"""The options with which a user says how to read an ambiguous file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal

from mspd.errors import MspdError

AXES = ("x", "y", "z")
Lost = float | Literal["none"] | None


@dataclass(frozen=True)
class Reading:
    """The options of `read_tracks`, which describes them, and the columns that split a table."""

    track: str | None = None
    frame: str | None = None
    axes: Sequence[str] | None = None
    array: str | None = None
    decimal: str | None = None
    min_likelihood: float | None = None
    lost: Lost = None
    by: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.axes is not None and (isinstance(self.axes, str) or len(self.axes) not in (2, 3)):
            raise MspdError(f"axes must be a list of 2 or 3 column names, not {self.axes!r}")
        if self.decimal not in (None, ".", ","):
            raise MspdError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.min_likelihood is not None and not 0 <= self.min_likelihood <= 1:
            raise MspdError(f"min_likelihood must be between 0 and 1, not {self.min_likelihood}")
        finite = isinstance(self.lost, Real) and math.isfinite(self.lost)
        if not finite and self.lost not in (None, "none"):
            raise MspdError(f"lost must be a finite number or 'none', not {self.lost!r}")

    @property
    def named(self) -> dict[str, str]:
        """The columns that the user named, by role: track, frame, x, y or z."""
        named = {"track": self.track, "frame": self.frame}
        named |= dict(zip(AXES, self.axes or (), strict=False))
        return {role: str(name) for role, name in named.items() if name is not None}
