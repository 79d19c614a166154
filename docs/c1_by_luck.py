"""How the paper's C1 would turn out on Flow-Lenia if rules made no difference to the score."""

import numpy as np
import xarray as xr
from scipy.stats import binom

from mspd.analyses.common.statistics import matched_contrast


def contrasts_by_luck(
    mean: np.ndarray,
    covariance: np.ndarray,
    *,
    candidates: int = 800,
    contexts: int = 4,
    controls: int = 3,
    groups: int = 20_000,
) -> np.ndarray:
    """(group,) C1 contrasts under the paper's design, if every rule had the same law of scores.

    A rollout has two scores: the one that the search maximises, and the one that C1 reports. Their
    logarithms are normal, with this (2,) mean and (2, 2) covariance, and rollouts are independent.
    """
    generator, kept = np.random.default_rng(0), []
    for _ in range(groups):
        logarithms = generator.multivariate_normal(
            mean, covariance, (candidates + controls, contexts)
        )
        searched, reported = np.exp(logarithms).transpose(2, 0, 1)
        winner = searched[:candidates].mean(axis=1).argmax()
        kept.append(reported[[winner, *range(candidates, candidates + controls)]])
    scores = xr.DataArray(kept, dims=("group", "member", "context"))
    return matched_contrast(scores, "group").to_numpy()


def luck(scores: xr.DataArray, reported_split: str) -> dict[str, float]:
    """How C1 would turn out by selection from noise, given (group, context, split) scores."""
    logarithms = np.log(scores.sel(split=["all", reported_split]).to_numpy())
    # Only the spread between one rule's contexts counts as noise.
    covariance = np.mean([np.cov(rule.T) for rule in logarithms], axis=0)
    contrasts = contrasts_by_luck(logarithms.mean(axis=(0, 1)), covariance)
    spreads, wins = np.sqrt(np.diag(covariance)), float(np.mean(contrasts > 0))
    return {
        "spread_of_log_mspd": spreads[1],
        "correlation_of_splits": covariance[0, 1] / spreads.prod(),
        "chance_of_a_win": wins,
        "chance_of_nine_wins_in_ten": binom.sf(8, 10, wins),
        "median_contrast_by_luck": float(np.median(contrasts)),
    }
