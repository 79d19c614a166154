"""N0 (the paper's §4.3): does the estimator respond rightly to motion whose structure is known?

This module has its keys, and scores the synthetic motion. `n0_report` has its tables and figures.
"""

from typing import Annotated, Any, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from mspd.analyses.common.analysis import Analysis, claim_targets
from mspd.metric.displacement import DisplacementEstimator
from mspd.metric.estimator_settings import DisplacementMetric
from mspd.metric.functional import functional
from mspd.metric.laws import unwrap
from mspd.settings import Count, Settings, Whole
from mspd.stages.declare import as_store, job
from mspd.stages.logs import ticking
from mspd.stages.study import Study
from mspd.stages.task import Arguments
from mspd.substrates.synthetic import S7_BLOBS, generate, mixture

FAMILY_NAMES = {
    "S0": "frozen",
    "S1": "random walk",
    "S3": "one moving blob",
    "S4": "two fixed roles",
    "S5": "all turn at once",
    "S6": "staggered turns",
    "S7": "three blobs",
    "S8": "a blob splits",
}
"""The paper's synthetic families. It has no S2."""
_SHOWN = (0, 0.25, 0.43, 0.5, 0.6, 0.9)  # fractions of the rollout, closer around the events
_TRAIL = 12
_SHARES = 0.25 - 0.22 * np.cos(2 * np.pi * np.arange(16) / 8)
"""The share of walkers that are fast, in each of 16 windows."""


class N0(Settings):
    """Synthetic families of particles on a torus, with known structure."""

    seeds: Annotated[Count, Field(ge=2)] = 10
    """Rollouts per family."""
    seed: Whole = 0
    """Rollout i and its estimator use seed + i."""
    particles: Annotated[Count, Field(ge=6)]
    """Particles in each rollout."""
    metric: DisplacementMetric
    """The estimator. A rollout ends at its `stop`."""
    scale_metric: DisplacementMetric
    """An estimator with a wider range of lags. It tests whether MSPD selects a lag that suits the
    blobs of the family S7, and has lags that do not suit them, so that the test can fail."""
    convergence: Annotated[tuple[Annotated[Count, Field(ge=4)], ...], Field(min_length=2)]
    """The sizes n at which a known MSPD is estimated, from n carriers with n samples each."""

    @model_validator(mode="after")
    def _every_step(self) -> Self:
        for key in ("metric", "scale_metric"):
            if getattr(self, key).every != 1:
                raise ValueError(f"{key}.every: the families are logged at every step; use 1")
        return self

    @property
    def all_seeds(self) -> list[int]:
        """The seed of each rollout."""
        return list(range(self.seed, self.seed + self.seeds))


class TopLevelKeys(Settings):
    """N0's key in the config."""

    n0: N0 | None = None
    """The synthetic calibration; null leaves it out."""


_FIGURES = ["summary", "heatmaps", "montage", "convergence"]
ANALYSIS = Analysis(
    lambda study: claim_targets("n0", _FIGURES if study.has("n0") else []),
    top_level_keys=TopLevelKeys,
)


def event_error(trace: np.ndarray, centres: list[int], event: tuple[float, float]) -> float:
    """How many steps the peak of a ΔH trace lies outside the event's interval; 0 if inside."""
    peak = centres[int(np.argmax(trace))]
    return float(max(event[0] - peak, peak - event[1], 0))


def role_recovery(displacements: np.ndarray, roles: np.ndarray, seed: int) -> float:
    """How well clustering the (time, particle, 2) displacements recovers the true roles.

    Returns the adjusted Rand index of k-means with the true number of roles. A particle's features
    are the mean and standard deviation of dx, dy and length.
    """
    from sklearn.cluster import KMeans
    from sklearn.metrics import adjusted_rand_score

    values = np.dstack([displacements, np.linalg.norm(displacements, axis=-1)])
    features = np.hstack([values.mean(axis=0), values.std(axis=0)])
    clusters = KMeans(len(set(roles)), n_init=10, random_state=seed % 2**32).fit_predict(features)
    return float(adjusted_rand_score(roles, clusters))


def _score(family: str, particles: int, metric: DisplacementMetric, seed: int) -> xr.Dataset:
    """Generate a family from one seed, and measure it at the lag of its largest MSPD."""
    estimator = DisplacementEstimator(metric, period=1.0)
    positions, roles, event = generate(family, steps=metric.stop, particles=particles, seed=seed)
    delta_h, null = estimator.delta_h_and_null(positions, seed, metric.lags)
    scores = estimator.mspd(delta_h, null=null)
    best = int(np.argmax(scores))
    lag, trace = metric.lags[best], delta_h[best]
    path = unwrap(positions, 1.0)
    moves = path[lag:] - path[:-lag]
    shown = np.minimum(np.array(_SHOWN) * metric.stop + _TRAIL, metric.stop - 1).astype(int)
    trails = positions[np.maximum(shown[:, None] - np.arange(_TRAIL), 0)]
    return xr.Dataset(
        {
            "delta_h": (("lag", "window"), delta_h),
            "mspd_by_lag": ("lag", scores),
            "mspd": scores[best],
            "selected_lag": lag,
            "amplitude": trace.clip(0).mean(),
            "event": ("end", list(event or (np.nan, np.nan))),
            "event_error": event_error(trace, metric.centres, event) if event else np.nan,
            "role": ("particle", np.zeros(particles, int) if roles is None else roles),
            "role_recovery": np.nan if roles is None else role_recovery(moves, roles, seed),
            "trails": (("shown", "steps_back", "particle", "axis"), trails),
        },
        coords={"lag": list(metric.lags), "centre": ("window", metric.centres), "shown": shown},
    )


def score_family(
    family: str, particles: int, metric: DisplacementMetric, seeds: list[int]
) -> xr.Dataset:
    """One synthetic family's scores for every seed."""
    results = [_score(family, particles, metric, seed) for seed in ticking(seeds, "seeds")]
    joined = xr.concat(results, "seed", data_vars="all").assign_coords(seed=seeds)
    if family == "S7":
        crossing = [blob.radius / blob.speed for blob in S7_BLOBS]
        joined.attrs["crossing_times"] = [min(crossing), max(crossing)]
    return joined


@job(as_store(score_family, "n0/{family,S[013-8]|S7_wide}", kind="n0_family"), on="cpu")
def n0_family(study: Study[Any], family: str) -> Arguments:
    n0, name = study.section("n0", N0), family.removesuffix("_wide")
    metric = n0.metric if name == family else n0.scale_metric
    return {"family": name, "particles": n0.particles, "metric": metric, "seeds": n0.all_seeds}


def converge(sizes: list[int], seeds: list[int]) -> xr.Dataset:
    """Estimate a known MSPD from more and more data (the paper's Proposition 1)."""
    traces = np.empty((len(sizes), len(seeds), len(_SHARES)))
    for i, j in np.ndindex(traces.shape[:2]):
        size, window = sizes[i], sizes[i] + 1
        positions, exact = mixture(_SHARES, window=window, carriers=size, seed=seeds[j])
        metric = DisplacementMetric(
            start=0, stop=len(positions), window=window, stride=window, origins=size, carriers=size
        )
        traces[i, j] = metric.build().delta_h(positions, seeds[j], [1])[0]
    return xr.Dataset(
        {
            "delta_h": (("size", "seed", "window"), traces),
            "mspd": (("size", "seed"), np.apply_along_axis(functional, -1, traces)),
            "exact_h": ("window", exact),
            "exact_mspd": functional(exact),
        },
        coords={"size": sizes, "seed": seeds},
    )


@job(as_store(converge, "n0/convergence", kind="n0_convergence"), on="cpu")
def n0_convergence(study: Study[Any]) -> Arguments:
    n0 = study.section("n0", N0)
    return {"sizes": n0.convergence, "seeds": n0.all_seeds}
