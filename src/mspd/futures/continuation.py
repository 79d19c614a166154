"""Run futures, and render the frames that are compared, as (world, frame, row, column, 3) uint8.

A future's clock starts at 0 at its branch point, under its own seed. Futures from different
steps can therefore share a batch, and the two arms of a future share their randomness.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.rollouts.driver import run
from mspd.substrates.base import State
from mspd.substrates.simulator import Simulator


def free_frames(
    simulator: Simulator[Any],
    parameters: np.ndarray,
    state: State,
    seeds: np.ndarray,
    offsets: Sequence[int],
    *,
    start: int = 0,
) -> np.ndarray:
    """Run freely from step `start`, and return the frames at the ascending steps `offsets`."""
    legs = run(simulator, parameters, state, seeds, start=start, stops=offsets)
    return np.stack([simulator.render(reached) for reached, _ in legs], axis=1)


def constrained_frames(
    simulator: Simulator[Any],
    parameters: np.ndarray,
    state: State,
    seeds: np.ndarray,
    forks: Sequence[tuple[int, Sequence[int]]],
    *,
    blocks: int,
) -> np.ndarray:
    """Run under C5's constraint, and return the frames after each release (the paper's B.7).

    `forks` holds (release, offsets) pairs in ascending order of release. At each release, a copy of
    the constrained run goes on freely, and is rendered at those offsets. An offset before its
    release shows the run while it is still constrained.
    """
    if not (simulator.defines("disrupt") or simulator.has_walls()):
        raise MspdError(
            f"{simulator.world.title} needs `disrupt`, `confined_step` or `confine` for C5"
        )
    state, now, frames = simulator.disrupt(state, seeds, blocks), 0, []
    for release, offsets in forks:
        for stop in [*(offset for offset in offsets if offset < release), release]:
            if stop > now:
                span = {"start": now, "steps": stop - now}
                state = simulator.confine(parameters, state, seeds, blocks=blocks, **span)
                now = stop
            if stop < release:
                frames.append(simulator.render(state)[:, None])
        if later := [offset for offset in offsets if offset >= release]:
            frames.append(free_frames(simulator, parameters, state, seeds, later, start=now))
    return np.concatenate(frames, axis=1)
