"""The finite-grid MSPD functional (§3.5), with block means and equal weights.

It reads a few hundred numbers at most, so the estimators run it on the host in float64, where it
gives the same bits beside any device.
"""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mspd.errors import MspdError

MIN_WINDOWS = 4
"""The fewest windows that have a scale."""
Split = Literal["all", "A", "B"]
SPLITS: dict[Split, slice] = {"all": slice(None), "A": slice(0, None, 2), "B": slice(1, None, 2)}


def dyadic_scales(windows: int, blocks_per_scale: int = 4) -> tuple[int, ...]:
    """The r = 1, 2, 4, … with `blocks_per_scale` · r ≤ `windows`."""
    return tuple(2**j for j in range((windows // blocks_per_scale).bit_length()))


def auto_eta(null: np.ndarray) -> np.ndarray:
    """The automatic η: the mean of the (..., window) pooled null Ĥ⁰ over the scored windows."""
    if np.isnan(null).all():
        return np.full(null.shape[:-1], np.nan)
    return np.nanmean(null, axis=-1)


def in_own_unit(trace: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A clipped (..., window) trace and its η, both divided by a number of their own size.

    The functional adds 1e-12 to η², which would otherwise matter for data in very small units.
    """
    unit = np.maximum(eta, np.nansum(trace, axis=-1))
    unit = np.where(unit > 0, unit, 1.0)
    return trace / unit[..., None], eta / unit


def terms(trace: Any, scales: Sequence[int], eta: Any) -> Any:
    """(..., scale) terms of clipped (..., window) traces in NumPy or JAX. Each may have its η."""
    xp, result = trace.__array_namespace__(), []
    for r in scales:
        kept = 2 * r * (trace.shape[-1] // (2 * r))
        fine = trace[..., :kept].reshape(*trace.shape[:-1], -1, 2, r).mean(axis=-1)
        change = xp.square(fine - fine.mean(axis=-1, keepdims=True)).mean(axis=(-2, -1))
        result.append(change / (xp.square(fine).mean(axis=(-2, -1)) + eta**2 + 1e-12))
    return xp.stack(result, axis=-1)


def split_score(
    delta_h: np.ndarray,
    scales: Sequence[int],
    eta: float | Literal["auto"],
    split: Split = "all",
    null: np.ndarray | None = None,
) -> np.ndarray:
    """MSPD of all, the even (A) or the odd (B) windows; a split keeps the scales that fit it."""
    trace = np.maximum(delta_h, 0)
    if eta != "auto":
        floor: float | np.ndarray = eta
    elif null is None:
        raise MspdError("eta 'auto' is the mean pooled null, so give `null` beside the trace of ΔH")
    else:
        trace, floor = in_own_unit(trace, auto_eta(null))
    part = trace[..., SPLITS[split]]
    return terms(part, [r for r in scales if 2 * r <= part.shape[-1]], floor).mean(axis=-1)


def block_pairs(halves: np.ndarray, scales: Sequence[int]) -> dict[int, np.ndarray]:
    """For each scale r, the (..., pair, half, 2) means of adjacent blocks of r windows.

    `halves` are (..., split, half, window) traces, with NaN in the same places for each leading
    index. Unscored windows at the ends are cut off. Those inside keep their place in time: a block
    is the mean of its scored windows, and a pair counts if half of each of its blocks is scored.
    A scale with no such pair is left out.
    """
    first, result = (0,) * (halves.ndim - 3), {}
    scored = np.flatnonzero(~np.isnan(halves[first]).any(axis=1).all(axis=0))
    for r in scales if len(scored) else ():
        count = (scored[-1] + 1 - scored[0]) // (2 * r)
        blocks = halves[..., scored[0] : scored[0] + count * 2 * r]
        blocks = blocks.reshape(*halves.shape[:-1], count, 2, r).swapaxes(-4, -3)
        counting = (2 * np.isnan(blocks[first]).sum(axis=-1) <= r).all(axis=(-2, -1))
        if counting.any():
            result[r] = np.nanmean(blocks[..., counting, :, :, :], axis=-1)
    return result


def gapped_terms(trace: np.ndarray, eta: float | np.ndarray) -> dict[int, np.ndarray]:
    """The `terms` by scale of traces that are NaN in the same windows, from their `block_pairs`."""
    leading = trace.shape[:-1]
    scored = int(np.sum(~np.isnan(trace[(0,) * len(leading)])))
    pairs = block_pairs(trace[..., None, None, :], dyadic_scales(scored, MIN_WINDOWS))
    return {r: terms(means.reshape(*leading, -1), [1], eta)[..., 0] for r, means in pairs.items()}


def functional(
    trace: ArrayLike, eta: float | Literal["auto"] | None = None, *, null: ArrayLike | None = None
) -> float:
    """The MSPD of a heterogeneity trace.

    Args:
        trace: One value of ΔH per window, at least 4. Negative values count as 0 (the paper's φ).
        eta: The floor of the denominator, in the units of `trace`. "auto" takes the mean of
            `null`, as `score` does, which makes MSPD free of units. The default is "auto" if
            `null` is given, and otherwise the paper's 0.01.
        null: The pooled null Ĥ⁰ of each window, such as `score` returns.

    Returns:
        The mean, over the scales r = 1, 2, 4, … with 4r ≤ len(trace), of the relative power lost
        between block means of r windows and of 2r.
    """
    values = np.asarray(trace, np.float64)
    if values.ndim != 1 or len(values) < 4:
        raise MspdError(f"trace must be a list of 4 or more values, not of shape {values.shape}")
    if not np.isfinite(values).all():
        raise MspdError(f"trace is not finite at index {np.argmin(np.isfinite(values))}")
    if eta is None:
        eta = 0.01 if null is None else "auto"
    if eta != "auto" and (isinstance(eta, str) or not 0 <= eta < np.inf):
        raise MspdError(f"eta must be finite and not negative, or 'auto', not {eta!r}")
    if null is not None:
        null = np.asarray(null, np.float64)
        if null.shape != values.shape or not (np.isfinite(null) & (null >= 0)).all():
            raise MspdError(
                f"null must be {len(values)} finite values of 0 or more, like the trace"
            )
    return float(split_score(values, dyadic_scales(len(values)), eta, null=null))
