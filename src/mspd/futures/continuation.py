"""Run futures, and render the frames that are compared, as (world, frame, row, column, 3) uint8.

A future's clock starts at 0 at its branch point, under its own seed. Futures from different
steps can therefore share a batch, and the two arms of a future share their randomness.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.rollouts.driver import run
from mspd.substrates.base import State
from mspd.substrates.simulator import Simulator


def free_states(
    simulator: Simulator[Any],
    parameters: np.ndarray,
    state: State,
    seeds: np.ndarray,
    offsets: Sequence[int],
    *,
    start: int = 0,
) -> Iterator[State]:
    """Run freely from step `start`, and yield the states at the ascending steps `offsets`."""
    legs = run(simulator, parameters, state, seeds, start=start, stops=offsets)
    return (reached for reached, _ in legs)


def constrained_states(
    simulator: Simulator[Any],
    parameters: np.ndarray,
    state: State,
    seeds: np.ndarray,
    forks: Sequence[tuple[int, Sequence[int]]],
    *,
    blocks: int,
) -> Iterator[State]:
    """Run under C5's constraint, and yield the states after each release (the paper's B.7).

    `forks` holds (release, offsets) pairs in ascending order of release. At each release, a copy of
    the constrained run goes on freely, and is yielded at those offsets. An offset before its
    release shows the run while it is still constrained.
    """
    if not (simulator.defines("disrupt") or simulator.has_walls()):
        raise MspdError(
            f"{simulator.world.title} needs `disrupt`, `confined_step` or `confine` for C5"
        )
    state, now = simulator.disrupt(state, seeds, blocks), 0
    for release, offsets in forks:
        for stop in [*(offset for offset in offsets if offset < release), release]:
            if stop > now:
                span = {"start": now, "steps": stop - now}
                state = simulator.confine(parameters, state, seeds, blocks=blocks, **span)
                now = stop
            if stop < release:
                yield state
        later = [offset for offset in offsets if offset >= release]
        yield from free_states(simulator, parameters, state, seeds, later, start=now)


def free_frames(simulator: Simulator[Any], *arguments: Any, **options: Any) -> np.ndarray:
    """The frames of `free_states`, whose arguments it takes."""
    states = free_states(simulator, *arguments, **options)
    return np.stack([simulator.render(state) for state in states], axis=1)


def constrained_frames(simulator: Simulator[Any], *arguments: Any, **options: Any) -> np.ndarray:
    """The frames of `constrained_states`, whose arguments it takes."""
    states = constrained_states(simulator, *arguments, **options)
    return np.stack([simulator.render(state) for state in states], axis=1)
