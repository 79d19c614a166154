"""MSPD and ΔH of surrogates that shift each track in time, which give the chance level and band.

A surrogate leaves every track observed exactly when it was, so windows, laws and the estimator's
draws stay as they are. In every array here the data come first, computed as the surrogates are.
"""

import numpy as np

from mspd.metric.laws import law_indices, observed_and_null, unit_directions
from mspd.metric.ragged import RaggedLag
from mspd.metric.rotated import Rings, heterogeneities, keys
from mspd.scoring.cores import Advance, spread
from mspd.scoring.estimate import terms_and_floor
from mspd.scoring.recording import Recording

_WINDOW_SURROGATES_IN_A_BATCH = 400


def shifted_scores(
    recording: Recording, lag: int, seed: int, count: int, advance: Advance
) -> tuple[np.ndarray, np.ndarray]:
    """MSPD and ΔH, when each carrier's displacements are shifted circularly within its own life.

    `lag` counts recorded frames. A surrogate shifts a carrier by the same share of its life at
    every lag. The amounts that are passed to `advance` add up to 1.

    Returns:
        (1 + count,) MSPD, NaN if too few windows are scored, and (1 + count, window) ΔH.
    """
    laws = recording.laws(lag)
    found = _distances(laws, seed, keys(seed, "shift", count), advance)
    observed, null = recording.reported(observed_and_null(found))
    terms, _ = terms_and_floor(observed, null, recording.eta, lag * recording.grid.every)
    scores = np.mean(list(terms.values()), axis=0) if terms else np.full(1 + count, np.nan)
    return scores, observed - null


def _distances(laws: RaggedLag, seed: int, keys: np.ndarray, advance: Advance) -> np.ndarray:
    """(key, window, 1 + null) distances between laws, with NaN where a window is not scored."""
    carriers, nulls = np.arange(len(laws.bounds) - 1, dtype=np.int32), laws.sampling.nulls
    rings = Rings(laws.displacements(), carriers.repeat(np.diff(laws.bounds)), laws.bounds)
    directions = unit_directions(seed, laws.sampling.directions, laws.axes)
    lanes = np.ascontiguousarray(directions.T, np.float32)
    result = np.full((len(keys), len(laws.counts), 1 + nulls), np.nan)

    def fill(windows: np.ndarray) -> int:
        for window in windows.tolist():
            drawn = laws.drawn(seed, window)
            rows = drawn.astype(np.int64).ravel()
            indices = law_indices(seed, window, laws.lag, len(drawn), laws.samples, nulls)
            result[:, window] = heterogeneities(rings, rows, indices, lanes, keys)
        return len(windows)

    scored = np.flatnonzero(laws.scored)
    batches = min(len(scored), -(-len(scored) * len(keys) // _WINDOW_SURROGATES_IN_A_BATCH))
    for done in spread(fill, np.array_split(scored, batches) if batches else []):
        advance(done / len(scored))
    return result
