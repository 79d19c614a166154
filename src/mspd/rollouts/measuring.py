"""Measure a batch of runs as their frames go by, whether they come from a simulator or a store."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from mspd.errors import MspdError
from mspd.metric.estimator import Estimator, Read, Request, Shape
from mspd.metric.estimator_settings import CategoricalMetric
from mspd.metric.organisation import FEWEST_CARRIERS, SPLITS, in_units_of_eta, organisation
from mspd.rollouts.speed import Travel, Visibility
from mspd.substrates.simulator import joined

Lattice = tuple[int, ...] | None


class Measured(NamedTuple):
    """What was measured of some worlds at one lag each. What was not asked for is None."""

    traces: Any
    """(world, 2, window): ΔH and the pooled null."""
    organisation: Any
    """(world,): the score of the "halves", marked down if the world is too slow to see."""
    lasting: Any
    """(world,): the score of `metric.lasting`, marked down likewise."""
    speeds: Any
    """(world, move): the speed between each two of the frames that are judged."""


class _Neighbourhoods:
    """Follows the neighbourhoods of a batch of worlds, each at its own lag, and scores them."""

    def __init__(self, estimator: Estimator[Any], lags: np.ndarray, lattice: Lattice) -> None:
        from mspd.metric.neighbourhoods import Layout

        metric, window = estimator.metric, len(estimator.frames_of(range(1)))
        boards, stride = isinstance(metric, CategoricalMetric), metric.stride // metric.every
        self._layout = Layout(window, stride, estimator.period, lattice, boards)
        self._lags, self._first = (lags // metric.every).astype(np.int32), None
        self._chunks: list[Any] = []

    def add(self, frames: Any) -> None:
        from mspd.metric.neighbourhoods import local_traces

        if self._first is None:
            self._first = frames[:, 0]
        self._chunks.append(local_traces(frames, self._first, self._lags, layout=self._layout))

    def scores(self) -> np.ndarray:
        from mspd.metric.lasting import lasting_organisation

        return np.asarray(lasting_organisation(self._chunks), np.float64)


def measure(
    estimator: Estimator[Any],
    source: Read,
    frame_shape: Shape,
    seeds: np.ndarray,
    lags: np.ndarray,
    wanted: Collection[str],
    *,
    splits: int = SPLITS,
    lattice: Lattice = None,
    **options: bool,
) -> list[Measured]:
    """Read the judged frames from `source` once, and measure them at each row of `lags`.

    Args:
        estimator: What gives ΔH.
        source: Gives the frames. Each call begins where the last one ended.
        frame_shape: The shape of one world's frame.
        seeds: (world,) seeds, which the estimator draws from.
        lags: (row, world).
        wanted: Some of "traces", "halves", "lasting" and "speeds".
        splits: How many times the carriers are split for `halves`.
        lattice: The shape of the grid that the carriers sit on, if they are a field's patches.
        **options: Those of the `Request` for `traces`.
    """
    metric, period = estimator.metric, estimator.period
    if "halves" in wanted and (carriers := estimator.carriers_in(frame_shape)) < FEWEST_CARRIERS:
        raise MspdError(f"organisation needs {FEWEST_CARRIERS} or more carriers, not {carriers}")
    requests: list[Request] = []
    for row in lags:
        if "traces" in wanted:
            requests.append(Request(row, None, **options))
        if "halves" in wanted:
            requests += [Request(row, half) for half in range(2 * splits)]
    seen: dict[int, Visibility] = {}
    local = [_Neighbourhoods(estimator, row, lattice) for row in lags if "lasting" in wanted]
    if ("halves" in wanted or local) and not isinstance(metric, CategoricalMetric):
        seen = {lag: Visibility(metric, period, lag // metric.every) for lag in np.unique(lags)}
    travel = [Travel(metric, period)] if "speeds" in wanted else []
    judged = range(metric.start // metric.every, metric.stop // metric.every)
    reached = estimator.frames_of(range(1)).start
    chunk: Any = None

    def read_on(stop: int) -> Any:
        """The frames up to `stop` that have not been read yet."""
        nonlocal reached
        frames = source(reached, stop)
        for each in [*seen.values(), *travel]:
            each.add(frames[:, max(0, judged.start - reached) :])
        reached = stop
        return frames

    def read_chunk(first: int, stop: int) -> Any:
        nonlocal chunk
        shared = [chunk[:, first - reached :]] if first < reached else []
        chunk = joined([*shared, read_on(stop)])[:, first - stop :]
        for each in local:
            each.add(chunk)
        return chunk

    traces = iter(estimator.traces(read_chunk, seeds, frame_shape, requests))
    if reached < judged.stop:
        read_on(judged.stop)

    shares = {lag: each.shares() for lag, each in seen.items()}
    speeds = travel[0].speeds() if travel else None
    found = []
    for i, row in enumerate(lags):
        own = next(traces) if "traces" in wanted else None
        visibility = np.array([shares[lag][w] if seen else 1.0 for w, lag in enumerate(row)])
        organised = None
        if "halves" in wanted:  # a world that blew up must not look like a gap in the others
            halves = [np.nan_to_num(next(traces), posinf=0, neginf=0) for _ in range(2 * splits)]
            # Only worlds at under a quarter of the visible speed lose, so speed decides little.
            markdown = np.minimum(4**2 * visibility, 1)
            organised = organisation(in_units_of_eta(halves), metric.scales) * markdown
        lasting = local[i].scores() * visibility if local else None
        found.append(Measured(own, organised, lasting, speeds))
    return found
