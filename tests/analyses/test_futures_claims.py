"""C2, C5 and the audit, on made-up embeddings whose answer is known or written out."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.spatial.distance import cdist

from mspd.analyses import audit, c2, c5
from mspd.analyses.audit import Audit
from mspd.analyses.c5 import C5
from mspd.errors import MspdError
from mspd.futures.divergence import FutureFrames, chamfer, hamming
from mspd.futures.future_settings import ComparedFutures

FAMILY = ComparedFutures(futures=3, horizons=(4, 8), frames=4, distance="chamfer")
WALLS = C5(blocks=3, releases=(2, 4), confirmatory=8)
COLUMNS = ["member", "context", "point", "replicate", "arm", "horizon", "offset"]


def unit(*shape):
    vectors = np.random.default_rng(0).normal(size=shape)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def literal_chamfer(a, b):
    distances = cdist(a, b, "cosine")
    return (distances.min(axis=0).mean() + distances.min(axis=1).mean()) / 2


def test_distances():
    a, b = np.split(unit(12, 6), [5])
    assert chamfer(a, b) == pytest.approx(literal_chamfer(a, b))
    assert chamfer(a, a[::-1]) == 0
    assert hamming(np.eye(4, dtype=bool)[None], np.zeros((1, 4, 4), bool)) == 0.25


@pytest.fixture
def futures():
    """Free (member, point, replicate, offset) and walled (…, horizon, offset) embeddings."""
    free, walled = unit(3, 2, 3, 9, 5), unit(3, 2, 3, 9, 9, 5)
    rows, values = [], []
    for m, p, r in np.ndindex(3, 2, 3):
        for t in (1, 2, 3, 4, 6, 8):
            rows.append((m, 0, p, r, "free", 0, t))
            values.append(free[m, p, r, t])
        for h, t in ((4, 3), (4, 4), (8, 6), (8, 8)):
            rows.append((m, 0, p, r, "constrained", h, t))
            values.append(walled[m, p, r, h, t])
    index = pd.DataFrame(rows, columns=COLUMNS).assign(failed=lambda rows: rows["member"] == 2)
    return index, FutureFrames(index, np.array(values), chamfer), free, walled


def median_pair(clouds):
    return np.median([literal_chamfer(a, b) for a, b in combinations(clouds, 2)])


def test_c2_is_high_minus_low_over_ranks_and_horizons(futures):
    index, clouds, free, _ = futures
    plan = index[index["member"] == 0].assign(energy=1.0, step=0)
    plan["stratum"] = np.where(plan["point"] == 0, "high", "low")
    result = c2.contrast(c2.divergences(plan, clouds, FAMILY, 1).expand_dims("group"))
    differences = [
        median_pair(free[0, 0][:, kept]) - median_pair(free[0, 1][:, kept])
        for kept in ([1, 2, 3, 4], [2, 4, 6, 8])
    ]
    assert result["contrast"].item() == pytest.approx(np.mean(differences))


def test_c5_subtracts_free_spread_from_the_effect_after_release(futures):
    index, clouds, free, walled = futures
    offsets = WALLS.offsets(FAMILY, 1)
    found = xr.concat([c5.divergences(index, clouds, FAMILY, offsets)], "group", data_vars="all")
    rows = c5.records(c5.contrast(found, WALLS, "group"))
    for row, (h, kept) in zip(rows, {4: [3, 4], 8: [6, 8]}.items(), strict=True):
        excess = np.zeros((3, 2))
        for m, p in np.ndindex(3, 2):
            pairs = zip(free[m, p][:, kept], walled[m, p, :, h][:, kept], strict=True)
            effect = np.median([literal_chamfer(a, b) for a, b in pairs])
            excess[m, p] = effect - median_pair(free[m, p][:, kept])
        winner, *controls = np.median(excess, axis=1)
        assert row["median_contrast"] == pytest.approx(winner - np.median(controls))
        assert (row["confirmatory"], row["failed_rollouts"]) == (h == 8, 1)


def test_a_duplicate_future_that_differs_is_refused():
    index = pd.DataFrame(
        [(0, 0, 0, 0, arm, 0, 1) for arm in ("free", "duplicate")], columns=COLUMNS
    )
    with pytest.raises(MspdError, match="duplicate future"):
        FutureFrames(index, unit(2, 3), chamfer)


def test_audit_matches_its_definition():
    settings = Audit(rules=3, rules_per_job=3, states=2, futures=3, window=4, windows=4, frames=2)
    runs = unit(3, 2, 4, 4, 2, 5)
    store = xr.Dataset({"embeddings": (("frame", "feature"), runs.reshape(-1, 5))})
    with pytest.raises(MspdError, match="duplicate future"):
        audit.contrast([store], settings)
    runs[:, :, 3] = runs[:, :, 0]
    result = audit.contrast([store], settings)
    pairs = product(range(2), combinations(range(3), 2))
    within = [literal_chamfer(runs[1, s, m, 2], runs[1, s, n, 2]) for s, (m, n) in pairs]
    assert result["chamfer_within"].sel(rule=1, window_end=12) == pytest.approx(np.mean(within))
    others = product((0, 2), range(2), range(3))
    late = [literal_chamfer(runs[1, s, m, 3], runs[r, s, m, 3]) for r, s, m in others]
    assert result["chamfer_late"].sel(rule=1) == pytest.approx(np.mean(late))
