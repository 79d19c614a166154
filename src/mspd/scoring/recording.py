"""Tracks that are ready to be scored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from mspd.errors import MspdError
from mspd.metric.estimator_settings import Sampling
from mspd.metric.ragged import MIN_CARRIERS, RaggedLag
from mspd.scoring.box import check_box, sides
from mspd.scoring.faults import Faults, find_faults
from mspd.scoring.options import Scoring
from mspd.scoring.steps import Steps, steps_of
from mspd.scoring.window_grid import Grid, choose
from mspd.tracks.observations import Tracks

Floor = float | Literal["auto"] | Mapping[int, float]
"""η: one number, each lag's mean pooled null, or such a mean by lag that recordings share."""


@dataclass(frozen=True)
class Recording:
    """Tracks on a grid of windows, with everything but the seed that their score depends on."""

    tracks: Tracks
    grid: Grid
    box: np.ndarray | None
    """(axis,) sides of a periodic box."""
    eta: Floor
    unit: float = 1.0
    """One length per frame of the tracks, in the unit of ΔH: the pixel size over the interval."""

    def laws(self, lag: int) -> RaggedLag:
        """The laws at a lag that counts recorded frames."""
        tracks, grid = self.tracks, self.grid
        frame = tracks.frame - grid.first
        return RaggedLag(
            tracks.carrier,
            frame if grid.every == 1 else frame // grid.every,
            tracks.positions,
            Sampling(),
            window=grid.window,
            stride=grid.stride,
            lag=lag,
            period=self.box,
            windows=grid.windows,
        )

    def reported(self, distances: np.ndarray) -> np.ndarray:
        """Convert from length per recorded frame to the unit of ΔH."""
        return distances / self.grid.every * self.unit

    @cached_property
    def steps(self) -> Steps:
        """Each track's moves from one observation to the next."""
        return steps_of(self.tracks, self.grid, self.box)

    @cached_property
    def faults(self) -> Faults:
        """The faults of tracking that the steps show."""
        return find_faults(self.tracks, self.steps, self.box)

    def without_jumps(self) -> "Recording":
        """The recording as if the whole field had never jumped. Returns itself if it never did."""
        if not (jumps := self.faults.jumps):
            return self
        tracks = self.tracks
        offsets = np.cumsum([np.zeros(tracks.positions.shape[1]), *jumps.values()], axis=0)
        passed = np.searchsorted([self.grid.number(k) for k in jumps], tracks.frame, side="right")
        return replace(self, tracks=replace(tracks, positions=tracks.positions - offsets[passed]))


def prepare(tracks: Tracks, options: Scoring) -> Recording:
    """Check that the options fit the tracks, and choose those that were left out."""
    if len(tracks.names) < MIN_CARRIERS:
        raise MspdError("there is only one track, and MSPD compares tracks with each other")
    check_box(tracks, options.period)
    box = sides(options.period, tracks.positions.shape[1])
    unit = (options.pixel_size or 1.0) / (options.frame_interval or 1.0)
    return Recording(tracks, choose(tracks.frame, options), box, options.eta, unit)
