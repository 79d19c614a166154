"""Is a window length and a lag fine enough? The resolution diagnostics of §3.5."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mspd.errors import MspdError
from mspd.metric.estimator_settings import MIN_ORIGINS, Sampling
from mspd.metric.laws import draw, mean_pair_distances, unit_directions, unwrap

_MOST_WINDOWS = 32


def resolution(
    positions: ArrayLike,
    *,
    windows: Sequence[int],
    lags: Sequence[int],
    period: float | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """R_τ and E_s, which show the lags and window lengths that resolve local transition laws.

    Each is a median over up to 32 half-overlapping windows spread over the recording, from 64
    carriers and 48 origins a law, in length per frame. It is NaN where the lag leaves fewer than
    4 origins.

    Args:
        positions: (time, carrier, dimension), with no gaps.
        windows: Window lengths s to try, in frames.
        lags: Ascending lags τ to try, in frames.
        period: The side of a periodic box.
        seed: The seed of the draws.

    Returns:
        A dataset over (window_length, lag) with

        - `lag_stability`: R_τ, the distance between the pooled laws at this lag and the next.
          Jitter dominates the lags at which it still falls steeply.
        - `split_discrepancy`: E_s, the distance between one carrier's laws in the two halves of a
          window.
        - `heterogeneity`: Ĥ, the distance between carriers, which E_s should not exceed.
    """
    paths = np.asarray(positions)
    if paths.ndim != 3 or paths.shape[1] < 2 or not np.isfinite(paths).all():
        raise MspdError("positions must be (time, carrier, dimension), of 2 or more whole tracks")
    if not len(lags) or min(lags) < 1 or list(lags) != sorted(set(lags)):
        raise MspdError(f"lags must be positive and ascend, not {list(lags)}")
    if not len(windows) or not all(2 <= window <= len(paths) for window in windows):
        raise MspdError(f"windows must be from 2 to {len(paths)} frames, not {list(windows)}")
    if period is not None and not 0 < period < np.inf:
        raise MspdError(f"period must be a positive length, not {period}")
    found = np.array([_medians(paths, window, lags, period, seed) for window in windows])
    names = ("lag_stability", "split_discrepancy", "heterogeneity")
    return xr.Dataset(
        {name: (("window_length", "lag"), found[..., i]) for i, name in enumerate(names)},
        coords={"window_length": list(windows), "lag": list(lags)},
    )


def _medians(
    positions: np.ndarray, window: int, lags: Sequence[int], period: float | None, seed: int
) -> np.ndarray:
    """(lag, diagnostic) for one window length."""
    sampling, half = Sampling(), window // 2
    directions = unit_directions(seed, sampling.directions, positions.shape[2])
    starts = range(0, len(positions) - window + 1, half)
    paths = []
    for k, first in enumerate(starts[:: -(-len(starts) // _MOST_WINDOWS)]):
        carriers = draw(seed, "carriers", k, 0, positions.shape[1], sampling.carriers)
        paths.append(unwrap(positions[first : first + window, carriers], period))

    def atoms(k: int, lag: int, room: int, shift: int = 0) -> np.ndarray:
        origins = shift + draw(seed, "origins", k, lag, room, sampling.origins)
        return ((paths[k][origins + lag] - paths[k][origins]) / lag).swapaxes(0, 1)

    def distance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Sliced W1 between (..., sample, axis) laws."""
        a, b = (np.sort(directions @ x.swapaxes(-1, -2)) for x in (a, b))
        return np.abs(a - b).mean(axis=(-2, -1))

    def between(laws: np.ndarray) -> float:
        indices = np.arange(laws[..., 0].size).reshape(1, 1, *laws.shape[:2])
        return mean_pair_distances(np.concatenate(laws)[None], indices, directions).item()

    result, each = np.full((len(lags), 3), np.nan), range(len(paths))
    for row, (lag, following) in enumerate(zip(lags, [*lags[1:], window], strict=True)):
        if (room := window - following) >= MIN_ORIGINS:
            pooled = [[np.concatenate(atoms(k, t, room)) for t in (lag, following)] for k in each]
            result[row, 0] = np.median([distance(*pair) for pair in pooled])
        if (room := half - lag) >= MIN_ORIGINS:
            result[row, 1] = np.median(
                [distance(atoms(k, lag, room), atoms(k, lag, room, half)) for k in each]
            )
        if (room := window - lag) >= MIN_ORIGINS:
            result[row, 2] = np.median([between(atoms(k, lag, room)) for k in each])
    return result
