"""The grid of walls that C5 is repeated under."""

import numpy as np
import pandas as pd

from mspd.settings import Settings


class Grid(Settings):
    blocks: list[int]
    releases: list[tuple[int, int]]
    """The step at which walls fall, and the one after which frames are compared."""
    horizon: int
    states: int
    every: int

    def futures(self, plan: pd.DataFrame) -> pd.DataFrame:
        """The rows of C5's plan whose branch states are used."""
        points = plan["point"].unique()
        count = min(self.states, len(points))
        return plan[plan["point"].isin(points[np.arange(count) * len(points) // count])]
