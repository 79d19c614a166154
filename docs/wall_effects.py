"""What C5's walls do to Flow-Lenia, measured by simulating some of a run's futures again."""

from pathlib import Path

import numpy as np
import pandas as pd

from mspd.futures.states import starting_states
from mspd.store import sealed
from mspd.store.frames import read_table
from mspd.substrates.flow_lenia.layout import Layout
from mspd.substrates.flow_lenia.world import FlowLeniaWorld


def mass_moved(blocks: Layout, before: np.ndarray, after: np.ndarray) -> float:
    """The most that a channel's mass changed in any block, as a share of all mass."""
    change = blocks.split(after.astype(float) - before).sum(axis=(2, 3))
    return np.abs(change).max() / before.sum()


def spread_of_mass(mass: np.ndarray) -> float:
    """The smallest share of the cells that holds nine tenths of a (channel, row, column) mass."""
    held = np.sort(mass.sum(axis=0, dtype=float), axis=None)[::-1].cumsum()
    return float(np.searchsorted(held, 0.9 * held[-1]) + 1) / len(held)


def wall_effects(group: Path) -> pd.DataFrame:
    """The first future of each branch state, at the step where its walls fall.

    Each is simulated within walls and free, under both rules for the fields of empty cells.
    """
    settings = sealed.read(group / "c5_futures.zarr").attrs["settings"]
    blocks, steps = settings["constraint"]["blocks"], settings["constraint"]["releases"][0]
    branch = sealed.read(group / "c5_branch.zarr").load()
    futures = read_table(branch, "plan_").query("replicate == 0")
    found = []
    for empty_cells in ("shifted", "keep"):
        world = FlowLeniaWorld.model_validate(settings["world"] | {"empty_cells": empty_cells})
        substrate, layout = world.build(), Layout(world, blocks)
        parameters, state, seeds = starting_states(substrate, branch, futures, 0)
        ends = {
            "walls": substrate.confine(
                parameters, state, seeds, start=0, steps=steps, blocks=blocks
            ),
            "free": substrate.advance(parameters, state, seeds, start=0, steps=steps),
        }
        for arm, end in ends.items():
            measured = futures[["member", "point"]].assign(
                empty_cells=empty_cells,
                arm=arm,
                mass_moved=[
                    mass_moved(layout, *pair) for pair in zip(state["A"], end["A"], strict=True)
                ],
                spread_of_mass=[spread_of_mass(mass) for mass in end["A"]],
                cells_without_growth=(end["P"] == 0).all(axis=1).mean(axis=(1, 2)),
            )
            found.append(measured)
    return pd.concat(found)
