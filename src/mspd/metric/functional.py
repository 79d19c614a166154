"""The finite-grid MSPD functional (§3.5), with block means and equal weights.

It reads a few hundred numbers at most, so it runs on the host in float64 and gives the same bits
beside any device.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mspd.errors import MspdError
from mspd.metric.scales import dyadic_scales

Split = Literal["all", "A", "B"]
SPLITS: dict[Split, slice] = {"all": slice(None), "A": slice(0, None, 2), "B": slice(1, None, 2)}


def terms(trace: np.ndarray, scales: Sequence[int], eta: float) -> np.ndarray:
    """One term per scale: (..., window) to (..., scale)."""
    trace = np.asarray(trace, np.float64)
    result = []
    for r in scales:
        kept = 2 * r * (trace.shape[-1] // (2 * r))
        fine = trace[..., :kept].reshape(*trace.shape[:-1], -1, 2, r).mean(axis=-1)
        change = np.square(fine - fine.mean(axis=-1, keepdims=True)).mean(axis=(-2, -1))
        result.append(change / (np.square(fine).mean(axis=(-2, -1)) + eta**2 + 1e-12))
    return np.stack(result, axis=-1)


def split_score(
    trace: np.ndarray, scales: Sequence[int], eta: float, split: Split = "all"
) -> np.ndarray:
    """MSPD of all, the even (A) or the odd (B) windows; a split keeps the scales that fit it."""
    part = trace[..., SPLITS[split]]
    return terms(part, [r for r in scales if 2 * r <= part.shape[-1]], eta).mean(axis=-1)


def functional(trace: ArrayLike, eta: float = 0.01) -> float:
    """The MSPD of a heterogeneity trace.

    Args:
        trace: One value of ΔH per window, at least 4. Negative values count as 0 (the paper's φ).
        eta: The floor of the denominator, in the units of `trace`.

    Returns:
        The mean, over the scales r = 1, 2, 4, … with 4r ≤ len(trace), of the relative power lost
        between block means of r windows and of 2r.
    """
    values = np.asarray(trace, np.float64)
    if values.ndim != 1 or len(values) < 4:
        raise MspdError(f"trace must be a list of 4 or more values, not of shape {values.shape}")
    if not np.isfinite(values).all():
        raise MspdError(f"trace is not finite at index {np.argmin(np.isfinite(values))}")
    if not 0 <= eta < np.inf:
        raise MspdError(f"eta must be finite and not negative, not {eta}")
    return float(split_score(np.maximum(values, 0), dyadic_scales(len(values)), eta))
