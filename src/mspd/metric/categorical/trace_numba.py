"""The categorical estimator compiled for the CPU.

Boards are (frame, row, byte), beginning with the first window.
"""

import numpy as np

from mspd.kernels.jit import cached, routine
from mspd.kernels.pointers import pointer
from mspd.metric.categorical.draws import Draws
from mspd.metric.categorical.null import Replicate, allocate_replicate, refill
from mspd.metric.categorical.pairs import PairTables, mean_distance, prepare
from mspd.metric.categorical.sites import Sites, allocate_sites, choose, differ, note_living
from mspd.metric.categorical.slots import Slots, allocate_slots, slide
from mspd.metric.estimator_settings import CategoricalMetric


@routine
def _median(values: np.ndarray) -> float:
    """The median of a few values, sorted in place; `np.median` would add seconds of compilation."""
    for last in range(1, len(values)):
        for i in range(last):
            values[i], values[last] = min(values[i], values[last]), max(values[i], values[last])
    return (values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2


@cached(allocates=False)
def _trace(
    boards: np.ndarray,
    drawn: Draws,
    window: int,
    stride: int,
    threshold: float,
    sites: Sites,
    slots: Slots,
    replicate: Replicate,
    tables: PairTables,
    tape: np.ndarray,
    nulls: np.ndarray,
    result: np.ndarray,
) -> None:
    """Write `trace` of the (frame, byte) boards to `result`, which holds zeros."""
    fresh, pool = min(stride, window), pointer(tape, 0)
    counts, sets = pointer(slots.counts, (0, 0)), pointer(slots.sets, (0, 0))
    null_counts, null_sets = pointer(replicate.counts, (0, 0)), pointer(replicate.sets, (0, 0))
    h, filled, pairs, seen, common, low = 0.0, 0, 0, 0, 0, 0
    for k in range(len(drawn.keys)):
        part = boards[k * stride : k * stride + window + 1]
        # On a board whose period divides the stride, only the null differs from the last window.
        if k == 0 or differ(part, boards[(k - 1) * stride :]):
            if note_living(part[:-1], sites):
                filled, pairs = choose(sites), len(drawn.pairs)
                while pairs and drawn.pairs[pairs - 1, 1] >= filled:
                    pairs -= 1
            seen, common, changed = slide(slots, sites, filled, part, pool, fresh, seen, common)
            pool = pointer(pool, fresh)
            if changed and pairs:
                h = mean_distance(counts, sets, seen, common, pairs, tables)
        if pairs:
            for r in range(len(nulls)):
                key = drawn.keys[k, r, 0], drawn.keys[k, r, 1]
                refill(replicate, pool, filled, window, seen, key)
                nulls[r] = mean_distance(null_counts, null_sets, seen, common, pairs, tables)
            result[1, k] = _median(nulls)
            result[0, k] = h - result[1, k]
        low += result[0, k] <= threshold
        if 2 * low >= len(drawn.keys):
            break


def trace(
    boards: np.ndarray, drawn: Draws, metric: CategoricalMetric, *, threshold: float | None
) -> np.ndarray:
    """ΔH and Ĥ⁰ as (2, window). Once half the ΔH are at or below `threshold`, the rest stay 0."""
    frames, rows, length = boards.shape
    windows, replicates, _ = drawn.keys.shape
    slots, window = min(metric.sites, len(drawn.order)), metric.window
    result = np.zeros((2, windows))
    # Numba would compile once for writable boards and again for read-only ones.
    boards = boards.reshape(frames, -1).view()
    boards.setflags(write=False)
    _trace(
        boards,
        drawn,
        window,
        metric.stride,
        -np.inf if threshold is None else float(threshold),
        allocate_sites(drawn.order, rows, length, slots),
        allocate_slots(slots, window, rows * length),
        allocate_replicate(slots, window),
        prepare(drawn.pairs, window),
        np.empty(slots * window + windows * min(metric.stride, window), np.uint16),
        np.empty(replicates),
        result,
    )
    return result
