"""The verdict on tracks: both tests, the chance level, shared changes and events."""

from dataclasses import replace

import numpy as np

from mspd.metric.estimator_settings import Sampling
from mspd.metric.ragged import typical_length
from mspd.scoring.blocks import tabulate
from mspd.scoring.chance import Chance, check_count, default_count, shortness, summarise
from mspd.scoring.cores import progress
from mspd.scoring.dealing import tracks_differ
from mspd.scoring.events import carriers_behind, find_events
from mspd.scoring.participation import Participation, unequal_participation
from mspd.scoring.recording import Recording
from mspd.scoring.residuals import of_tracks
from mspd.scoring.result import Estimate
from mspd.scoring.shared_changes import SharedChange, shared_changes
from mspd.scoring.surrogates import shifted_scores

# Measured on one core. It only chooses the default number of surrogates, the same on any machine.
_SECONDS_PER_DRAWN_DISPLACEMENT = 6e-8
_VELOCITY = 1
"""The place of the velocity among the tables of `residuals.of_tracks`."""


class Tests:
    """The two tests of a recording. They read its sound steps, and no draw of the estimator."""

    def __init__(self, recording: Recording, seed: int, count: int) -> None:
        steps = recording.faults.sound(recording.steps)
        usual = np.argmax(np.bincount(recording.steps.duration))
        self.steps = steps.where(steps.duration == usual)
        self.blocks = tabulate(self.steps, recording.grid)
        self.p_heterogeneous = tracks_differ(self.steps, recording.grid.window, seed, count)
        self.participation = Participation(1.0)
        self.shared: list[SharedChange] = []
        if self.blocks.weight.any():
            self.participation = unequal_participation(of_tracks(self.blocks), seed, count)
            self.shared = shared_changes(self.blocks, self.steps, recording.grid)


def chance_level(recording: Recording, found: Estimate, count: int | None) -> Chance | None:
    """Judge a recording by `count` surrogates of each kind. Returns None if `count` is 0.

    A count of None asks for 199, or for fewer if the map is large.
    """
    grid = recording.grid
    scores = [score for score in found.lags if score.terms]
    if count is None:
        most = Sampling().carriers
        drawn = sum(s.samples * int(np.minimum(s.window_carriers, most).sum()) for s in scores)
        count = default_count(drawn * _SECONDS_PER_DRAWN_DISPLACEMENT)
    if count == 0:
        return None
    check_count(count, grid.windows * len(scores))
    with progress(f"{count} surrogates", len(scores) + 0.5) as advance:
        tests = Tests(recording, found.seed, count)
        advance(0.5)
        shifted = {
            s.lag: shifted_scores(recording, s.lag // grid.every, found.seed, count, advance)
            for s in scores
        }
    life, windows = _typical_life(recording), max(score.windows_used for score in scores)
    short = shortness(life=life, window=grid.window, windows=windows, of="a typical track")
    chance = summarise(tests.p_heterogeneous, tests.participation.p, shifted, short)
    chance = replace(chance, shared=tests.shared)
    if chance.finding != "organised":
        return chance

    episode = grid.span(tests.participation.span, tests.blocks.length)
    frames, events = grid.first + grid.every * tests.steps.frame.astype(np.int64), []
    jumps = [grid.number(frame) for frame in recording.faults.jumps]
    for event in find_events(found, chance.band[found.best.lag], episode, jumps):
        inside = (frames >= event.first_frame) & (frames <= event.last_frame)
        by_velocity = tests.participation.table == _VELOCITY
        behind = carriers_behind(tests.steps, inside, by_velocity=by_velocity)
        events.append(replace(event, tracks=tuple(recording.tracks.names[behind].tolist())))
    return replace(chance, events=events)


def _typical_life(recording: Recording) -> int:
    """The recorded frames from the first to the last observation of a typical track."""
    tracks = recording.tracks
    bounds = np.searchsorted(tracks.carrier, np.arange(len(tracks.names) + 1))
    spans = tracks.frame[bounds[1:] - 1] - tracks.frame[bounds[:-1]]
    return typical_length(spans // recording.grid.every + 1)
