"""One file's score as plain data: what `mspd score --json` prints and the workflow tabulates."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from mspd import __version__
from mspd.errors import MspdError
from mspd.scoring.cautions import cautions
from mspd.scoring.chance import Chance
from mspd.scoring.estimate import default_seeds, estimate
from mspd.scoring.options import LatticeFile, TrackFile
from mspd.scoring.quality import quality
from mspd.scoring.recording import Recording, prepare
from mspd.scoring.result import Estimate, LagScore
from mspd.tracks.read import load, load_lattice

_PEAKS = 3
_UNSET = (None, "auto")
_OF_CHANCE = (
    *("verdict", "finding", "p_heterogeneous", "p_organised"),
    *("chance_mspd", "chance_range", "ratio", "shared_changes", "events"),
)


class Scored(NamedTuple):
    """A scored recording: its summary, and what a figure of it needs."""

    summary: dict[str, Any]
    """Plain data, in which a value that is missing is None."""
    data: Recording | np.ndarray
    """The tracks, or (time, row, column) boards."""
    estimate: Estimate
    """For the first seed."""
    chance: Chance | None


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Begin the message of any `MspdError` with the name of the recording."""
    try:
        yield
    except MspdError as error:
        raise MspdError(f"{source}: {error}") from None


def score_file(file: TrackFile) -> Scored:
    """Read and score a file of tracks."""
    tracks = load(file.path, **file.reading)
    with naming(file.path):
        return score_recording(prepare(tracks, file), file)


def score_recording(recording: Recording, file: TrackFile, *, every_lag: bool = False) -> Scored:
    """Score tracks that came from `file`. `every_lag` keeps even lags that were not asked for."""
    tracks, grid = recording.tracks, recording.grid
    count = file.seeds or default_seeds(grid.windows * len(grid.lags))
    seeds = range(file.seed, file.seed + count)
    found = estimate(recording, seeds, every_lag=every_lag or file.lags is not None)
    chance = None
    if file.surrogates != 0:
        from mspd.scoring.verdict import chance_level

        chance = chance_level(recording, found[0], file.surrogates)
    summary = {
        "file": str(file.path),
        **_scores(found, chance, "tracks"),
        "carriers": len(tracks.names),
        "frames": grid.frames,
        "first_frame": grid.first,
        "last_frame": grid.first + (grid.frames - 1) * grid.every,
        "observations": len(tracks.frame),
        "dimensions": tracks.positions.shape[1],
        "period": list(file.period) if isinstance(file.period, tuple) else file.period,
        "automatic": [
            name for name in ("window", "stride", "lags", "eta") if getattr(file, name) in _UNSET
        ],
        "pixel_size": file.pixel_size,
        "frame_interval": file.frame_interval,
        "columns": tracks.columns,
        "quality": quality(recording),
        "notes": list(tracks.notes),
        "warnings": cautions(found[0], tracks, file),
    }
    return Scored(summary, recording, found[0], chance)


def score_lattice_file(file: LatticeFile) -> Scored:
    """Read and score a file of boards. The summary has the keys of tracks, and `lattice`."""
    from mspd.scoring.lattice import Lattice, checked_boards

    states = load_lattice(file.path, file.array)
    with naming(file.path):
        lattice = Lattice(checked_boards(states), file)
        count = file.seeds or default_seeds(lattice.grid.windows)
        found = lattice.estimate(range(file.seed, file.seed + count))
        chance = lattice.chance_level(found[0], file.surrogates)
    frames, rows, columns = lattice.boards.shape
    summary = {
        "file": str(file.path),
        **_scores(found, chance, "sites"),
        "carriers": rows * columns,
        "frames": frames,
        "first_frame": 0,
        "last_frame": frames - 1,
        "observations": lattice.boards.size,
        "dimensions": 2,
        "period": None,
        "automatic": [
            name for name in ("window", "stride", "eta") if getattr(file, name) in _UNSET
        ],
        "pixel_size": None,
        "frame_interval": None,
        "columns": {},
        "quality": [],
        "notes": [],
        "warnings": lattice.cautions(found[0]),
        "lattice": {"rows": rows, "columns": columns, "states": int(lattice.boards.max()) + 1},
    }
    return Scored(summary, lattice.boards, found[0], chance)


def _scores(found: list[Estimate], chance: Chance | None, carriers: str) -> dict[str, Any]:
    """The figures and settings that tracks and lattices share, from each seed's estimate."""
    first, grid = found[0], found[0].grid
    by_lag = {
        scores[0].lag: _lag(scores) for scores in zip(*(each.lags for each in found), strict=True)
    }
    return {
        **by_lag[first.best.lag],
        **_chance(first.best.mspd, chance, carriers),
        "window": grid.window * grid.every,
        "stride": grid.stride * grid.every,
        "windows": grid.windows,
        "lags": list(by_lag),
        "seed": first.seed,
        "seeds": len(found),
        "peaks": _peaks(first, chance),
        "by_lag": [
            row | {"chance_mspd": chance.by_lag.get(lag) if chance else None}
            for lag, row in by_lag.items()
        ],
        "trace": _trace(first, chance),
        "version": __version__,
    }


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _lag(scores: tuple[LagScore, ...]) -> dict[str, Any]:
    """One lag: the first seed's figures, and the standard deviation of MSPD over all seeds."""
    first, values = scores[0], [score.mspd for score in scores]
    return {
        "mspd": _number(first.mspd),
        "lag": first.lag,
        "mspd_sd": _number(float(np.std(values, ddof=1))) if len(values) > 1 else None,
        "amplitude": _number(first.amplitude),
        "organisation": _number(first.organisation),
        "eta": _number(first.eta),
        "carriers_used": first.carriers_used,
        "windows_used": first.windows_used,
        "samples": first.samples,
    }


def _chance(mspd: float, chance: Chance | None, carriers: str) -> dict[str, Any]:
    """The verdict and its figures, all None without surrogates."""
    if chance is None:
        return dict.fromkeys(_OF_CHANCE) | {"surrogates": 0}
    values = (
        *(chance.verdict(carriers), chance.finding, chance.p_heterogeneous, chance.p_organised),
        chance.mspd,
        np.quantile(chance.scores, [0.025, 0.975]).tolist(),
        mspd / chance.mspd if chance.mspd > 0 else None,
        [change._asdict() for change in chance.shared],
        [asdict(event) | {"tracks": list(event.tracks)} for event in chance.events],
    )
    return dict(zip(_OF_CHANCE, values, strict=True)) | {"surrogates": chance.surrogates}


def _trace(found: Estimate, chance: Chance | None) -> dict[str, Any]:
    """The best lag's ΔH, with a value for each window. Without surrogates it has no band."""
    best = found.best
    low, high = chance.band[best.lag] if chance else np.full((2, found.grid.windows), np.nan)
    series = {"delta_h": best.delta_h, "band_low": low, "band_high": high}
    return {
        "frame": found.grid.centres.tolist(),
        **{name: [_number(value) for value in values] for name, values in series.items()},
        "carriers": best.window_carriers.tolist(),
    }


def _peaks(found: Estimate, chance: Chance | None) -> list[dict[str, Any]]:
    """The best lag's windows of largest positive ΔH, passing over any that overlaps a larger one.

    With a chance level, only an organised recording has peaks, and only above the band.
    """
    grid, values = found.grid, found.best.delta_h
    eligible = values > 0
    if chance is not None:
        eligible &= (values > chance.band[found.best.lag][1]) & (chance.finding == "organised")
    frames, peaks = grid.centres, list[dict[str, Any]]()
    for k in sorted(np.flatnonzero(eligible), key=lambda k: -values[k]):
        if all(abs(frames[k] - peak["frame"]) >= grid.window * grid.every for peak in peaks):
            peaks.append({"frame": int(frames[k]), "delta_h": float(values[k])})
        if len(peaks) == _PEAKS:
            break
    return peaks
