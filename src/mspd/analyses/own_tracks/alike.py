"""Bringing recordings to one frame interval, one grid of windows and one size, to compare them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from mspd.errors import MspdError
from mspd.scoring.blocks import fixed_sample
from mspd.scoring.options import TrackFile, choose, span_of
from mspd.scoring.recording import Recording, prepare, subset
from mspd.tracks.observations import Tracks

Sources = dict[str, tuple[Tracks, TrackFile]]
"""Tracks with their options, by name."""
_TOLERANCE = 0.02
"""Intervals that differ by less than this share count as equal."""
_MOST_THINNING = 4
"""A common interval is at most this many times the longest one."""
_THINNED = "is kept, so that all recordings have one interval"
_UNEQUAL_SIZES = 1.5


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Begin the message of any `MspdError` with the name of the recording."""
    try:
        yield
    except MspdError as error:
        raise MspdError(f"{source}: {error}") from None


def on_one_grid(sources: Sources) -> dict[str, Recording]:
    """Each recording at one interval, with the same choice for whatever the options leave out.

    The shortest recording chooses the window and stride. A lag is kept if every one would keep it.
    """
    if len({tracks.positions.shape[1] for tracks, _ in sources.values()}) > 1:
        raise MspdError("the recordings differ in their number of axes; choose alike with --axes")
    sources = _at_one_interval(sources)
    spans = {name: span_of(tracks.frame) for name, (tracks, _) in sources.items()}
    length, every, shortest = min((b - a, every, name) for name, (a, b, every) in spans.items())
    asked = sources[shortest][1]
    with naming(", ".join([shortest, *(n for n in sources[shortest][0].notes if _THINNED in n)])):
        grid = choose(np.array([0, min(every, length), length]), asked)
    shared = {"window": grid.window * every, "stride": grid.stride * every}
    recordings, lags = {}, {lag * every for lag in grid.lags}
    for name, (tracks, options) in sources.items():
        with naming(name):
            recordings[name] = found = prepare(tracks, options.model_copy(update=shared))
        lags &= {laws.lag * found.grid.every for laws in found.each_lag()}
    kept = tuple(sorted(lags))
    for name, each in recordings.items():
        grid = replace(each.grid, lags=tuple(lag // each.grid.every for lag in kept))
        stated = each.options.model_copy(update={"lags": kept})
        recordings[name] = replace(each, grid=grid, options=stated)
    return recordings


def _at_one_interval(sources: Sources) -> Sources:
    """Keep every second, third or further frame of the recordings whose frames are closer."""
    times = [tracks.interval or options.frame_interval for tracks, options in sources.values()]
    known = [time for time in times if time]
    # If a frame number means one time in all of them, the numbers serve as their clock.
    one_clock = not known or max(known) <= (1 + _TOLERANCE) * min(known)
    spacings = np.array([span_of(tracks.frame)[2] for tracks, _ in sources.values()])
    intervals = spacings * (1 if one_clock else np.array(times, float))
    for common in np.arange(1, 1 + _MOST_THINNING) * intervals.max():
        factors = np.rint(common / intervals)
        if np.allclose(factors * intervals, common, rtol=0 if one_clock else _TOLERANCE, atol=0):
            break
    else:
        listed = ", ".join(
            f"{time:g} in {name}" for name, time in zip(sources, intervals, strict=True)
        )
        raise MspdError(
            f"the frame intervals are {listed.replace('nan in', 'unknown in')}, and keeping fewer "
            "frames gives them no common one; record or resample them at one interval"
        )
    result = {}
    for name, factor, spacing in zip(sources, map(int, factors), spacings.tolist(), strict=True):
        (tracks, options), every = sources[name], factor * spacing
        if factor > 1:
            note = f"one frame in {factor} {_THINNED}"
            tracks = subset(tracks, (tracks.frame - tracks.frame.min()) % every == 0)
            tracks = replace(tracks, notes=(*tracks.notes, note))
        if not one_clock:
            tracks = replace(tracks, frame=tracks.frame // every)
            interval = options.frame_interval and options.frame_interval * every
            options = options.model_copy(update={"frame_interval": interval})
        result[name] = tracks, options
    stated = [options.frame_interval for _, options in result.values() if options.frame_interval]
    if stated and max(stated) > (1 + _TOLERANCE) * min(stated):
        raise MspdError("the stated frame interval contradicts the files' own times; leave it out")
    return result


def of_one_size(recordings: Mapping[str, Recording]) -> dict[str, Recording]:
    """The recordings cut to the shortest, and thinned to the fewest tracks in view.

    Size alone moves the amplitude and the ratio to chance. Returns none if the sizes are alike.
    """
    frames = np.array([each.grid.frames for each in recordings.values()])
    in_view = np.array([len(each.tracks.frame) for each in recordings.values()]) / frames
    if max(sizes.max() / sizes.min() for sizes in (frames, in_view)) < _UNEQUAL_SIZES:
        return {}
    result = {}
    for (name, each), share in zip(recordings.items(), in_view.min() / in_view, strict=True):
        chosen = fixed_sample(np.arange(each.carriers), round(share * each.carriers))
        kept = np.isin(each.tracks.carrier, chosen)
        kept &= each.tracks.frame < each.grid.number(frames.min())
        options = each.options.model_copy(update={"keep_faults": True, "seeds": 1})
        with naming(f"{name}, cut to the size of the smallest recording"):
            result[name] = prepare(subset(each.tracks, kept), options)
    return result
