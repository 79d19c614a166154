"""Several recordings on one window, stride, lags and η: what `mspd compare --json` prints."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mspd.errors import MspdError
from mspd.scoring.conditions import MEASURES, compare_conditions
from mspd.scoring.estimate import estimate
from mspd.scoring.halves import score_halves
from mspd.scoring.options import TrackFile
from mspd.scoring.recording import Recording, prepare
from mspd.scoring.summary import Scored, naming, score_recording
from mspd.scoring.window_grid import choose, span_of
from mspd.tracks.observations import Tracks
from mspd.tracks.read import load, load_groups


class Entry(NamedTuple):
    """One recording to compare."""

    name: str
    file: TrackFile
    """Where it came from, with its condition and options."""
    tracks: Tracks


class Comparison(NamedTuple):
    """Compared recordings: their summary, and what a figure of them needs."""

    summary: dict[str, Any]
    """`recordings`, `tests` between conditions, and `warnings`."""
    recordings: list[Scored]


def read_entries(files: Sequence[TrackFile], by: Sequence[str] = ()) -> list[Entry]:
    """A recording for each file, or for each value of the columns `by` within each file.

    The first of those columns is then the condition, unless the file has one.
    """
    paths = [file.path.resolve() for file in files]
    if twice := [path for path, count in Counter(paths).items() if count > 1]:
        raise MspdError(f"{twice[0]} is named twice; each recording may count only once")
    names = [path.stem for path in paths]
    if len(set(names)) < len(names):
        names = [str(file.path) for file in files]
    if not by:
        return [Entry(n, f, load(f.path, **f.reading)) for n, f in zip(names, files, strict=True)]
    entries = []
    for name, file in zip(names, files, strict=True):
        for key, value, tracks in _groups(file, by):
            part = file.model_copy(update={"condition": file.condition or value})
            entries.append(Entry(f"{name}/{key}" if len(files) > 1 else key, part, tracks))
    return entries


def _groups(file: TrackFile, by: Sequence[str]) -> Iterator[tuple[str, str, Tracks]]:
    """Each recording's name, its value in the first column of `by`, and its tracks."""
    if len(by) == 1:
        yield from ((k, k, each) for k, each in load_groups(file.path, by, **file.reading).items())
        return
    # A key joins its values with slashes, but a value such as "5 mg/ml" may hold one too. Grouping
    # by the first column twice repeats its value in the key, which shows where that value ends.
    doubled = re.compile(rf"(.*)/(\1(?:/.*){{{len(by) - 1}}})", re.DOTALL)
    for key, tracks in load_groups(file.path, [by[0], *by], **file.reading).items():
        value, name = doubled.findall(key)[0]
        yield name, value, tracks


def compare(entries: Sequence[Entry]) -> Comparison:
    """Score recordings whose options agree on the window, stride, lags and η, or leave them out."""
    scored, recordings = [], _on_one_grid(entries)
    for entry, recording in zip(entries, recordings, strict=True):
        with naming(entry.name):
            found = score_recording(recording, entry.file, every_lag=True)
        halves = score_halves(recording, entry.file.seed) if found.chance else None
        summary = {"name": entry.name, "condition": entry.file.condition, **found.summary}
        summary["ratio_interval"] = halves.interval(summary["ratio"]) if halves else None
        summary["halves_mspd"] = halves.mspd_range if halves else None
        scored.append(found._replace(summary=summary))
    rows = [found.summary for found in scored]
    warnings = [*_cautions(rows), *_unequal_intervals(entries, recordings)]
    replicates = Counter(row["condition"] for row in rows if row["condition"] is not None)
    if max(replicates.values(), default=0) < 2:
        return Comparison({"recordings": rows, "tests": [], "warnings": warnings}, scored)

    measures: dict[str, dict[str, list[float | None]]] = {name: {} for name in MEASURES}
    for entry, recording, row in zip(entries, recordings, rows, strict=True):
        if entry.file.condition is None:
            continue
        if recording.faults.jumps:
            row = score_recording(recording.without_jumps(), entry.file, every_lag=True).summary
            warnings.append(f"{entry.name}: its whole-field jumps were taken out for the tests")
        # Recordings have different best lags, so they are compared at the shortest.
        values = min(row["by_lag"], key=lambda lag: lag["lag"]) | {"ratio": row["ratio"]}
        for name, by_condition in measures.items():
            by_condition.setdefault(entry.file.condition, []).append(values[name])
    tests = compare_conditions(measures)
    return Comparison({"recordings": rows, "tests": tests, "warnings": warnings}, scored)


def _on_one_grid(entries: Sequence[Entry]) -> list[Recording]:
    """Each recording, with the same choice for whatever the options leave out.

    The shortest recording chooses the window and stride. A lag is kept if every recording would
    keep it, and an automatic η is the mean of theirs.
    """
    options, spans = entries[0].file, [span_of(entry.tracks.frame) for entry in entries]
    every = math.lcm(*(spacing for _, _, spacing in spans))
    length, name = min(
        (end - start, e.name) for (start, end, _), e in zip(spans, entries, strict=True)
    )
    with naming(name):
        grid = choose(np.array([0, min(every, length), length - length % every]), options)
    shared = {
        "window": grid.window * grid.every,
        "stride": grid.stride * grid.every,
        "lags": tuple(lag * grid.every for lag in grid.lags),
    }
    recordings, floors = [], []
    for entry in entries:
        with naming(entry.name):
            recordings.append(prepare(entry.tracks, entry.file.model_copy(update=shared)))
            if options.lags is None or options.eta == "auto":
                seeds = range(entry.file.seed, entry.file.seed + 1)
                (alone,) = estimate(recordings[-1], seeds, every_lag=options.lags is not None)
                floors.append({score.lag: score.eta for score in alone.lags})
    if not floors:
        return recordings
    lags = [lag for lag in floors[0] if all(lag in floor for floor in floors)]
    means = {lag: _mean([floor[lag] for floor in floors]) for lag in lags}
    return [
        replace(
            each,
            grid=replace(each.grid, lags=tuple(lag // each.grid.every for lag in lags)),
            eta=means if options.eta == "auto" else options.eta,
        )
        for each in recordings
    ]


def _mean(values: list[float]) -> float:
    """The mean of the values that are not NaN. Returns NaN if there are none."""
    return np.nan if np.isnan(values).all() else float(np.nanmean(values))


def _cautions(rows: Sequence[dict[str, Any]]) -> list[str]:
    """Differences between recordings that move MSPD, though they say nothing about the motion."""
    lines = []
    for key, what in (("windows_used", "scored windows"), ("carriers_used", "tracks that count")):
        least, most = (pick(row[key] for row in rows) for pick in (min, max))
        if most >= 2 * least:
            lines.append(
                f"the recordings have from {least:,} to {most:,} {what}, which alone moves MSPD; "
                "the ratio to chance also grows with more data, so record alike where you can"
            )
    if len({row["dimensions"] for row in rows}) > 1:
        lines.append("some recordings are 2-D and others 3-D")
    return lines


def _unequal_intervals(entries: Sequence[Entry], recordings: Sequence[Recording]) -> list[str]:
    """A warning if recorded frames are further apart in one recording than in another."""
    times, spacings = {}, {}
    for entry, recording in zip(entries, recordings, strict=True):
        if interval := entry.file.frame_interval or entry.tracks.interval:
            times[entry.name] = interval * recording.grid.every
        else:
            spacings[entry.name] = float(recording.grid.every)
    lines = []
    for intervals in (times, spacings):
        names = sorted(intervals, key=intervals.__getitem__)
        if names and intervals[names[-1]] > 1.02 * intervals[names[0]]:
            ends = " and ".join(f"{intervals[name]:g} in {name}" for name in (names[0], names[-1]))
            lines.append(
                f"the frame intervals are unequal, {ends}; that alone moves ΔH and MSPD, so "
                "record or resample them at one interval"
            )
    return lines
