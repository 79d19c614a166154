"""Trajectories that are already in memory, as `mspd.score` takes them."""

from typing import Any

import pandas as pd

from mspd.tracks.observations import Tracks, from_array
from mspd.tracks.tables import from_frame


def from_memory(positions: Any) -> Tracks:
    """Read an array or a DataFrame."""
    return from_frame(positions) if isinstance(positions, pd.DataFrame) else from_array(positions)
