"""What a user should know before trusting the score of some tracks, a line each."""

import numpy as np

from mspd.scoring.box import box_cautions
from mspd.scoring.options import Scoring
from mspd.scoring.result import Estimate, LagScore
from mspd.tracks.observations import Tracks


def cautions(found: Estimate, tracks: Tracks, options: Scoring) -> list[str]:
    """Warnings about η, about windows that were not scored, and about a periodic box."""
    box = box_cautions(tracks, options.period)
    return [*_floor(found, options), *_coverage(found, options), *box]


def _lags(scores: list[LagScore]) -> str:
    numbers = ", ".join(str(score.lag) for score in scores)
    return f"lags {numbers}" if len(scores) > 1 else f"lag {numbers}"


def _size(score: LagScore) -> float:
    """The root mean square of clipped ΔH."""
    return np.sqrt(np.nanmean(np.maximum(score.delta_h, 0) ** 2))


def _floor(found: Estimate, options: Scoring) -> list[str]:
    """η dominates where η² is over half of the denominator at the finest scale."""
    if options.eta == "auto":
        return []
    low = [score for score in found.lags if score.terms and 0 < _size(score) < options.eta]
    if not low:
        return []
    return [
        f"eta = {options.eta:g} dominates the denominator at {_lags(low)}, "
        f"where the root mean square of ΔH is at most {max(map(_size, low)):.2g}, so MSPD depends "
        "on the unit of length; set a smaller eta, or 'auto' for a score that is free of units"
    ]


def _coverage(found: Estimate, options: Scoring) -> list[str]:
    """Lags, windows and frames that the score leaves out."""
    grid, lines = found.grid, []
    if failed := [score for score in found.lags if not score.terms]:
        lines.append(f"no MSPD at {_lags(failed)}: too few windows hold 2 tracks that count")
    if holed := [s for s in found.lags if s.terms and s.windows_used < grid.windows]:
        absent = grid.windows - min(score.windows_used for score in holed)
        lines.append(
            f"up to {absent} of {grid.windows} windows hold fewer than 2 "
            f"tracks that count at {_lags(holed)}; they have no ΔH and are left out of MSPD"
        )
    if options.stride is None and grid.stride > grid.window:
        lines.append(
            f"the stride of {grid.stride * grid.every}, chosen to keep the map small, leaves "
            "frames unread between windows; set a stride to read them all"
        )
    if len(found.scales) < 2:
        lines.append("fewer than 8 windows are scored, so MSPD rests on a single scale")
    return lines
