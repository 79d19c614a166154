"""Look up a future's frames, once they have been embedded or reduced to lit pixels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mspd.errors import MspdError
from mspd.futures.divergence import Distance

Point = tuple[int, int, int]
"""Identifies a branch point by the numbers of its member, its context and the point itself."""


class FutureFrames:
    """The frames of one group's futures, by branch point, replicate and arm."""

    def __init__(self, index: pd.DataFrame, values: np.ndarray, distance: Distance) -> None:
        """`index` has a row that describes each frame in `values`.

        Raises an error if a future that was simulated twice, as a check, came out differently.
        """
        self._values, self._offsets = values, index["offset"].to_numpy()
        keys = ["member", "context", "point", "replicate", "arm", "horizon"]
        self._rows = index.groupby(keys).indices
        for (*name, arm, horizon), rows in self._rows.items():
            if arm == "duplicate":
                gap = distance(values[rows], values[self._rows[*name, "free", horizon]])
                if gap != 0:
                    raise MspdError(f"a duplicate future differs from its original, by {gap:.3g}")

    def free(self, point: Point, replicate: int, offsets: Sequence[int]) -> np.ndarray:
        """Return the (frame, ...) free arm of one future, at these steps from its branch point."""
        rows = self._rows[*point, replicate, "free", 0]
        by_offset = dict(zip(self._offsets[rows], rows, strict=True))
        return self._values[[by_offset[offset] for offset in offsets]]

    def constrained(self, point: Point, horizon: int) -> list[np.ndarray]:
        """Return the (frame, ...) constrained arm of each of a point's futures that has one."""
        arms: list[np.ndarray] = []
        while (key := (*point, len(arms), "constrained", horizon)) in self._rows:
            arms.append(self._values[self._rows[key]])
        return arms
