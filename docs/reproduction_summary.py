"""Summarise the stores of the runs at the paper's size into docs/data/reproduction.

The commands that make those stores are in docs/reproduction.md. A run that has not finished is
named, and its files are left as they are.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from c1_by_luck import luck
from wall_effects import wall_effects

from mspd.analyses.common.statistics import repeatability, summary_with_interval
from mspd.analyses.sensitivity.statistics import group_correlations, speed_correlations
from mspd.store import sealed
from mspd.study.presets import shipped

DOCS = Path(__file__).parent


def age_correlations(states: xr.Dataset) -> dict[str, list[float]]:
    """Each group's rank correlations with how early in the run a state was taken."""
    states = states.assign(earliness=-states["step"])
    correlations = {
        "ΔH and earliness": ("energy", "earliness"),
        "divergence and earliness": ("divergence", "earliness"),
        "ΔH and divergence, given earliness": ("energy", "divergence", "earliness"),
    }
    return {name: group_correlations(states, *names) for name, names in correlations.items()}


def c2_files(stores: Path) -> dict[str, pd.DataFrame]:
    """Every rollout's scores and what follows from them, and C2 given speed or age."""
    steps = sealed.read(stores / "c2.zarr")["branch_step"]
    states = sealed.read(stores / "speed.zarr").assign(step=steps)
    maps = [sealed.read(stores / f"group{g}/delta_h.zarr") for g in range(states.sizes["group"])]
    scores = xr.concat([each["mspd"].isel(member=0, drop=True) for each in maps], "group")
    c1 = shipped("reproduction-flow_lenia_c2")["substrates"]["unsearched"]["c1"]
    scores = scores.sel(lag=c1["lag"]).transpose("group", "context", "split")
    reported = scores.sel(split=c1["split"]).to_numpy()
    summary = {
        "median_mspd": np.median(reported),
        **repeatability(reported),
        **luck(scores, c1["split"]),
    }
    correlations = (speed_correlations(states) | age_correlations(states)).items()
    return {
        "scores": scores.to_dataframe().reset_index(),
        "repeatability": pd.DataFrame([summary]),
        "states": states.to_dataframe().reset_index(),
        "speed": pd.DataFrame({"contrast": k} | summary_with_interval(v) for k, v in correlations),
    }


def c5_files(stores: Path) -> dict[str, pd.DataFrame]:
    """The distances at every branch state of every rule. Member 0 is a group's winner."""
    result = sealed.read(stores / "c5.zarr")[["intervention", "variability"]]
    return {"frustration": result.reset_coords(drop=True).to_dataframe().reset_index()}


def wall_files(stores: Path) -> dict[str, pd.DataFrame]:
    """C5's distances, and what the walls did to the worlds."""
    files = c5_files(stores)
    groups = files["frustration"]["group"].unique()
    effects = pd.concat({g: wall_effects(stores / f"group{g}") for g in groups}, names=["group"])
    return files | {"wall_effects": effects.reset_index("group")}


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
        source = pd.read_csv(results / run / table).loc[0, ["preset", "encoder"]]
        for name, frame in files(results / run / "stores" / experiment).items():
            frame.assign(**source).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
