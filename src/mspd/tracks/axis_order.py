"""Whether an array that should be (time, carrier, dimension) has its first two axes swapped.

Along time, neighbouring entries are much closer than distant ones. Along carriers they are not.
"""

import numpy as np

_FEWEST_FRAMES = 8
_SAMPLE = 64


def judge(values: np.ndarray) -> tuple[bool, list[str]]:
    """Returns whether to swap the first two axes, and a note if they are swapped or in doubt."""
    if values.shape[0] < 2 or values.shape[1] < _FEWEST_FRAMES:
        return False, []
    across = values.swapaxes(0, 1)
    step_0, step_1 = _distance(values, 1), _distance(across, 1)
    far_0, far_1 = _distance(values, len(values) // 2), _distance(across, len(across) // 2)
    if not (0 < 2 * step_1 < step_0 and 1.5 * step_1 < far_1):
        return False, []
    reason = f"positions move by {step_0:.3g} along axis 0 and only {step_1:.3g} along axis 1"
    # If the steps along axis 1 are the same all along axis 0, they are a rigid shape's outline.
    corner = values[:_SAMPLE, :_SAMPLE]
    if far_0 < 2 * step_0 and _distance(np.diff(corner, axis=1), 1) > step_1 / 2:
        return True, [f"the order of axes is taken as (carrier, time, dimension), since {reason}"]
    # Both axes are orderly, as with the beads of a chain or carriers that start on a grid.
    return False, [f"{reason}; check that the order of axes is (time, carrier, dimension)"]


def _distance(values: np.ndarray, lag: int) -> float:
    """The median of the nonzero distances between entries `lag` apart on axis 0, in a sample."""
    starts, others = (
        np.linspace(0, size - 1, min(size, _SAMPLE)).astype(int)
        for size in (len(values) - lag, values.shape[1])
    )
    moves = values[np.ix_(starts + lag, others)] - values[np.ix_(starts, others)]
    lengths = np.linalg.norm(moves, axis=-1)
    lengths = lengths[lengths > 0]
    return float(np.median(lengths)) if len(lengths) else np.nan
