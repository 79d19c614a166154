"""Run a rule, and paint it at the steps that a film shows."""

from collections.abc import Iterator, Sequence

import numpy as np
from PIL import Image

from mspd.errors import MspdError
from mspd.films.overlay import Overlay
from mspd.films.painters import painter_for
from mspd.rollouts.driver import run, without_passive_carriers
from mspd.rollouts.initial import DRAWN, Initial
from mspd.rollouts.library import simulator_for
from mspd.rollouts.rule import Rule
from mspd.substrates.world import World


def frame_steps(
    worlds: Sequence[World], start: int, stop: int, frames: int, *, exactly: bool = False
) -> Sequence[int]:
    """The steps of about `frames` frames, which come after `start` and end at `stop`.

    They are all equally far apart, so that motion is smooth, unless `exactly` that many are asked
    for. A board's are an even number apart, since many rules invert the whole of it at every step.
    """
    unit = 2 if any(world.laws == "categorical" for world in worlds) else 1
    available = (stop - start) // unit
    if available < 2:
        raise MspdError(f"a film needs at least {2 * unit} steps, not {stop - start}")
    if exactly and frames < available:
        return [stop - unit * (i * available // frames) for i in reversed(range(frames))]
    return range(stop, start, -unit * max(1, round(available / frames)))[::-1]


def play(
    rule: Rule,
    steps: Sequence[int],
    *,
    seed: int,
    size: int,
    overlay: bool = False,
    initial: Initial = DRAWN,
) -> Iterator[Image.Image]:
    """Yield a picture of a rule's run at each of the ascending `steps` after `initial`."""
    simulator, seeds = simulator_for(rule.world), np.array([seed], np.uint32)
    paint = painter_for(rule.world, rule.parameters, size)
    light_up = Overlay(rule, seed, initial) if overlay else None
    first = initial.put_into(simulator.start(rule.initial_parameters[None], seeds), simulator)
    if not overlay:
        first = without_passive_carriers(simulator, first)
    stops = (initial.step + step for step in steps)
    legs = run(simulator, rule.parameters[None], first, seeds, start=initial.step, stops=stops)
    for step, (state, seen) in zip(steps, legs, strict=True):
        picture = paint(state)
        yield light_up(picture, step, seen[0, 0]) if light_up else picture
