"""From trajectories with gaps to each lag's ΔH trace, MSPD, organisation and contributions."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from mspd.errors import MspdError
from mspd.metric.estimator_settings import MIN_ORIGINS
from mspd.metric.functional import MIN_WINDOWS, auto_eta, gapped_terms, in_own_unit
from mspd.metric.organisation import SPLITS, in_units_of_eta, organisation, random_halves
from mspd.metric.ragged import MIN_CARRIERS, RaggedLag
from mspd.scoring.cores import Advance, progress, spread
from mspd.scoring.recording import Floor, Recording
from mspd.scoring.result import Estimate, LagScore
from mspd.scoring.window_grid import Grid
from mspd.tracks.observations import Tracks

_CELL_BUDGET = 1500
_WINDOWS_IN_A_BATCH = 16


class Contributions(NamedTuple):
    """One entry for each carrier in each scored window in which it counts, in order of time."""

    window: np.ndarray
    carrier: np.ndarray
    value: np.ndarray


def default_seeds(cells: int) -> int:
    """How many seeds to use on a map of this many cells: 2 to 5, or about a second's work."""
    return min(5, max(2, _CELL_BUDGET // cells))


def estimate(recording: Recording, seeds: range, *, every_lag: bool) -> list[Estimate]:
    """The recording's score for each of the estimator's `seeds`.

    Without `every_lag`, a lag is left out if it scores far fewer windows than a shorter one: a lag
    that nobody asked for must not win on a small part of the recording. Organisation is estimated
    for the first seed alone, after any jumps of the whole field are taken out.
    """
    grid = recording.grid
    by_lag: list[list[LagScore]] = []
    reach: list[tuple[int, int, int]] = []
    with progress("Scoring", len(grid.lags) * len(seeds) * grid.windows) as advance:
        for lag in grid.lags:
            laws = recording.laws(lag)
            scored = int(laws.scored.sum())
            if not every_lag and reach and scored < max(MIN_WINDOWS, 0.75 * max(reach)[0]):
                continue
            reach.append((scored, laws.needed, lag * grid.every))
            first, *others = _one_lag(recording, laws, seeds, advance)
            if first.terms:
                if (mended := recording.without_jumps()) is not recording:
                    laws = mended.laws(lag)
                first = replace(first, organisation=_organisation(laws, first, seeds[0]))
            by_lag.append([first, *others])
            del laws  # or two lags' worth would be in memory at once
    if not any(scores[0].terms for scores in by_lag):
        raise MspdError(_why_not(recording.tracks, grid, *max(reach)))
    return [Estimate(grid, seed, tuple(lags)) for seed, *lags in zip(seeds, *by_lag, strict=True)]


def contributions(recording: Recording, score: LagScore, seed: int) -> Contributions:
    """Each carrier's share of one lag's ΔH, which is their mean in every window."""
    laws, unit = recording.laws(score.lag // recording.grid.every), recording.reported(np.ones(1))
    windows = np.flatnonzero(laws.scored)
    found = [laws.contributions(seed, k, score.delta_h[k] / unit[0]) for k in windows.tolist()]
    if not found:
        return Contributions(windows, windows, np.empty(0))
    carriers, values = map(np.concatenate, zip(*found, strict=True))
    return Contributions(windows.repeat(laws.counts[windows]), carriers, values * unit)


def _organisation(laws: RaggedLag, score: LagScore, seed: int) -> float:
    """On the scales of the lag's MSPD. It is NaN if the halves have too few carriers."""
    halves = random_halves(len(laws.bounds) - 1, seed, SPLITS)
    traces = in_units_of_eta(list(spread(laws.half_estimate, halves)))
    return organisation(traces, list(score.terms))


def terms_and_floor(
    observed: np.ndarray, null: np.ndarray, eta: Floor, lag: int
) -> tuple[dict[int, np.ndarray], np.ndarray]:
    """The functional's terms by scale, and the η that they use, from (..., window) Ĥ and Ĥ⁰.

    `lag` is in the data's frame numbers.
    """
    trace = np.maximum(observed - null, 0)
    if isinstance(eta, float):
        return gapped_terms(trace, eta), np.asarray(eta)
    if np.isnan(null).all():
        return {}, np.asarray(np.nan)
    floor = auto_eta(null) if isinstance(eta, str) else np.asarray(eta[lag])
    return gapped_terms(*in_own_unit(trace, floor)), floor


def _one_lag(
    recording: Recording, laws: RaggedLag, seeds: range, advance: Advance
) -> list[LagScore]:
    """One lag's score for each seed. Batches of windows are spread over the cores."""
    grid, parts = recording.grid, []
    batches = np.array_split(np.arange(grid.windows), -(-grid.windows // _WINDOWS_IN_A_BATCH))
    for part in spread(lambda task: laws.heterogeneity(*task), product(seeds, batches)):
        parts.append(part)
        advance(part.shape[1])
    maps = recording.reported(np.hstack(parts).reshape(2, len(seeds), grid.windows))
    scores = []
    for observed, null in zip(*maps, strict=True):
        terms, eta = terms_and_floor(observed, null, recording.eta, laws.lag * grid.every)
        scores.append(
            LagScore(
                lag=laws.lag * grid.every,
                mspd=float(np.mean(list(terms.values()))) if terms else np.nan,
                delta_h=observed - null,
                null=null,
                terms={scale: float(term) for scale, term in terms.items()},
                eta=float(eta),
                samples=laws.samples if laws.scored.any() else 0,
                window_carriers=laws.counts,
                carriers_used=laws.used,
            )
        )
    return scores


def _why_not(tracks: Tracks, grid: Grid, scored: int, needed: int, lag: int) -> str:
    """The message for a recording with no MSPD. The last arguments describe its best lag."""
    lengths = np.sort(np.bincount(tracks.carrier))
    if lengths[-MIN_CARRIERS] <= MIN_ORIGINS:
        return (
            f"the tracks are too short: {MIN_CARRIERS} of them need {MIN_ORIGINS + 1} positions, "
            f"and the longest have {lengths[-1]} and {lengths[-2]}; link longer tracks, or check "
            f"that {tracks.columns['track']!r} holds the track ids"
        )
    return (
        f"only {scored} of {grid.windows} windows of {grid.window * grid.every} frames hold "
        f"{MIN_CARRIERS} tracks with {needed} displacements each at lag {lag}, and MSPD needs "
        f"{MIN_WINDOWS} with some side by side; try a longer window or other lags, or cut the "
        f"recording (frames {tracks.frame.min()} to {tracks.frame.max()}) to where tracks overlap"
    )
