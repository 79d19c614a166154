"""The test behind `p_heterogeneous`: do carriers differ within a window?

Each observation has a few features. If the carriers are alike, it does not matter which of those
present in a frame got which features, so surrogates deal each frame's features out afresh. The
statistic is the sum, over carriers and windows, of the squared mean feature times the count.
"""

from collections.abc import Sequence

import numpy as np

from mspd import seeds
from mspd.kernels.jit import cached
from mspd.metric.rotated import keys, turn
from mspd.parallel import in_parallel, thread_count
from mspd.scoring.blocks import fixed_sample
from mspd.scoring.steps import Steps, group_sums, lengths

MOST_OBSERVATIONS = 100_000
_FEWEST_FRAMES = 16


def frames_read(observations: int, window: int) -> int:
    """How many frames of each window the test reads, so that it stays quick."""
    return min(window, max(_FEWEST_FRAMES, window * MOST_OBSERVATIONS // observations))


def tracks_differ(steps: Steps, window: int, seed: int, count: int) -> float:
    """The p-value from each step's length, direction and axis, relative to its frame's mean step.

    All steps must span equally many frames.
    """
    if not len(steps.row):
        return 1.0
    stride = int(steps.duration[0])
    steps = steps.where(steps.frame % window < stride * frames_read(len(steps.row), window))
    if len(steps.row) > MOST_OBSERVATIONS:
        present = np.unique(steps.carrier)
        most = max(64, len(present) * MOST_OBSERVATIONS // len(steps.row))
        steps = steps.where(np.isin(steps.carrier, fixed_sample(present, most)))
    if not len(steps.row):
        return 1.0
    _, frame = np.unique(steps.frame, return_inverse=True)
    move = steps.move - _frame_means(frame, steps.move)
    length = lengths(move)[:, None]
    # What is left of steps that are all alike is rounding, and has no direction.
    length *= length > 1e-3 * steps.speed[:, None]
    direction = move / np.where(length > 0, length, np.inf)
    rows, columns = np.triu_indices(min(move.shape[1], 3))
    # An error of position lengthens the two steps beside it alike, and gives them one axis. So
    # lengths and axes are read from every other step.
    is_read = steps.frame[:, None] // stride % 2
    features = [
        is_read * length / (length + _frame_means(frame, length) + 1e-300),
        direction,
        is_read * direction[:, rows] * direction[:, columns],
    ]
    cell = steps.carrier.astype(np.int64) << 32 | steps.frame // window
    order = seeds.generator(seed, "dealing order").permutation(len(frame))
    scores = dealt_z_scores(features, cell, frame, order, keys(seed, "deal", count)).max(axis=0)
    return float(np.mean(scores >= scores[0] - 1e-6))


def dealt_z_scores(
    features: Sequence[np.ndarray],
    cell: np.ndarray,
    frame: np.ndarray,
    order: np.ndarray,
    deals: np.ndarray,
) -> np.ndarray:
    """(feature, deal) z-scores of the statistic. A deal rotates the rows of each frame.

    Args:
        features: Each is (row, column), with values of about 1 or less.
        cell: (row,) a number for each carrier and window. Equal numbers must be adjacent.
        frame: (row,) frames numbered from 0, none of them empty.
        order: The rows in the order in which those of one frame form a ring.
        deals: The keys of `rotated.keys`.
    """
    values = np.hstack(features)
    ring = order[np.argsort(frame[order], kind="stable")]
    values = (values - _frame_means(frame, values))[ring].astype(np.float32)
    bounds, place = np.append(0, np.bincount(frame).cumsum()), np.argsort(ring)
    ends = np.append(np.flatnonzero(np.diff(cell)) + 1, len(cell))
    parts = in_parallel(
        lambda some: _squared_sums(values, bounds, frame, place, ends, some),
        np.array_split(deals, thread_count()),
        thread_count(),
    )
    first_columns = np.cumsum([0] + [feature.shape[1] for feature in features[:-1]])
    totals = np.add.reduceat(np.vstack(list(parts)).T, first_columns)
    mean, deviation = totals.mean(axis=1, keepdims=True), totals.std(axis=1, keepdims=True)
    return (totals - mean) / np.where(deviation > 1e-5 * mean + 1e-9, deviation, np.inf)


def _frame_means(frame: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(row, column) the mean of the (row, column) values in each row's frame."""
    counts = np.bincount(frame)
    return (group_sums(frame, values, len(counts)) / counts[:, None])[frame]


@cached(allocates=True)
def _squared_sums(
    values: np.ndarray,
    bounds: np.ndarray,
    frame: np.ndarray,
    place: np.ndarray,
    ends: np.ndarray,
    deals: np.ndarray,
) -> np.ndarray:
    """(deal, column) the statistic.

    `values` are sorted by frame, and each frame's begin at its entry of `bounds`. `place` is where
    each row's own values are, and `ends` is the row after each cell's last.
    """
    result = np.zeros((len(deals), values.shape[1]))
    ahead, source = np.empty(len(bounds) - 1, np.int64), np.empty(len(frame), np.uint32)
    for deal in range(len(deals)):
        for f in range(len(ahead)):
            ahead[f] = turn(deals[deal], f, bounds[f + 1] - bounds[f])
        for row in range(len(frame)):
            f = frame[row]
            at, size = place[row] + ahead[f], bounds[f + 1] - bounds[f]
            source[row] = at - size if at >= bounds[f + 1] else at
        start = 0
        for end in ends:
            sources = source[start:end]
            for column in range(values.shape[1]):
                total = np.float32(0)
                for i in range(len(sources)):
                    total += values[sources[i], column]
                result[deal, column] += total * total / len(sources)
            start = end
    return result
