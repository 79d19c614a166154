"""Run a rule for a film: paint it at the steps that are shown, and measure it.

A run is measured in spans. The first is the one that the rule's estimator judges, exactly as in
`mspd.evaluate`. Each later span is as long, and its windows follow on from the last one's. Only one
span's observations are held at a time. An overlay lights up the carriers by their contribution to
ΔH, to show where a score comes from.
"""

from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageChops

from mspd.errors import MspdError
from mspd.films.painters import painter_for, ramp, spots
from mspd.metric.displacement import DisplacementEstimator
from mspd.rollouts.driver import run, without_passive_carriers
from mspd.rollouts.initial import DRAWN, Initial
from mspd.rollouts.library import beginning
from mspd.rollouts.rule import Rule
from mspd.substrates.world import World

NOTE = "Carriers glow by their contribution to ΔH: dark for none, white for the top 1%."
_HEAT = ("#000000", "#48126b", "#c22e5a", "#ff8a24", "#ffe27a", "#ffffff")
_DIMMED = [round(0.35 * level) for level in range(256)]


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
    simulator, first, seeds = beginning(rule, seed, initial)
    if not overlay:
        first = without_passive_carriers(simulator, first)
    stops = (initial.step + step for step in steps)
    paint = painter_for(rule.world, rule.parameters, size)
    brightness = brightness_at(steps, rule, seed, initial)
    legs = run(simulator, rule.parameters[None], first, seeds, start=initial.step, stops=stops)
    for state, seen in legs:
        picture = paint(state)
        if overlay:
            picture = overlaid(picture, np.asarray(rule.world.place(seen[0, 0])), next(brightness))
        yield picture


def overlaid(picture: Image.Image, places: np.ndarray, brightness: np.ndarray) -> Image.Image:
    """A picture in dim grey, under a spot at each of the (carrier, 2) places."""
    shown = np.flatnonzero((brightness > 0.02) & np.isfinite(places).all(axis=1))
    shown = shown[np.argsort(brightness[shown])]
    radii = min(0.011, 0.55 / np.sqrt(len(places))) * (0.4 + 0.6 * brightness[shown, None])
    glow = spots(picture.size, places[shown], radii, ramp(brightness[shown], _HEAT))
    return ImageChops.screen(picture.convert("L").point(_DIMMED).convert("RGB"), glow)


def brightness_at(
    steps: Sequence[int], rule: Rule, seed: int, initial: Initial = DRAWN
) -> Iterator[np.ndarray]:
    """Yield the (carrier,) brightness from 0 to 1 at each step, which fades between windows."""
    estimator = rule.metric.build(rule.world.period)

    def by_window() -> Iterator[tuple[int, np.ndarray]]:
        assert isinstance(estimator, DisplacementEstimator)
        yield rule.metric.start, np.zeros(rule.world.carriers)
        brightest = np.finfo(float).tiny
        for centres, observations, _ in _spans(rule, seed, initial):
            contributions = np.zeros((len(centres), rule.world.carriers))
            if np.isfinite(observations).all():
                contributions = estimator.contributions(observations, seed, rule.metric.lags[0])
            brightest = max(brightest, np.quantile(contributions, 0.99))
            yield from zip(centres, contributions.clip(0, brightest) / brightest, strict=True)

    windows = pairwise(by_window())
    (earlier, before), (later, after) = next(windows)
    for step in steps:
        while step > later:
            (earlier, before), (later, after) = next(windows)
        yield before + (after - before) * np.interp(step, [earlier, later], [0, 1])


class Trace(NamedTuple):
    """A run's heterogeneity over time, and its score."""

    steps: np.ndarray
    delta_h: np.ndarray
    """Clipped at 0. It is also 0 in a span in which the world blew up."""
    mspd: float | None
    """That of `mspd.evaluate`, or None if the world blew up or died out in the judged span."""


def trace_of(rule: Rule, seed: int, last_step: int, initial: Initial = DRAWN) -> Trace:
    """ΔH in the judged span, and in any later windows that end by `last_step`."""
    metric, estimator = rule.metric, rule.metric.build(rule.world.period)
    last_centre = max(metric.centres[-1], last_step - metric.window // 2)
    steps = np.arange(metric.centres[0], last_centre + 1, metric.stride)
    values, score = list[float](), None
    for centres, observations, failed in _spans(rule, seed, initial):
        delta_h = np.zeros(len(centres))
        if np.isfinite(observations).all():
            delta_h, null = estimator.delta_h_and_null(observations, seed, metric.lags)[:, 0]
            if not values and not failed:
                score = float(estimator.mspd(delta_h, null=null))
        values.extend(delta_h.clip(0))
        if len(values) >= len(steps):
            break
    return Trace(steps, np.array(values[: len(steps)]), score)


def _spans(
    rule: Rule, seed: int, initial: Initial
) -> Iterator[tuple[np.ndarray, np.ndarray, bool]]:
    """Yield without end each span's window centres, its observations, and if the world failed."""
    metric, parameters = rule.metric, rule.parameters[None]
    simulator, first, seeds = beginning(rule, seed, initial)
    shift, frames = metric.windows * metric.stride, metric.stop // metric.every
    stops = count(initial.step + metric.stop, shift)
    legs = run(
        simulator, parameters, first, seeds, start=initial.step, stops=stops, every=metric.every
    )
    held = None
    for index, (state, (seen,)) in enumerate(legs):
        held = seen if held is None else np.concatenate([held, seen])[-frames:]
        yield np.array(metric.centres) + index * shift, held, bool(simulator.failed(state)[0])
