"""Summarise the stores of the runs at the paper's size into docs/data/reproduction.

The commands that make those stores are in docs/reproduction.md. A run that has not finished is
named, and its files are left as they are.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml
from scipy.stats import binom

from mspd.analyses.common.statistics import matched_contrast, repeatability, summary_with_interval
from mspd.analyses.sensitivity.statistics import speed_correlations
from mspd.futures.states import starting_states
from mspd.store import sealed
from mspd.store.frames import read_table
from mspd.substrates.flow_lenia.world import FlowLeniaWorld

DOCS = Path(__file__).parent
BLOCK_STARTS = [0, 42, 86]
"""Three blocks of 44 cells overhang the grid of 128 by two cells on each side."""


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
    """The distances at every branch state of every rule. Member 0 is a group's winner."""
    result = sealed.read(stores / "c5.zarr")[["intervention", "variability"]]
    return {"frustration": result.reset_coords(drop=True).to_dataframe().reset_index()}


def mass_moved(group: Path) -> pd.DataFrame:
    """The most that a channel's mass changes in any block until release, as a share of all mass.

    Each rule's first future is simulated again, within walls and free.
    """
    settings = sealed.read(group / "c5_futures.zarr").attrs["settings"]
    substrate = FlowLeniaWorld.model_validate(settings["world"]).build()
    branch = sealed.read(group / "c5_branch.zarr").load()
    futures = read_table(branch, "plan_").query("point == 0 and replicate == 0")
    parameters, state, seeds = starting_states(substrate, branch, futures, 0)
    span = {"start": 0, "steps": settings["constraint"]["releases"][0]}
    ends = {
        "within_walls": substrate.confine(parameters, state, seeds, blocks=3, **span),
        "free": substrate.advance(parameters, state, seeds, **span),
    }
    moved = {"member": futures["member"].to_numpy()}
    for name, end in ends.items():
        change = end["A"].astype(float) - state["A"]  # (rule, channel, row, column)
        for axis in (2, 3):
            change = np.add.reduceat(change, BLOCK_STARTS, axis=axis)
        moved[name] = np.abs(change).max(axis=(1, 2, 3)) / state["A"].sum(axis=(1, 2, 3))
    return pd.DataFrame(moved)


def wall_files(stores: Path) -> dict[str, pd.DataFrame]:
    """C5's distances, and whether the walls held."""
    files = c5_files(stores)
    groups = files["frustration"]["group"].unique()
    moved = pd.concat({g: mass_moved(stores / f"group{g}") for g in groups}, names=["group"])
    return files | {"mass_moved": moved.reset_index("group")}


RUNS = [
    # A run, its experiment, the table that it makes last, and what is kept of its stores.
    ("flow_lenia_c2", "unsearched", "c2_table.csv", c2_files),
    ("flow_lenia_c5", "unsearched", "c5_table.csv", wall_files),
    ("particle_life", "particle_life", "c5_table.csv", c5_files),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, default=DOCS.parent / "results")
    results = parser.parse_args().results / "reproduction"
    for run, experiment, table, files in RUNS:
        if not (results / run / table).exists():
            print(f"{results / run} has not finished")
            continue
        folder = DOCS / "data/reproduction" / run
        folder.mkdir(exist_ok=True)
        for name, frame in files(results / run / "stores" / experiment).items():
            source = pd.read_csv(results / run / table).loc[0, ["preset", "encoder"]]
            frame.assign(**source).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
