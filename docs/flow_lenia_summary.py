"""Summarise the stores of Flow-Lenia's runs at the paper's size into docs/data/reproduction.

The commands that make those stores are in docs/reproduction.md. A run that has not finished is
named, and its files are left as they are.
"""

import argparse
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml
from scipy.stats import binom

from mspd.analyses.common.statistics import matched_contrast, repeatability, summary_with_interval
from mspd.analyses.sensitivity.statistics import speed_correlations
from mspd.store import sealed

DOCS = Path(__file__).parent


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


def c2_files(stores: Path) -> dict[str, pd.DataFrame]:
    """Every rollout's scores and what follows from them, and C2 with speed partialled out."""
    speed = sealed.read(stores / "speed.zarr")
    maps = [sealed.read(stores / f"group{g}/delta_h.zarr") for g in range(speed.sizes["group"])]
    scores = xr.concat([each["mspd"].isel(member=0, drop=True) for each in maps], "group")
    overlay = yaml.safe_load((DOCS.parent / "config/reproduction/flow_lenia_c2.yaml").read_bytes())
    c1 = overlay["substrates"]["unsearched"]["c1"]
    scores = scores.sel(lag=c1["lag"]).transpose("group", "context", "split")
    reported = scores.sel(split=c1["split"]).to_numpy()
    summary = {
        "median_mspd": np.median(reported),
        **repeatability(reported),
        **luck(scores, c1["split"]),
    }
    correlations = speed_correlations(speed).items()
    return {
        "scores": scores.to_dataframe().reset_index(),
        "repeatability": pd.DataFrame([summary]),
        "states": speed.to_dataframe().reset_index(),
        "speed": pd.DataFrame({"contrast": k} | summary_with_interval(v) for k, v in correlations),
    }


def c5_files(stores: Path) -> dict[str, pd.DataFrame]:
    """The distances at every branch state of every rule."""
    result = sealed.read(stores / "c5.zarr")[["intervention", "variability"]]
    return {"frustration": result.reset_coords(drop=True).to_dataframe().reset_index()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, default=DOCS.parent / "results")
    results = parser.parse_args().results / "reproduction"
    for claim, files in (("c2", c2_files), ("c5", c5_files)):
        run = results / f"flow_lenia_{claim}"
        if not (run / f"{claim}_table.csv").exists():
            print(f"{run} has not finished")
            continue
        folder = DOCS / "data/reproduction" / run.name
        folder.mkdir(exist_ok=True)
        for name, frame in files(run / "stores/unsearched").items():
            frame.assign(preset=f"reproduction-{run.name}").to_csv(
                folder / f"{name}.csv", index=False, lineterminator="\n"
            )
        if claim == "c2":
            figure = run / "figures/c2_divergence-unsearched.png"
            shutil.copyfile(figure, DOCS / "pictures/flow_lenia_c2.png")


if __name__ == "__main__":
    main()
