"""The verdict: two tests of the data themselves, what they mean, and the chance level of MSPD.

That level and its band come from surrogates that shift each carrier in time. In every array over
surrogates the data come first, computed as the surrogates are.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mspd.errors import MspdError
from mspd.metric.laws import surrogate_keys
from mspd.parallel import with_progress
from mspd.scoring.blocks import block_length, of_tracks, of_unrelated_carriers, tabulate
from mspd.scoring.dealing import tracks_differ
from mspd.scoring.estimate import Data, best_lag, estimate, functional_of
from mspd.scoring.events import carriers_behind, find_events, shared_changes
from mspd.scoring.lattice import Lattice, sites_differ, sites_take_part
from mspd.scoring.participation import Participation, unequal_participation
from mspd.scoring.ragged import SAMPLING, typical_length
from mspd.scoring.recording import Recording
from mspd.scoring.steps import Steps
from mspd.tracks.wording import joined

_VELOCITY = 1
"""The place of the velocity among the tables of `blocks.of_tracks`."""
_MOST_CHANGES_NAMED = 3
LEVEL = 0.05
"""A p-value up to this counts as a finding."""
COUNTS = (199, 99, 39, 19)
"""The numbers of surrogates to choose from. The least p-value of N surrogates is 1 / (N + 1)."""
_MOST_VALUES = 50_000_000
_WINDOW_SURROGATES_IN_A_BATCH = 400
# Measured on one core. They only choose the default number of surrogates, the same on any machine.
_SECONDS, _PER_DISPLACEMENT, _PER_SYMBOL, _PER_CELL = 12, 6e-8, 5e-8, 3e-9


class Tests(NamedTuple):
    """What the two tests found. They read no draw of the estimator."""

    p_heterogeneous: float
    participation: Participation
    shared: list[dict[str, Any]]


def scored(data: Data) -> xr.Dataset:
    """The `estimate`, with the chance level and the verdict unless the options ask for none.

    The attributes `shared_changes` and `events` are lists of plain data.
    """
    result = estimate(data)
    if not (count := surrogate_count(data, result)):
        return result
    never_differ = not np.nansum(result["delta_h"].data + result["null"].data)
    tests = Tests(1.0, Participation(1.0), []) if never_differ else run_tests(data, count)
    result = with_chance(data, result, count).assign(
        p_heterogeneous=tests.p_heterogeneous, p_organised=tests.participation.p
    )
    finding, sentence = _finding(data, tests, count, int(result["windows_used"].max()))
    frames = [str(frame) for frame in sorted({change["frame"] for change in tests.shared})]
    if len(frames) > _MOST_CHANGES_NAMED:
        sentence += f" They share changes from frame {frames[0]} to {frames[-1]}."
    elif frames:
        sentence += f" They share a change near frame {joined(frames)}."

    events = []
    if finding == "organised":
        events = find_events(best_lag(result), data.grid, tests.participation.span)
    if events and isinstance(data, Recording):
        steps, by_velocity = _even_steps(data), tests.participation.table == _VELOCITY
        frame = data.grid.first + data.grid.every * steps.frame.astype(np.int64)
        for event in events:
            inside = (frame >= event["first_frame"]) & (frame <= event["last_frame"])
            behind = carriers_behind(steps, inside, by_velocity=by_velocity)
            event["tracks"] = data.tracks.names[behind].tolist()
    verdict = {"surrogates": count, "finding": finding, "verdict": sentence}
    return result.assign_attrs(verdict, shared_changes=tests.shared, events=events)


def run_tests(data: Data, count: int) -> Tests:
    """Make both tests, each against `count` surrogates."""
    grid, seed = data.grid, data.options.seed
    if isinstance(data, Lattice):
        differ = sites_differ(data.boards, grid.window, seed, count)
        return Tests(differ, sites_take_part(data.boards, block_length(grid), seed, count), [])
    steps = of_unrelated_carriers(_even_steps(data)) if data.field else _even_steps(data)
    blocks = tabulate(steps, grid)
    differ = tracks_differ(steps, grid.window, seed, count)
    if not blocks.weight.any():
        return Tests(differ, Participation(1.0), [])
    participation = unequal_participation(of_tracks(blocks), seed, count)
    return Tests(differ, participation, shared_changes(blocks, steps, grid))


def _even_steps(recording: Recording) -> Steps:
    """The steps that span the usual number of frames."""
    steps = recording.steps
    return steps.where(steps.duration == np.argmax(np.bincount(steps.duration)))


def _finding(data: Data, tests: Tests, count: int, windows: int) -> tuple[str, str]:
    """The verdict as a label and in a sentence. `windows` is how many are scored."""
    if count < COUNTS[-1]:
        reason = f"p ≤ {LEVEL} needs {COUNTS[-1]}"
        return "too few surrogates", f"The surrogates are too few to tell: {reason}."
    if max(tests.p_heterogeneous, tests.participation.p) <= LEVEL:
        return "organised", f"The {data.noun} differ, and the difference is organised in time."
    if reason := _shortness(data, windows):
        return "too short", f"The recording is too short to tell: {reason}."
    if tests.p_heterogeneous <= LEVEL:
        reason = "the difference changes over time no more than by chance"
        return "heterogeneous", f"The {data.noun} differ, but {reason}."
    return "chance", f"The {data.noun} differ no more than by chance, so this MSPD is noise."


def _shortness(data: Data, windows: int) -> str:
    """Why the test of organisation has little power, or nothing if the data are long enough."""
    if windows < 8:
        return f"it has {windows} scored windows, and the test needs 8"
    if isinstance(data, Lattice):
        subject, life = "it", len(data.boards)
    else:
        bounds = np.searchsorted(data.tracks.carrier, np.arange(data.carriers + 1))
        spans = data.tracks.frame[bounds[1:] - 1] - data.tracks.frame[bounds[:-1]]
        subject, life = "a typical track", typical_length(spans // data.grid.every + 1)
    if life < (needed := max(3 * data.grid.window, 48)):
        return f"{subject} lasts {life} recorded frames, and the test needs {needed}"
    return ""


def surrogate_count(data: Data, result: xr.Dataset) -> int:
    """As many as the options say, if their maps fit in memory; or as many as take a few seconds."""
    scored = result.isel(lag=result["mspd"].notnull())
    count, cells = data.options.surrogates, scored["delta_h"].size
    if count is None:
        if isinstance(data, Lattice):
            symbols = cells * data.grid.window * min(data.metric.sites, data.carriers)
            work = symbols * _PER_SYMBOL + data.boards.size * _PER_CELL
        else:
            drawn = scored["samples"] * scored["window_carriers"].clip(max=SAMPLING.carriers)
            work = int(drawn.sum()) * _PER_DISPLACEMENT
        count = next((count for count in COUNTS if count * work <= _SECONDS), COUNTS[-1])
    if count * cells > _MOST_VALUES:
        raise MspdError(
            f"{count:,} surrogates of a map of {cells:,} cells are over the limit of "
            f"{_MOST_VALUES:,} values; ask for fewer, or lengthen the stride"
        )
    return count


def shifted(data: Data, lag: int, seed: int, count: int) -> dict[str, Any]:
    """`functional_of` the data and `count` surrogates, at a lag that counts recorded frames."""
    laws, keys = data.laws(lag), surrogate_keys(seed, "shift", count)
    found, scored = np.full((2, 1 + count, data.grid.windows), np.nan), np.flatnonzero(laws.scored)
    if batches := min(len(scored), -(-len(scored) * len(keys) // _WINDOW_SURROGATES_IN_A_BATCH)):
        label, tasks = f"{count} surrogates", np.array_split(scored, batches)
        parts = with_progress(label, lambda windows: laws.shifted(seed, keys, windows), tasks)
        found[..., scored] = np.concatenate(parts, axis=-1)
    return functional_of(data, *found)


def with_chance(data: Data, result: xr.Dataset, count: int) -> xr.Dataset:
    """Add `chance_mspd` and `chance_band`, the `chance_range`, and `chance_by_lag`."""
    lags = result["lag"].data[result["mspd"].notnull().data]
    found = [
        shifted(data, lag // data.grid.every, data.options.seed, count) for lag in lags.tolist()
    ]
    scores = np.array([each["mspd"][1:] for each in found])
    chance = {
        "chance_mspd": np.median(scores.max(axis=0)),
        "chance_range": ("bound", np.quantile(scores.max(axis=0), [0.025, 0.975])),
        "chance_by_lag": ("lag", np.median(scores, axis=1)),
        "chance_band": (("lag", "bound", "window"), band(np.array([f["delta_h"] for f in found]))),
    }
    return result.assign(xr.Dataset(chance, {"lag": lags, "bound": ["low", "high"]}).data_vars)


def band(traces: np.ndarray) -> np.ndarray:
    """From (lag, 1 + surrogate, window) ΔH to (lag, 2, window) bounds around the recording's mean.

    Under 5% of the surrogates, each moved to that mean, rise above the band at any lag and window.
    """
    levels = np.nanmean(traces, axis=-1, keepdims=True)
    centred = traces - levels
    middle, deviation = centred.mean(axis=1), centred.std(axis=1)
    excess = (centred - middle[:, None]) / np.where(deviation > 0, deviation, np.inf)[:, None]
    highest = np.sort(np.nanmax(excess[:, 1:], axis=(0, 2)))
    allowed = int(LEVEL * traces.shape[1] + 1e-9)
    width = deviation * (highest[-allowed] if allowed else np.nan)
    return (levels[:, 0] + middle)[:, None] + np.stack([-width, width], axis=1)
