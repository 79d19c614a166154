"""Divergence between runs of one rule, against divergence between rules."""

from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from mspd.analyses.audit import Audit
from mspd.errors import MspdError
from mspd.futures.divergence import chamfer_of, cosine_distances


def _distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Compare two (..., window, frame, feature) runs, and average over the leading axes.

    Returns (2, window, frame) distances. Row 0 is the cosine distance between frames of the same
    time. Row 1 is each window's Chamfer distance, repeated for each of its frames.
    """
    chamfer = chamfer_of(1 - a @ b.swapaxes(-1, -2))[..., None]
    both = np.stack(np.broadcast_arrays(cosine_distances(a, b), chamfer))
    return both.reshape(2, -1, *both.shape[-2:]).mean(axis=1)


def contrast(index: pd.DataFrame, embeddings: np.ndarray, audit: Audit) -> xr.Dataset:
    """The distances within and between rules over time, from (frame, feature) embeddings.

    Frames come ordered by rule, state, future (the duplicate last) and time.
    """
    shape = (audit.rules, audit.states, audit.futures + 1, audit.windows, audit.frames, -1)
    runs = embeddings.reshape(shape)
    duplicate = float(cosine_distances(runs[:, :, 0], runs[:, :, -1]).max())
    if duplicate != 0:
        raise MspdError(f"a duplicate future differs from its original, by {duplicate:.3g}")
    runs = runs[:, :, :-1]
    pairs = list(combinations(range(audit.futures), 2))
    within = np.array(
        [np.mean([_distances(rule[:, m], rule[:, n]) for m, n in pairs], axis=0) for rule in runs]
    )
    between = np.zeros_like(within)
    for r, s in combinations(range(audit.rules), 2):
        between[[r, s]] += _distances(runs[r], runs[s]) / (audit.rules - 1)
    late = between[:, :, -max(1, audit.windows // 3) :].mean(axis=(2, 3))
    offsets = np.unique(index["offset"])
    variables: dict[str, tuple[tuple[str, ...], np.ndarray]] = {}
    for name, values in {"within": within, "between": between}.items():
        variables[f"pointwise_{name}"] = (("rule", "offset"), values[:, 0].reshape(audit.rules, -1))
        variables[f"chamfer_{name}"] = (("rule", "window_end"), values[:, 1, :, 0])
    variables |= {
        "pointwise_late": (("rule",), late[:, 0]),
        "chamfer_late": (("rule",), late[:, 1]),
    }
    return xr.Dataset(
        variables,
        coords={
            "rule": np.arange(audit.rules),
            "offset": offsets,
            "window_end": offsets[audit.frames - 1 :: audit.frames],
        },
        attrs={"duplicate_distance": duplicate},
    )
