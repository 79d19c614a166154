"""What is left of a table once its shared and its steady parts are taken out.

A table is (carrier, block, component), and its weights are (carrier, block), with 0 where a carrier
is not seen. The shared part is what all carriers do in a block. The steady part is what a carrier
does in all blocks.
"""

from dataclasses import dataclass

import numpy as np

from mspd.scoring.blocks import Blocks

TINY = 1e-6
"""Differences this small, relative to the values, are taken for rounding."""
_LEAST_AGITATION = 0.02
"""A logarithm of agitation that varies by less than this counts as constant."""
_AGITATION_LEEWAY = 0.2
_VELOCITY_LEEWAY = 0.25


@dataclass(frozen=True)
class Residuals:
    """One table, less its shared and its steady part."""

    values: np.ndarray
    """(carrier, block, component), scaled so that each carrier's squares sum to 1."""
    seen: np.ndarray
    """(carrier, block) bool. It is false throughout for a carrier whose values never vary."""
    shared: np.ndarray
    """(carrier, block) what a change of 1 that all carriers share would add to the values."""
    leeway: np.ndarray
    """(2, block) the least and greatest logarithm of a factor that a block's values may share."""
    steady: np.ndarray | None = None
    """(carrier,) the steady part, if the test is to ask whether it grows or fades over time."""


def of_tracks(blocks: Blocks) -> list[Residuals]:
    """The residuals of the tracks' agitation, and those of their velocity."""
    weight, logs = blocks.weight * blocks.moving, blocks.agitation[..., 0]
    # A track that never varies would be left with the others' shared part, and so is left out.
    varying = weight * (_spread(logs[..., None], weight) > _LEAST_AGITATION)
    own, _ = two_way_fit(logs, weight)
    # The median carrier's change is the shared one, even if a minority changes far more.
    middle = np.ma.median(np.ma.masked_array(logs - own, varying == 0), axis=0).filled(0)
    middle -= weighted_mean(middle, varying.sum(axis=0), 0)
    if varying.any():
        logs = logs - _effect_of_noise(logs, varying, middle)
    room = np.minimum(np.abs(middle), _AGITATION_LEEWAY)
    # Velocities shrink with agitation if all slow down, and stay as they are if noise rises.
    low, high = np.minimum(middle, 0) - _VELOCITY_LEEWAY, np.maximum(middle, 0) + _VELOCITY_LEEWAY
    jitter = blocks.jitter[:, None]
    precision = weight * np.exp(-2 * own) * (_spread(blocks.velocity, weight) > jitter)
    return [
        residuals(
            logs[..., None], varying, np.stack([-room, room]), _LEAST_AGITATION, with_steady=True
        ),
        residuals(blocks.velocity, precision, np.stack([low, high]), jitter),
    ]


def residuals(
    table: np.ndarray,
    weight: np.ndarray,
    leeway: np.ndarray,
    floor: np.ndarray | float = 0.0,
    *,
    with_steady: bool = False,
) -> Residuals:
    """Take out each block's mean and its shared factor, and then each carrier's mean.

    A carrier is left out if the root mean square of what remains is below `floor`, which may
    be (carrier, 1).
    """
    seen, weights = weight > 0, weight[..., None]
    root = np.sqrt(weights)
    size = np.sqrt(np.sum(weights * table**2) / len(table))
    centred = table - two_way_fit(table, weights)[1]
    centred -= weighted_mean(centred, weights, (0, 1))
    # Each carrier has one weight here, or a block with fewer steps would seem to spread less.
    squares = seen * weight.max(axis=1, keepdims=True) * (centred**2).sum(axis=2)
    centred /= shared_factor(squares, seen, leeway)[..., None]
    own, level = two_way_fit(centred, weights)
    values = (centred - own - level) * root
    norm = np.sqrt((values**2).sum(axis=(1, 2), keepdims=True))
    varies = norm > TINY * size + (floor * np.sqrt(weight.sum(axis=1, keepdims=True)))[..., None]
    norm = np.where(varies, norm, np.inf)
    steady = own[:, 0, 0] if with_steady else None
    return Residuals(values / norm, seen & varies[..., 0], (root / norm)[..., 0], leeway, steady)


def shared_factor(squares: np.ndarray, seen: np.ndarray, leeway: np.ndarray) -> np.ndarray:
    """(..., 1, block) each block's spread across carriers over the usual one, within the `leeway`.

    `squares` are the (..., carrier, block) squared lengths of the centred values.
    """
    freedom = (seen.sum(axis=0) - 1).clip(0)
    power = squares.sum(axis=-2) / freedom.clip(1)
    logs = np.log(power + TINY * power.max(axis=-1, keepdims=True) + 1e-300) / 2
    logs -= weighted_mean(logs, freedom, -1)
    return np.exp(np.clip(logs, *leeway))[..., None, :].astype(squares.dtype)


def two_way_fit(table: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Effects of shape (carrier, 1, ...) and (1, block, ...) whose sum fits the table."""
    own = np.zeros_like(table[:, :1])
    for _ in range(10):  # one round is enough if every carrier is always seen
        level = weighted_mean(table - own, weight, 0)
        own = weighted_mean(table - level, weight, 1)
    return own, level


def weighted_mean(
    values: np.ndarray, weight: np.ndarray, axis: int | tuple[int, ...]
) -> np.ndarray:
    """The mean along an axis, which is kept with length 1. It is 0 where there is no weight."""
    total = weight.sum(axis, keepdims=True)
    return (values * weight).sum(axis, keepdims=True) / np.where(total > 0, total, 1)


def _spread(table: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """(carrier, 1) the root mean square distance of each carrier's values from their own mean."""
    deviations = table - weighted_mean(table, weight[..., None], 1)
    return np.sqrt(weighted_mean((deviations**2).sum(axis=2), weight, 1))


def _effect_of_noise(logs: np.ndarray, weight: np.ndarray, middle: np.ndarray) -> np.ndarray:
    """(carrier, block) how much more a shared change of noise moves slow carriers than fast ones.

    A shared slowing multiplies every carrier's agitation, and shared noise adds to its square. The
    result is the difference between those two fits, in the measure that the data bear it out.
    `middle` is the median carrier's (block,) change.
    """
    own, level = two_way_fit(logs, weight)
    if_multiplied = logs - own - level
    if_added = logs - _fit_sum_of_squares(logs, weight)
    if_added -= sum(two_way_fit(if_added, weight))
    effect = if_multiplied - if_added

    # Noise can act unequally only on carriers that differ steadily by more than their scatter.
    lives, counts = weight.sum(axis=1, keepdims=True), weight.sum(axis=0)
    between = np.mean(lives * (own - weighted_mean(own, lives, 0)) ** 2)
    within = np.sum(weight * if_multiplied**2) / np.count_nonzero(weight)
    unequal = 1.25 - 2.5 * within / (between + TINY)
    # It moves the median carrier about as far as the mean, or else far. A few that stop do not.
    level = level[0] - weighted_mean(level[0], counts, 0)
    share = _slope(middle, level, counts)
    general = max(2 * share - 0.75, 5 * share * np.ptp(level[counts > 0]) - 1.5)
    return effect * np.clip([_slope(if_multiplied, effect, weight), unequal, general], 0, 1).prod()


def _fit_sum_of_squares(logs: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Fit logarithms of amplitudes whose square is a carrier's own part plus a block's part."""
    own = np.exp(2 * weighted_mean(logs, weight, 1)) / 2
    shared = np.exp(2 * weighted_mean(logs, weight, 0)) / 2
    for _ in range(30):
        for part, axis in ((own, 1), (shared, 0)):
            total = own + shared
            part *= np.exp(weighted_mean(2 * logs - np.log(total), weight * part / total, axis))
    return np.log(own + shared) / 2


def _slope(y: np.ndarray, x: np.ndarray, weight: np.ndarray) -> float:
    """The weighted least-squares slope of a line through the origin."""
    return np.sum(weight * x * y) / (np.sum(weight * x**2) + TINY)
