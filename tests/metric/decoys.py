"""Motions, fields and boards that are not alive, and a flock that is. All are made in NumPy.

Each has the frames of the default estimator's judged span: 490, of which a window holds 20.
"""

import numpy as np
from scipy.ndimage import gaussian_filter

FRAMES, SPEED = 490, 0.02
TIME = np.arange(FRAMES)[:, None]


def heading(angles):
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def switches(random, count, mean=40):
    """(frame, count): on or off, changing at random times."""
    return (random.random((FRAMES, count)) < 1 / mean).cumsum(axis=0) % 2


def flock(random, count=64, noise=0.3):
    """Vicsek's flock, at one density whatever its size."""
    width = np.sqrt(count / 64)
    x, angle, frames = random.random((count, 2)), 2 * np.pi * random.random(count), []
    for _ in range(300 + 2 * FRAMES):
        rows, columns = ((axis[:, None] - axis + 0.5) % 1 - 0.5 for axis in x.astype("f4").T)
        near = (rows**2 + columns**2 < (0.1 / width) ** 2).astype("f4")
        pull = near @ heading(angle).astype("f4")
        angle = np.arctan2(pull[:, 1], pull[:, 0]) + noise * random.normal(size=count)
        x = (x + SPEED / 2 / width * heading(angle)) % 1
        frames.append(x)
    return np.array(frames[300::2])


def _velocities(random, count):
    """Functions of the frame's number and the positions, by name."""
    ahead, right = heading(2 * np.pi * random.random(count)), np.array([1.0, 0.0])
    noise, group = random.normal(size=(FRAMES, count, 2)), np.arange(count)[:, None] % 2
    on, own, shared = TIME % 100 < 50, switches(random, count)[..., None], switches(random, 2)
    periods, phases = random.uniform(30, 150, (count, 1)), random.random((count, 1))
    turning = heading(0.3 * random.normal(size=(FRAMES, count)).cumsum(axis=0))
    jumps = random.standard_cauchy((FRAMES, count, 2)).clip(-20, 20)
    more, number = random.spawn(1)[0], np.arange(count)[:, None]
    many, home = switches(more, 16), more.random((count, 2))
    runs = (more.random((FRAMES, count)) < 0.05).cumsum(axis=0)
    tumbling = heading(2 * np.pi * np.take_along_axis(more.random((FRAMES, count)), runs, 0))
    smooth = 5 * gaussian_filter(noise, (8, 0, 0))
    heat = np.exp(4 * gaussian_filter(more.normal(size=FRAMES), 6))

    def wave(x, t=0):
        return np.sin(2 * np.pi * (x - t))

    def vortices(x):
        return wave(x) * wave(x[:, ::-1], 0.25) * [1, -1]

    def homeward(x):
        return -5 * ((x - home + 0.5) % 1 - 0.5)

    def shear(x, upright):
        return wave(x[:, ::-1]) * [upright, 1 - upright]

    def spin(x):
        offset = x - 0.5
        return offset[:, ::-1] * [3, -3] * (np.hypot(*offset.T) < 0.45)[:, None]

    return {
        "gas": lambda t, x: noise[t] / 2,
        "straight lines": lambda t, x: ahead,
        "fast and slow": lambda t, x: ahead * (0.1 + group),
        "two streams": lambda t, x: (2 * group - 1) * right + noise[t] / 10,
        "wandering": lambda t, x: turning[t],
        "jumps": lambda t, x: jumps[t] / 4,
        "circles": lambda t, x: heading(2 * np.pi * (t / periods + phases)[:, 0]),
        "flicker": lambda t, x: (2 * (t % 2) - 1) * ahead,
        "sway": lambda t, x: wave(t / 100) * right + 0 * x,
        "stop and go": lambda t, x: on[t] * ahead,
        "stop and go slowly": lambda t, x: (t % 260 < 130) * ahead,
        "stop and go at random": lambda t, x: shared[t, 0] * ahead,
        "half blink": lambda t, x: on[t] * group * right,
        "half blink at random": lambda t, x: shared[t, 0] * group * right,
        "two clocks": lambda t, x: (t % (70 + 43 * group) < 40) * ahead,
        "two random clocks": lambda t, x: shared[t, group] * ahead,
        "a clock on each side": lambda t, x: (t % (70 + 43 * (x[:, :1] < 0.5)) < 40) * ahead,
        "a random clock on one side": lambda t, x: (
            np.where(x[:, :1] < 0.5, shared[t, 0], 1) * ahead
        ),
        "bursts of noise": lambda t, x: (0.05 + on[t]) * noise[t],
        "order and disorder": lambda t, x: np.where(shared[t, 0], right, turning[t]),
        "own switches": lambda t, x: own[t] * ahead,
        "own clocks": lambda t, x: ((t / periods + phases) % 1 < 0.5) * ahead,
        "breathing": lambda t, x: wave(t / 90) * wave(x) / 2,
        "travelling wave": lambda t, x: (wave(x[:, :1], t / 130) > 0) * ahead,
        "vortices": lambda t, x: vortices(x),
        "vortices with noise": lambda t, x: vortices(x) + noise[t] / 4,
        "turntable": lambda t, x: spin(x),
        "mud": lambda t, x: np.where(x[:, :1] < 0.5, 0.3, 1) * turning[t],
        "hot spot": lambda t, x: np.where(wave(x).min(axis=1) > 0, 1, 0.3)[:, None] * noise[t],
        "rafts": lambda t, x: ahead[np.arange(count) // 8] + noise[t] / 20,
        "smooth wandering": lambda t, x: smooth[t],
        "run and tumble": lambda t, x: tumbling[t],
        "bouncing": lambda t, x: ahead * np.sign(wave(home, t / 80)),
        "a wind that turns": lambda t, x: turning[t, 0] + noise[t] / 5,
        "shared heat": lambda t, x: heat[t] * noise[t] / 2,
        "cooling": lambda t, x: 2 * np.exp(-t / 150) * turning[t],
        "a clock that speeds up": lambda t, x: (wave((t / 120) ** 2) > 0) * ahead,
        "one shock": lambda t, x: (0.1 + (200 < t < 260)) * ahead,
        "four random clocks": lambda t, x: many[t, number % 4] * ahead,
        "eight random clocks": lambda t, x: many[t, number % 8] * ahead,
        "relay": lambda t, x: (number % 4 == t // 30 % 4) * ahead,
        "joining one by one": lambda t, x: (7 * number < t) * turning[t],
        "shear": lambda t, x: shear(x, 1) + noise[t] / 10,
        "shear that alternates": lambda t, x: shear(x, t // 20 % 2),
        "shear that alternates at random": lambda t, x: shear(x, shared[t, 0]),
        "breathing at random": lambda t, x: (2 * shared[t, 0] - 1) * wave(x) / 3 + noise[t] / 5,
        "sink": lambda t, x: wave(x) / 3 + noise[t] / 2,
        "a hot spot that travels": lambda t, x: (
            (0.1 + (wave(x[:, :1], t / 170) > 0.3) * (wave(x[:, 1:]) > 0)) * noise[t]
        ),
        "tethers": lambda t, x: noise[t] + homeward(x),
        "tethers with switches": lambda t, x: many[t, number % 16] * noise[t] + homeward(x),
        "a wave through a crowd": lambda t, x: (
            (wave(home[:, :1], t / 100) > 0.5) * noise[t] + homeward(x)
        ),
    }


MOTIONS = list(_velocities(np.random.default_rng(0), 8))


def motion(name, random, count=64):
    """(frame, carrier, 2) positions on the unit torus of particles that do not interact."""
    velocity, x, frames = _velocities(random, count)[name], random.random((count, 2)), []
    if name == "rafts":
        x = x[np.arange(count) // 8] + x / 20
    for t in range(FRAMES):
        x = (x + SPEED * velocity(t, x)) % 1
        frames.append(x)
    return np.array(frames)


def fields(random, side=16):
    """(frame, cell, 1) values by name."""
    shape = (FRAMES, side, side)
    t, (rows, columns) = TIME[..., None], np.indices(shape[1:]) / side
    noise, still = random.normal(size=shape), random.random(shape[1:])
    smooth = gaussian_filter(random.normal(size=shape[1:]), 2, mode="wrap")
    spot = np.exp(4 * (np.cos(2 * np.pi * (rows - t / 110)) + np.cos(2 * np.pi * columns)))
    made = {
        "noise": noise,
        "blurred noise": gaussian_filter(noise, (1, 1.5, 1.5), mode="wrap"),
        "random walks": noise.cumsum(axis=0),
        "flashes": switches(random, 1)[..., None] * noise,
        "a pattern that blinks": switches(random, 1)[..., None] * smooth,
        "cells that switch": switches(random, side**2).reshape(shape) * noise,
        "oscillators": np.sin(t / (3 + 10 * still) + 50 * still),
        "standing wave": np.sin(t / 11) * smooth,
        "stripes": np.sin(2 * np.pi * (2 * rows + columns - t / 67)),
        "spiral": np.sin(
            np.arctan2(rows - 0.5, columns - 0.5) + 9 * np.hypot(rows, columns) - t / 9
        ),
        "a spot that circles": spot,
    }
    return {name: values.reshape(FRAMES, -1, 1) for name, values in made.items()}


def boards(random, side=64):
    """Packed (frame, row, byte) boards by name."""
    shape, t = (FRAMES, side, side), TIME[..., None]
    chance, still = random.random(shape), random.random(shape[1:])
    own = np.repeat(np.repeat(random.integers(2, 16, (side // 8,) * 2), 8, 0), 8, 1)
    made = {
        "noise": chance < 0.3,
        "sparks": chance < 0.005,
        "noise on one side": (chance < 0.5) & (np.arange(side) < side // 2),
        "flashes": chance < 0.02 + 0.4 * switches(random, 1)[..., None],
        "cells that switch": (chance < 0.5) & switches(random, side**2).reshape(shape),
        "oscillators": (t + 20 * still) % own < 1,
        "a drifting pattern": np.array([np.roll(still < 0.05, k // 2, 1) for k in range(FRAMES)]),
    }
    return {name: np.packbits(cells, axis=-1, bitorder="little") for name, cells in made.items()}
