"""Tracks whose truth is known, for `benchmarks.calibration`.

Each kind maps a seed to (time, carrier, 2) positions, with NaN where a carrier is not observed.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from mspd import seeds
from mspd.substrates import synthetic

FRAMES, CARRIERS = SHAPE = 160, 24
Shape = tuple[int, int]
Random = np.random.Generator
Steps = Callable[[Random], np.ndarray]


def identical(random: Random, shape: Shape = SHAPE) -> np.ndarray:
    return random.standard_normal((*shape, 2))


def persistent(random: Random, shape: Shape = SHAPE, kept: float = 0.8) -> np.ndarray:
    """Each velocity keeps a share of the one before."""
    steps = identical(random, shape)
    for t in range(1, len(steps)):
        steps[t] = kept * steps[t - 1] + np.sqrt(1 - kept**2) * steps[t]
    return steps


def unequal(random: Random, shape: Shape = SHAPE) -> np.ndarray:
    """Each walker has its own log-normal speed."""
    return identical(random, shape) * random.lognormal(0, 0.5, (shape[1], 1))


def wandering(random: Random) -> np.ndarray:
    """Each walker's speed drifts slowly, on its own."""
    return identical(random) * np.exp(0.5 * persistent(random, kept=0.98)[..., :1])


def pausing(random: Random) -> np.ndarray:
    """Each walker runs and rests on its own, for 10 frames on average."""
    switches = random.random((FRAMES, CARRIERS, 1)) < 0.1
    resting = (switches.cumsum(axis=0) + random.integers(2, size=(CARRIERS, 1))) % 2
    return identical(random) * np.where(resting, 0.1, 1)


def drifting(random: Random) -> np.ndarray:
    """All are carried by one steady flow."""
    return identical(random) + np.array([1.0, 0.5])


def heavy_tailed(random: Random) -> np.ndarray:
    return random.standard_t(2, (FRAMES, CARRIERS, 2))


def slowing(random: Random) -> np.ndarray:
    """Identical walkers that all slow down together, to a fifth of their speed."""
    return identical(random) * np.linspace(1, 0.2, FRAMES)[:, None, None]


def burst(random: Random) -> np.ndarray:
    """A third of the walkers move four times as fast for 20 frames, at a random time."""
    steps, start = identical(random), random.integers(FRAMES - 20)
    steps[start : start + 20, ::3] *= 4
    return steps


def split(random: Random) -> np.ndarray:
    """Half of the walkers move three times as fast from halfway on."""
    steps = identical(random)
    steps[FRAMES // 2 :, ::2] *= 3
    return steps


def parting(random: Random) -> np.ndarray:
    """Half of the walkers speed up steadily, to four times their first speed."""
    steps = identical(random)
    steps[:, ::2] *= np.linspace(1, 4, FRAMES)[:, None, None]
    return steps


def stop(random: Random) -> np.ndarray:
    """A third of the persistent walkers stand still for 20 frames, at a random time."""
    steps, start = persistent(random), random.integers(FRAMES - 20)
    steps[start : start + 20, ::3] = 0
    return steps


def blurred_stop(random: Random) -> np.ndarray:
    """`stop`, with every position off by a tenth of a step."""
    return stop(random) + 0.1 * np.diff(identical(random, (FRAMES + 1, CARRIERS)), axis=0)


BASES: dict[str, Callable[[Random, Shape], np.ndarray]] = {
    "memoryless": identical,
    "persistent 0.5": partial(persistent, kept=0.5),
    "persistent 0.9": partial(persistent, kept=0.9),
    "unequal": unequal,
}
ARTEFACTS = ("no artefact", "stage jump", "noise rises", "all slow", "frame rate halves", "swap")


def with_artefact(
    base: str, artefact: str, carriers: int = CARRIERS
) -> Callable[[int], np.ndarray]:
    """Stationary walkers whose recording changes at a random frame in its middle half."""

    def make(seed: int) -> np.ndarray:
        random = seeds.generator(seed, f"{base} {artefact}")
        at = random.integers(FRAMES // 4, 3 * FRAMES // 4)
        longer = BASES[base](random, (2 * FRAMES, carriers)).cumsum(axis=0)
        positions = longer[:FRAMES].copy()
        late = positions[at:]
        if artefact == "stage jump":
            late += random.normal(0, 15, 2)
        elif artefact == "noise rises":
            late += random.standard_normal(late.shape)
        elif artefact == "all slow":
            late[:] = (late + late[0]) / 2
        elif artefact == "frame rate halves":
            late[:] = longer[at::2][: len(late)]
        elif artefact == "swap":
            late[:, :2] = late[:, [1, 0]]
        elif artefact != "no artefact":
            raise ValueError(f"there is no artefact called {artefact}")
        return positions

    return make


def walk(
    steps: Steps, *, lives: tuple[int, int] | None = None, gaps: float = 0, box: float | None = None
) -> Callable[[int], np.ndarray]:
    """Sum the steps. `lives` cuts them to tracks of random lengths, and `gaps` hides a share."""

    def make(seed: int) -> np.ndarray:
        random = seeds.generator(seed, f"{steps.__name__} {lives} {gaps} {box}")
        if lives is None:
            positions = steps(random).cumsum(axis=0)
        else:
            # As many more tracks as keep about the same number in view.
            copies = round(2 * FRAMES / sum(lives)) + 1
            positions = np.hstack([steps(random) for _ in range(copies)]).cumsum(axis=0)
            life = random.integers(*lives, positions.shape[1], endpoint=True)
            age = np.arange(FRAMES)[:, None] - random.integers(-life // 2, FRAMES - life // 2)
            positions[(age < 0) | (age >= life)] = np.nan
        positions[random.random(positions.shape[:2]) < gaps] = np.nan
        return positions if box is None else positions % box

    return make


def family(name: str) -> Callable[[int], np.ndarray]:
    """One of N0's families, on the unit torus."""
    return lambda seed: (
        synthetic.generate(name, steps=FRAMES, particles=CARRIERS, seed=seed).positions
    )
