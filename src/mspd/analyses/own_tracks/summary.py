"""One file's score as plain data: what `mspd score --json` prints and the workflow tabulates."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mspd.analyses.own_tracks.alike import naming
from mspd.scoring.estimate import Data, best_lag, cautions, contributions
from mspd.scoring.lattice import Lattice
from mspd.scoring.options import FieldScoring, LatticeScoring, TrackFile
from mspd.scoring.recording import Recording, patches, prepare
from mspd.scoring.verdict import scored
from mspd.tracks.read import load, load_lattice
from mspd.whole_files import replacing

Summary = dict[str, Any]
"""Plain data, in which a value that is missing is None."""
_PEAKS = 3
_BY_LAG = (
    *("lag", "mspd", "mspd_sd", "amplitude", "organisation", "eta"),
    *("carriers_used", "windows_used", "samples"),
)
_OF_CHANCE = ("p_heterogeneous", "p_organised", "chance_mspd", "chance_range")
_NO_VERDICT = {"surrogates": 0} | dict.fromkeys(("verdict", "finding", "shared_changes", "events"))


class Scored(NamedTuple):
    """Scored data: their summary, and what a figure of them needs."""

    summary: Summary
    data: Data
    result: xr.Dataset


def score_file(
    path: Path, options: TrackFile | FieldScoring | LatticeScoring, array: str | None = None
) -> Scored:
    """Read and score tracks, a field or a lattice, whichever the options are for.

    `array` names a field or a lattice in a file that has several.
    """
    if isinstance(options, TrackFile):
        tracks = load(path, **options.reading)
        with naming(path):
            return summarised(prepare(tracks, options), path)
    values = load_lattice(path, array)
    with naming(path):
        if isinstance(options, FieldScoring):
            return summarised(patches(values, options), path)
        return summarised(Lattice(values, options), path)


def summarised(data: Data, path: Path) -> Scored:
    """Score data that came from `path`."""
    result = scored(data)
    best, grid = best_lag(result), data.grid
    figures = {name: _plain(best.get(name)) for name in (*_BY_LAG, *_OF_CHANCE)}
    low, high = best.get("chance_band", np.full((2, grid.windows), np.nan))
    trace = {"frame": best["frame"], "delta_h": best["delta_h"], "band_low": low, "band_high": high}
    trace["carriers"] = best["window_carriers"]
    summary = {
        "file": str(path),
        **figures,
        "ratio": figures["mspd"] / figures["chance_mspd"] if figures["chance_mspd"] else None,
        **(_NO_VERDICT | result.attrs),
        "windows": grid.windows,
        "lags": _plain(result["lag"]),
        "by_lag": [
            {name: _plain(lag[name]) for name in _BY_LAG}
            | {"chance_mspd": _plain(lag.get("chance_by_lag"))}
            for lag in (result.sel(lag=lag) for lag in result["lag"].data)
        ],
        "first_frame": grid.first,
        "last_frame": grid.number(result.attrs["frames"] - 1),
        "automatic": data.options.automatic,
        **{name: getattr(data.options, name, None) for name in ("pixel_size", "frame_interval")},
        **_about(data),
        "warnings": cautions(data, result),
        "peaks": _peaks(best),
        "trace": {name: _plain(values) for name, values in trace.items()},
    }
    return Scored(summary, data, result)


def _plain(values: Any) -> Any:
    """An array as a number or a list, with None for NaN or for no array."""
    return None if values is None else np.where(np.isnan(values), np.array(None), values).tolist()


def _about(data: Data) -> Summary:
    """What was read. Boards add the key `lattice`, and a field the key `field`."""
    if isinstance(data, Lattice):
        _, rows, columns = data.boards.shape
        lattice = {"rows": rows, "columns": columns, "states": int(data.boards.max()) + 1}
        sizes = {"observations": data.boards.size, "dimensions": 2, "period": None}
        return sizes | {"columns": {}, "quality": [], "notes": [], "lattice": lattice}
    tracks, period = data.tracks, None if data.box is None else data.options.period
    about = {
        "observations": len(tracks.frame),
        "dimensions": tracks.positions.shape[1],
        "period": list(period) if isinstance(period, tuple) else period,
        "columns": tracks.columns,
        "quality": data.quality,
        "notes": list(tracks.notes),
        "keep_faults": data.options.keep_faults,
    }
    return about | ({"columns": {}, "field": data.field} if data.field else {})


def _peaks(best: xr.Dataset) -> list[Summary]:
    """One lag's windows of largest positive ΔH, passing over any that overlaps a larger one.

    With a chance level, only an organised recording has peaks, and only above the band.
    """
    frames, values = best["frame"].data, best["delta_h"].data
    eligible, peaks = values > 0, list[Summary]()
    if "chance_band" in best:
        eligible &= (values > best["chance_band"].data[1]) & (best.attrs["finding"] == "organised")
    while eligible.any() and len(peaks) < _PEAKS:
        top = np.argmax(np.where(eligible, values, 0))
        peaks.append({"frame": int(frames[top]), "delta_h": float(values[top])})
        eligible &= np.abs(frames - frames[top]) >= best.attrs["window"]
    return peaks


def unit_of_delta_h(summary: Summary) -> str:
    """What ΔH, the amplitude and η are measured in."""
    if "lattice" in summary:
        return "Jensen–Shannon distance"
    if "field" in summary:
        return "value per frame"
    length = "calibrated length" if summary["pixel_size"] else "length"
    return f"{length} per {'unit of time' if summary['frame_interval'] else 'frame'}"


def write_contributions(path: Path, scored: Scored) -> None:
    """A row for each lag, window and track that counts there. `frame` is the window's centre."""
    from mspd.analyses.common.table import csv

    _, recording, result = scored
    assert isinstance(recording, Recording)
    records = []
    for lag in result["lag"].data.tolist():
        window, carrier, value = contributions(recording, result.sel(lag=lag))
        frame, track = recording.grid.centres[window], recording.tracks.names[carrier]
        cells = {"lag": lag, "window": window, "frame": frame, "track": track}
        records += pd.DataFrame(cells).assign(contribution=value).to_dict("records")
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        draft.write_text(csv(records, ()), "utf-8")
