"""Several recordings on one window, stride and lags: what `mspd compare --json` prints."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from mspd import seeds
from mspd.analyses.own_tracks.alike import Sources, naming, of_one_size, on_one_grid
from mspd.analyses.own_tracks.conditions import MEASURES, compare_conditions
from mspd.analyses.own_tracks.summary import Summary, summarised
from mspd.errors import MspdError
from mspd.parallel import with_progress
from mspd.scoring.options import TrackFile
from mspd.scoring.ragged import MIN_CARRIERS
from mspd.scoring.recording import Recording, subset
from mspd.scoring.verdict import shifted
from mspd.tracks.observations import Tracks
from mspd.tracks.read import load, load_groups

_SPLITS = 10
_SURROGATES = 9
_T_QUANTILE = 2.26  # Student's t at 97.5%, with a degree of freedom for each split but one


def read_sources(files: Sequence[TrackFile], by: Sequence[str]) -> Sources:
    """A recording for each file, or for each value of the columns `by` within each file.

    The first of those columns is then the condition, unless the file has one.
    """
    paths = [file.path.resolve() for file in files]
    if twice := [path for path, count in Counter(paths).items() if count > 1]:
        raise MspdError(f"{twice[0]} is named twice; each recording may count only once")
    named = {path.stem: file for path, file in zip(paths, files, strict=True)}
    if len(named) < len(files):
        named = {str(file.path): file for file in files}
    if not by:
        return {name: (load(file.path, **file.reading), file) for name, file in named.items()}
    sources = {}
    for name, file in named.items():
        for key, value, tracks in _groups(file, by):
            part = file.model_copy(update={"condition": file.condition or value})
            sources[f"{name}/{key}" if len(files) > 1 else key] = tracks, part
    if len(sources) < 2:
        raise MspdError(f"--by {','.join(by)} has the one value {key!r}: nothing to compare")
    return sources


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


def compare(sources: Sources) -> Summary:
    """Score recordings whose options agree on the window, stride, lags and η, or leave them out.

    Returns the `recordings`, the `tests` between their conditions, and `warnings`.
    """
    recordings, rows = on_one_grid(sources), list[Summary]()
    for name, (_, file) in sources.items():
        with naming(name):
            row = summarised(recordings[name], file.path).summary
        row["automatic"] = file.automatic
        error = sampling_error(recordings[name], row["ratio"])
        rows.append({"name": name, "condition": file.condition, **row, **error})
    tested = {row["name"]: row for row in rows if row["condition"] is not None}
    if len({row["condition"] for row in tested.values()}) in (0, 1, len(tested)):
        return {"recordings": rows, "tests": [], "warnings": []}

    cut = of_one_size({name: recordings[name] for name in tested})
    measures: dict[str, dict[str, list[float | None]]] = {name: {} for name in MEASURES}
    for name, row in tested.items():
        with naming(name):
            equal = summarised(cut[name], row["file"]).summary if cut else row
        # Recordings have different best lags, so they are compared at the shortest.
        values = equal["by_lag"][0] | {"ratio": equal["ratio"]}
        for measure, by_condition in measures.items():
            by_condition.setdefault(row["condition"], []).append(values[measure])
    note = "the tests read each recording cut to the shortest length and the fewest tracks in view"
    tests = compare_conditions(measures)
    return {"recordings": rows, "tests": tests, "warnings": [note] if cut else []}


def compare_listed(files: Mapping[str, TrackFile]) -> Summary:
    """Compare those of a config's files that state the same window, stride, lags and η.

    If no settings suit all of those, each is scored on its own, with a warning.
    """
    alike: dict[object, Sources] = {}
    for name, file in files.items():
        sources = alike.setdefault((file.window, file.stride, file.lags, file.eta), {})
        sources[name] = load(file.path, **file.reading), file
    parts = []
    for sources in alike.values():
        try:
            parts.append(compare(sources))
        except MspdError as error:
            note = f"scored on its own settings, since those chosen for all files fail ({error})"
            for name, source in sources.items():
                parts.append(compare({name: source}))
                parts[-1]["recordings"][0]["warnings"].append(note)
    summary = {key: [each for part in parts for each in part[key]] for key in parts[0]}
    summary["recordings"].sort(key=lambda row: row["name"])
    if len(alike) > 1:
        summary["warnings"].append(
            "the files do not all state the same window, stride, lags and eta; only those that do "
            "can be compared, and are tested against each other"
        )
    return summary


def sampling_error(recording: Recording, ratio: float | None) -> dict[str, list[float] | None]:
    """`halves_mspd`, the range of MSPD over halves, and the 95% `ratio_interval` of the `ratio`.

    For a smooth statistic, the scatter of random halves of the tracks equals the sampling error of
    the whole. Either is None without surrogates, or if too few halves can be scored.
    """
    is_split = recording.options.surrogates != 0 and recording.carriers >= 2 * MIN_CARRIERS
    halves = list(product(range(_SPLITS), (0, 1))) if is_split else []
    found = np.reshape(with_progress("Random halves", partial(_score, recording), halves), (-1, 2))
    mspd, chance = found[~np.isnan(found[:, 0])].T
    usable, interval = (mspd > 0) & (chance > 0), None
    if ratio and usable.sum() >= _SPLITS:
        factor = float(np.exp(_T_QUANTILE * np.log(mspd[usable] / chance[usable]).std(ddof=1)))
        interval = [ratio / factor, ratio * factor]
    extremes = [float(mspd.min()), float(mspd.max())] if len(mspd) else None
    return {"ratio_interval": interval, "halves_mspd": extremes}


def _score(recording: Recording, which: tuple[int, int]) -> tuple[float, float]:
    """The MSPD and the chance level of one (split, side), or NaN if no lag has enough windows."""
    (split, side), tracks, seed = which, recording.tracks, recording.options.seed
    sides = seeds.generator(seed, "halves", split).permutation(recording.carriers) % 2
    half = replace(recording, tracks=subset(tracks, sides[tracks.carrier] == side))
    seed = seeds.derive(seed, "half", split, side)
    best = np.fmax.reduce([shifted(half, lag, seed, _SURROGATES)["mspd"] for lag in half.grid.lags])
    return best[0], np.median(best[1:])
