"""Films of the futures that a branch store schedules."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mspd.analyses.c5 import C5
from mspd.analyses.films.film import FRAMES, Curve, Film, spaced
from mspd.futures.continuation import constrained_frames, free_frames
from mspd.futures.future_settings import Continuations
from mspd.futures.states import starting_states
from mspd.store.frames import read_table
from mspd.substrates.simulator import Simulator

_FUTURES = 3


def high_and_low(
    simulator: Simulator[Any], branch: xr.Dataset, maps: xr.Dataset, family: Continuations
) -> Film:
    """Futures of C2's states of highest and of lowest energy, above their source's trace."""
    schedule = read_table(branch, "plan_").query(f"replicate < {_FUTURES}")
    ranked = schedule.sort_values("energy", kind="stable")["point"]
    rows = pd.concat([schedule[schedule["point"] == ranked.iloc[i]] for i in (-1, 0)])
    offsets, count = spaced(family.horizons[-1], FRAMES), len(rows) // 2
    starts = starting_states(simulator, branch, rows, family.perturbation)
    energy = maps["delta_h"][0, rows["context"].iloc[0]].clip(min=0).mean("lag").to_numpy()
    return Film(
        f"{simulator.world.title}: futures of two states",
        [f"{level} ΔH, future {i + 1}" for level in ("high", "low") for i in range(count)],
        free_frames(simulator, *starts, offsets),
        [Curve("the run that they branch from", maps["centre"].to_numpy(), energy)],
        f"mean ΔH\n({simulator.world.delta_h_unit})",
        rows["step"].to_numpy()[[0, count], None] + offsets,
    )


def free_and_constrained(
    simulator: Simulator[Any], branch: xr.Dataset, family: Continuations, c5: C5
) -> Film:
    """The two arms of the winner's first future, up to the confirmatory horizon."""
    rows = read_table(branch, "plan_").query("constrained").head(1)
    parameters, state, seeds = starting_states(simulator, branch, rows, family.perturbation)
    offsets = spaced(c5.confirmatory, FRAMES)
    release = c5.releases[family.horizons.index(c5.confirmatory)]
    free = free_frames(simulator, parameters, state, seeds, offsets)[0]
    forks = [(release, offsets)]
    frames = constrained_frames(simulator, parameters, state, seeds, forks, blocks=c5.blocks)[0]
    walled = simulator.has_walls()
    difference = np.abs(free / 255 - frames / 255).mean(axis=(1, 2, 3))
    return Film(
        f"{simulator.world.title}: one future, with the same randomness",
        ["free", f"{'walled' if walled else 'shuffled'}, {c5.blocks} × {c5.blocks}"],
        np.stack([free, frames]),
        [Curve("between the two", np.array(offsets), difference)],
        "mean difference\nof pixels (0 to 1)",
        np.array([offsets]),
        (release, "walls stand") if walled else None,
    )
