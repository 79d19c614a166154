"""The one loop that steps worlds, and the way in which a batch of them is shared among cores."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from mspd import backend
from mspd.parallel import in_parallel, thread_count
from mspd.substrates.base import State
from mspd.substrates.simulator import Simulator

Result = TypeVar("Result")


def batches_at_once() -> int:
    """How many batches of worlds run at the same time: one on each core.

    A GPU takes two, so that it has work while the host prepares and finishes the other.
    """
    return thread_count() if backend.platform() == "cpu" else 2


def for_each_batch(
    simulator: Simulator[Any], worlds: int, function: Callable[[slice], Result]
) -> Iterator[Result]:
    """Cut `worlds` worlds into the batches that the device steps together, and map over them.

    `function` is given the rows of one batch. On a CPU, batches run on all the cores allowed.
    """
    size = simulator.worlds_per_call
    batches = [slice(first, min(first + size, worlds)) for first in range(0, worlds, size)]
    return in_parallel(function, batches, max(1, min(batches_at_once(), len(batches))))


def run(
    simulator: Simulator[Any],
    parameters: np.ndarray,
    state: State,
    seeds: np.ndarray,
    *,
    start: int = 0,
    stops: Iterable[int],
    every: int | None = None,
) -> Iterator[tuple[State, np.ndarray]]:
    """Step a batch of worlds from step `start`, pausing at each of the ascending `stops`.

    At each stop it yields the states, and the (world, frame, ...) observations since the previous
    one. Those are `every` steps apart; without `every`, only the stop itself is observed.
    """
    for stop in stops:
        frames = (stop - start) // every if every else 1
        span = {"start": start, "frames": frames, "every": every or stop - start}
        state, observations = _record(simulator, parameters, state, seeds, **span)
        yield state, observations
        start = stop


def state_rows(state: State, rows: slice | list[int] | np.ndarray) -> State:
    """The state of some of a batch's worlds."""
    return {name: values[rows] for name, values in state.items()}


def without_passive_carriers(simulator: Simulator[Any], state: State) -> State:
    """Drop the carriers that take no part in the dynamics, for a run that is only drawn."""
    if not simulator.world.passive_carriers:
        return state
    worlds = len(next(iter(state.values())))
    return simulator.thin(state, np.empty((worlds, 0), np.int32))


def _record(
    simulator: Simulator[Any], parameters: np.ndarray, state: State, seeds: np.ndarray, **span: int
) -> tuple[State, np.ndarray]:
    """`Simulator.record`, on several cores if there are several worlds."""
    if len(seeds) <= simulator.worlds_per_call or batches_at_once() == 1:
        return simulator.record(parameters, state, seeds, **span)

    def record_rows(rows: slice) -> tuple[State, np.ndarray]:
        return simulator.record(parameters[rows], state_rows(state, rows), seeds[rows], **span)

    states, observations = zip(*for_each_batch(simulator, len(seeds), record_rows), strict=True)
    joined = {name: np.concatenate([part[name] for part in states]) for name in states[0]}
    return joined, np.concatenate(observations)
