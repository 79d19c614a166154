"""Roles: clusters of carriers whose transition laws are alike, at each lag.

A carrier's displacements are projected onto several directions and sorted. The mean absolute
difference between two carriers' sorted values is their sliced Wasserstein-1 distance. Ward's method
proposes clusters. Their separation is their mean silhouette in that distance, which is near 1 if
the roles are distinct.
"""

import numpy as np
import xarray as xr

from mspd.analyses.roles import Clustering
from mspd.metric.displacement import window_atoms
from mspd.metric.estimator_settings import DisplacementMetric
from mspd.metric.laws import draw, unit_directions


def cluster(atoms: np.ndarray, directions: np.ndarray, most: int) -> tuple[np.ndarray, float]:
    """Cluster carriers into at most `most` roles, by their (carrier, sample, axis) displacements.

    Returns the (carrier,) labels of the best separated clustering, and its separation. If all
    carriers move alike, they get one label and a separation of 0.
    """
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import pdist, squareform
    from sklearn.metrics import silhouette_score

    features = np.sort(atoms @ directions.T, axis=1).reshape(len(atoms), -1)
    distances, tree = squareform(pdist(features, "cityblock")), linkage(features, "ward")
    best = np.zeros(len(atoms), int), 0.0
    for count in range(2, min(most, len(atoms) - 1) + 1):
        labels = fcluster(tree, count, "maxclust") - 1
        if labels.any():
            separation = float(silhouette_score(distances, labels, metric="precomputed"))
            best = max(best, (labels, separation), key=lambda found: found[1])
    return best


def find_roles(
    positions: np.ndarray,
    delta_h: np.ndarray,
    mspd: np.ndarray,
    metric: DisplacementMetric,
    settings: Clustering,
    *,
    period: float | None,
    seed: int,
) -> xr.Dataset:
    """One rollout's roles in its windows of largest ΔH, the largest first, at every lag.

    `delta_h` is (lag, window) and `mspd` is (lag,). Windows are ranked by their mean over lags,
    which favours no lag.
    """
    windows = np.argsort(-delta_h.clip(0).mean(axis=0), kind="stable")[: settings.windows]
    carriers = draw(seed, "roles", 0, 0, positions.shape[1], settings.carriers)
    everyone = metric.model_copy(update={"carriers": len(carriers)})
    directions = unit_directions(seed, metric.directions, positions.shape[2])
    labels = np.empty((len(windows), len(metric.lags), len(carriers)), int)
    separation = np.empty(labels.shape[:2])
    for rank, window in enumerate(windows):
        first = (metric.start + window * metric.stride) // metric.every
        frames = positions[first : first + metric.window // metric.every, carriers]
        for row, lag in enumerate(metric.lags):
            atoms = window_atoms(
                frames, everyone, period=period, seed=seed, window=window, lag=lag // metric.every
            )
            labels[rank, row], separation[rank, row] = cluster(
                atoms, directions, settings.most_roles
            )
    return xr.Dataset(
        {
            "role": (("rank", "lag", "carrier"), labels),
            "separation": (("rank", "lag"), separation),
            "mspd": ("lag", mspd),
            "centre": ("rank", np.array(metric.centres)[windows]),
            "carrier_index": ("carrier", carriers),
        },
        coords={"lag": list(metric.lags)},
    )
