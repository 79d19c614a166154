"""What the axes of an array without names are, where (time, carrier, dimension) is in doubt."""

import numpy as np

from mspd.errors import MspdError

_FEWEST_FRAMES = 8
_SAMPLE = 64
_SAY_WHICH = "; say which axes are time and carriers, counted from 1, as in --frame 1 --track {}"


def judge(values: np.ndarray) -> tuple[bool, list[str]]:
    """Returns whether to swap the first two axes, and a note if so. Refuses a doubtful order.

    Along time, neighbouring entries are much closer than distant ones. Along carriers they are not.
    """
    doubt = f"the order of axes in the shape {values.shape} is in doubt"
    if values.shape[2] > 3 and {2, 3} & set(values.shape[:2]):
        raise MspdError(f"{doubt}, as the coordinates are not last{_SAY_WHICH.format(3)}")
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
    raise MspdError(f"{doubt}, as {reason}{_SAY_WHICH.format(2)}")


def refuse_heading(values: np.ndarray) -> None:
    """Refuse (time, carrier, 3) positions whose z is the direction of their steps in x and y."""
    if values.shape[2] != 3:
        return
    sample = values[: 8 * _SAMPLE, :_SAMPLE]
    steps = np.diff(sample[..., 0] + 1j * sample[..., 1], axis=0)
    course = np.ma.masked_where(~(np.abs(steps) > 0), np.exp(1j * np.angle(steps)))
    if course.count() < _SAMPLE:
        return
    # It may be written before or after its step, and in radians, degrees or compass degrees.
    for z in (sample[1:, :, 2], sample[:-1, :, 2]):
        for angle in (z, np.radians(z), np.radians(90 - z)):
            heading = np.ma.array(np.exp(1j * np.nan_to_num(angle)), mask=course.mask)
            turns = course - course.mean(axis=0), heading - heading.mean(axis=0)
            if min(_likeness(course, heading), _likeness(*turns)) > 0.5:
                raise MspdError(
                    "the third coordinate follows the direction of the steps, as a heading does, "
                    "so keep only x and y; --axes 1,2 does so, and --axes 1,2,3 takes it as z"
                )


def _likeness(one: np.ndarray, other: np.ndarray) -> float:
    """The cosine between two masked arrays of complex numbers."""
    one, other = np.ma.filled(one, 0), np.ma.filled(other, 0)
    return np.vdot(one, other).real / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-9)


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
